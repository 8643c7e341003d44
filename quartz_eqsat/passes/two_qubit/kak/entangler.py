"""Two-qubit gates that are a ZZ rotation between one-qubit Clifford gates.

`ZZ(a)` is `exp(-i a/2 Z Z)`. Gates such as cx, cz and ecr are `ZZ(pi/2)` in this sense, and rxx
and rzz are `ZZ` of their own angle.
"""

from __future__ import annotations

import cmath
import itertools
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from quartz_eqsat.algebra.clifford_group import CLASSES, MATRICES, Z_TO, X, Y, Z
from quartz_eqsat.algebra.runs import snapped
from quartz_eqsat.circuit.angle import HALF_PI, PI, Angle
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate, GateType, Matrix
from quartz_eqsat.circuit.gateset import GateSet

_GENERIC = (0.83, -2.19)


class LocalFrame(NamedTuple):
    """`ZZ = exp(i phase) * after * gate * before`, with a Clifford element for each operand."""

    before: tuple[int, int]
    after: tuple[int, int]
    phase: Angle


def kron(first: Matrix, second: Matrix) -> Matrix:
    result: Matrix = (first[:, None, :, None] * second[None, :, None, :]).reshape(4, 4)
    return result


def zz(radians: float) -> Matrix:
    return STANDARD_GATES["rzz"].matrix(radians)


@cache
def local_cliffords() -> Matrix:
    """Entry `24 a + b` is class a on the first operand and class b on the second."""
    pairs: Matrix = np.einsum("aij,bkl->abikjl", MATRICES[::2], MATRICES[::2]).reshape(-1, 4, 4)
    pairs.flags.writeable = False
    return pairs


def _frames(matrix: Matrix, radians: float) -> Iterator[LocalFrame]:
    for first, second in itertools.product((Z, X, Y), (Z, X, Y, Z + 1, X + 1, Y + 1)):
        before = Z_TO[first], Z_TO[second]
        rest = zz(radians) @ (matrix @ kron(MATRICES[before[0]], MATRICES[before[1]])).conj().T
        overlaps = (local_cliffords().reshape(-1, 16) @ rest.ravel().conj()).conj() / 4
        best = int(np.abs(overlaps).argmax())
        if np.abs(overlaps[best] * local_cliffords()[best] - rest).max() < 1e-13:
            after = 2 * (best // CLASSES), 2 * (best % CLASSES)
            yield LocalFrame(before, after, snapped(4 * cmath.phase(overlaps[best])) / 4)


def fixed_frame(matrix: Matrix) -> LocalFrame | None:
    """The frame in which the matrix is `ZZ(pi/2)`, if there is one."""
    return next(_frames(matrix, np.pi / 2), None)


def free_frame(matrix: Callable[[float], Matrix]) -> LocalFrame | None:
    """The frame in which `matrix(a)` is `ZZ(a)` for every a, if there is one."""
    for frame in _frames(matrix(_GENERIC[0]), _GENERIC[0]):
        if frame in _frames(matrix(_GENERIC[1]), _GENERIC[1]):
            return frame
    return None


def free_frame_of(kind: GateType) -> LocalFrame | None:
    return free_frame(kind.matrix) if (kind.num_qubits, kind.num_params) == (2, 1) else None


def two_qubit_gates(gate_set: GateSet) -> Iterator[tuple[GateType, tuple[Angle, ...]]]:
    """The set's two-qubit gates, with any free angles at values that might make a cx."""
    for name, kind in gate_set.gates.items():
        if kind.num_qubits == 2:
            guesses = itertools.product((HALF_PI, PI, Angle(), PI / 4), repeat=kind.num_params)
            for params in gate_set.fixed_angles.get(name) or itertools.islice(guesses, 256):
                if Gate(name, (0, 1), params) in gate_set:
                    yield kind, params
