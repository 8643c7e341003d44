"""Where a circuit changes its character, as from an adder to a Trotter step.

The gates are read as draws from one distribution of kinds in each section. The circuit is cut again
and again where two distributions explain it best. Then the cuts between like neighbours are undone.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from quartz_eqsat.circuit.body import FENCE
from quartz_eqsat.circuit.counts import is_t_like
from quartz_eqsat.circuit.gates import Gate

Counts = NDArray[np.int32]

_MOST_CUTS = 16
_LONGEST = 50_000  # Gates. There is no time to try a longer circuit both whole and in sections.
_FEWEST_ENTANGLERS = 40  # On each side of a cut.
_LEAST_EVIDENCE = 60.0  # In nats, to try a cut.
_LEAST_CONTRAST = 0.8  # In nats for each gate of the shorter side, to keep it.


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
    while waiting and len(cuts) < _MOST_CUTS:
        start, end = waiting.pop(0)
        places = np.arange(start, end + 1)
        apart = np.minimum(
            entanglers[places] - entanglers[start], entanglers[end] - entanglers[places]
        )
        evidence = _evidence(counts[start], counts[places], counts[end]) * (
            apart >= _FEWEST_ENTANGLERS
        )
        if evidence.max() > _LEAST_EVIDENCE:
            cuts.append(cut := start + int(evidence.argmax()))
            waiting += [(start, cut), (cut, end)]
    cuts.sort()
    while len(cuts) > 2:
        shorter = np.minimum(np.diff(cuts)[:-1], np.diff(cuts)[1:])
        contrast = _evidence(counts[cuts[:-2]], counts[cuts[1:-1]], counts[cuts[2:]]) / shorter
        if contrast.min() > _LEAST_CONTRAST:
            break
        del cuts[1 + contrast.argmin()]
    return cuts


def _evidence(start: Counts, cut: Counts, end: Counts) -> NDArray[np.float64]:
    """How much likelier the gates are with a cut, given the running counts of their kinds."""

    def likelihood(counts: Counts) -> NDArray[np.float64]:
        shares = np.maximum(counts, 1) / np.maximum(counts.sum(axis=-1, keepdims=True), 1)
        return np.asarray((counts * np.log(shares)).sum(axis=-1))

    return likelihood(cut - start) + likelihood(end - cut) - likelihood(end - start)
