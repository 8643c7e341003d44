"""The script that `qcec.py` runs: JSON on standard input, QCEC's answer on standard output."""

from __future__ import annotations

import contextlib
import json
import sys

_MAX_BYTES = 4 << 30


def main() -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # No such limit, or a lower one.
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MAX_BYTES, _MAX_BYTES))
    from mqt import qcec
    from mqt.core.ir import QuantumComputation

    sides, width, tolerance, seconds = json.load(sys.stdin)
    circuits = QuantumComputation(width), QuantumComputation(width)
    for circuit, word in zip(circuits, sides, strict=True):
        for kind, qubit, target, angle in word:
            if kind == "cx":
                circuit.cx(qubit, target)
            elif kind == "p":
                circuit.p(angle, qubit)
            elif kind != "phase":
                getattr(circuit, kind)(qubit)

    def verify(threshold: float) -> str:
        # The timeout ends this process should its parent be killed. The ZX checker is left out
        # because it works to a tolerance of its own.
        results = qcec.verify(
            *circuits, timeout=seconds + 1, trace_threshold=threshold, run_zx_checker=False
        )
        return str(results.equivalence.name)

    # QCEC holds each qubit's off-diagonal entries to the threshold's square root. It holds phases
    # to the threshold itself, so under the strict one a mere rounding can be a difference.
    answer = verify((tolerance / width) ** 2)
    if answer == "not_equivalent" and (answer := verify(tolerance)).startswith("equivalent"):
        answer = "close"
    sys.stdout.write(answer)


if __name__ == "__main__":
    main()
