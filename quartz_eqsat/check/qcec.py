"""MQT QCEC's decision diagrams and ZX-calculus, for what the built-in methods leave open."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from quartz_eqsat.check.budget import Budget, Finding
from quartz_eqsat.check.primitives import primitives
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.errors import UndecidedError

_METHOD = "MQT QCEC"
_SECONDS_TO_IMPORT = 0.3
_SECONDS_PER_GATE = 2e-5


def compare_with_qcec(
    a: Sequence[Gate], b: Sequence[Gate], width: int, tolerance: float, budget: Budget
) -> Finding:
    budget.require(_SECONDS_TO_IMPORT + (len(a) + len(b)) * _SECONDS_PER_GATE, _METHOD)
    try:
        from mqt import qcec
        from mqt.core.ir import QuantumComputation
    except ImportError:
        raise UndecidedError(f"{_METHOD} may decide it: pip install 'quartz-eqsat[qcec]'") from None

    def computation(gates: Sequence[Gate]) -> Any:
        result = QuantumComputation(width)
        for kind, qubit, target, angle in primitives(gates):
            if kind == "cx":
                result.cx(qubit, target)
            elif kind == "p":
                result.p(angle, qubit)
            elif kind != "phase":
                getattr(result, kind)(qubit)
        return result

    left, right = computation(a), computation(b)
    seconds = max(budget.remaining(), 0.01)  # To QCEC, zero means no limit.
    try:
        # Its ZX checker rounds angles, so it would call circuits equal that differ slightly.
        results = qcec.verify(
            left, right, timeout=seconds, trace_threshold=tolerance, run_zx_checker=False
        )
    except (RuntimeError, ValueError, MemoryError) as error:
        raise UndecidedError(f"{_METHOD} failed: {error}") from None
    answer = results.equivalence.name
    if answer in ("equivalent", "equivalent_up_to_global_phase", "not_equivalent"):
        return Finding(answer != "not_equivalent", _METHOD)
    raise UndecidedError(f"{_METHOD} answered {answer.replace('_', ' ')!r}")
