"""Where a circuit changes its character, as from an adder to a Trotter step.

The gates are read as draws from one distribution of kinds in each section. A cut goes where two
distributions explain them much better than one does, and each side is then cut in the same way.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from quartz_eqsat.circuit.body import FENCE
from quartz_eqsat.circuit.cost import is_t_like
from quartz_eqsat.circuit.gates import Gate

_MOST_SECTIONS = 8
_LONGEST = 50_000  # Gates. There is no time to try a longer circuit both whole and in sections.
_FEWEST_ENTANGLERS = 40  # On each side of a cut.
_LEAST_EVIDENCE = 0.8  # In nats, for each gate of the shorter side.


def section_cuts(gates: Sequence[Gate]) -> list[int]:
    """Positions in ascending order, from 0 to the number of gates."""
    cuts = [0, len(gates)]
    if not 2 * _FEWEST_ENTANGLERS <= len(gates) <= _LONGEST:
        return cuts
    kinds: dict[tuple[str, bool], int] = {}
    kind_of = {
        gate: kinds.setdefault((gate.name.partition(FENCE)[0], is_t_like(gate)), len(kinds))
        for gate in dict.fromkeys(gates)
    }
    counts = np.zeros((len(gates) + 1, len(kinds)), dtype=np.int32)
    counts[np.arange(1, len(gates) + 1), [kind_of[gate] for gate in gates]] = 1
    counts = counts.cumsum(axis=0, dtype=np.int32)
    entanglers = np.cumsum([0, *((len(gate.qubits) - 1) ** 2 for gate in gates)])
    waiting = [(0, len(gates))]
    while waiting and len(cuts) <= _MOST_SECTIONS:
        start, end = waiting.pop(0)
        if cut := _best_cut(counts[start : end + 1], entanglers[start : end + 1]):
            cuts.append(start + cut)
            waiting += [(start, start + cut), (start + cut, end)]
    return sorted(cuts)


def _best_cut(counts: NDArray[np.int32], entanglers: NDArray[np.int64]) -> int | None:
    """Both arrays are running totals."""
    size = len(counts) - 1
    times_log = np.arange(size + 1) * np.log(np.maximum(np.arange(size + 1), 1))
    fit = times_log[counts - counts[0]].sum(axis=1) - times_log
    evidence = fit + times_log[counts[-1] - counts].sum(axis=1) - times_log[::-1] - fit[-1]
    evidence[
        np.minimum(entanglers - entanglers[0], entanglers[-1] - entanglers) < _FEWEST_ENTANGLERS
    ] = 0
    cut = int(evidence.argmax())
    return cut if evidence[cut] > _LEAST_EVIDENCE * min(cut, size - cut) > 0 else None
