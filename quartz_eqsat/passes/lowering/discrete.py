"""Shortest words in a gate set's fixed one-qubit gates, by breadth-first search."""

from __future__ import annotations

import cmath
from collections.abc import Iterator

import numpy as np

from quartz_eqsat.algebra.runs import snapped
from quartz_eqsat.circuit.gates import Gate, Matrix
from quartz_eqsat.circuit.gateset import GateSet, Translation

_MOST_WORDS = 4000


def shortest_word(gate_set: GateSet, target: Matrix) -> Translation | None:
    """The shortest word for a matrix, among the set's first few thousand distinct words."""
    for word, matrix in _words(gate_set):
        overlap = np.vdot(matrix, target) / 2
        if (
            abs(overlap) > 0.99
            and np.abs(overlap * matrix - target).max() < 1e-14 * len(word) + 1e-15
        ):
            return Translation(word, snapped(256 * cmath.phase(overlap)) / 256)
    return None


def _words(gate_set: GateSet) -> Iterator[tuple[tuple[Gate, ...], Matrix]]:
    letters = [
        (Gate(name, (0,), params), kind.matrix(*map(float, params)))
        for name, kind in gate_set.gates.items()
        if kind.num_qubits == 1
        for params in gate_set.fixed_angles.get(name, () if kind.num_params else ((),))
    ]
    queue: list[tuple[tuple[Gate, ...], Matrix]] = [((), np.eye(2, dtype=np.complex128))]
    seen = {_up_to_phase(queue[0][1])}
    for word, matrix in queue:
        yield word, matrix
        for gate, factor in letters if len(queue) < _MOST_WORDS else ():
            longer = factor @ matrix
            if (key := _up_to_phase(longer)) not in seen:
                seen.add(key)
                queue.append(((*word, gate), longer))


def _up_to_phase(matrix: Matrix) -> bytes:
    return bytes((np.outer(matrix, matrix.conj()).round(9) + 0.0).tobytes())
