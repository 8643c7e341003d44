"""The one-qubit Clifford group as tables of small integers.

An element is one of the 48 Clifford matrices of determinant 1. Elements `2k` and `2k + 1` differ
by a sign, so `element >> 1` numbers the 24 classes up to phase. An axis is `X`, `Y` or `Z`, plus 1
for the negative direction. A quaternion `(w, x, y, z)` is the matrix `w - i (x X + y Y + z Z)`.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from quartz_eqsat.circuit.gates import Matrix

Quaternion = tuple[float, float, float, float]

X, Y, Z = 0, 2, 4
IDENTITY = 0
CLASSES = 24


def product(p: Quaternion, q: Quaternion) -> Quaternion:
    """The matrix product: `q` acts first."""
    a, b, c, d = p
    w, x, y, z = q
    return (
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y - b * z + c * w + d * x,
        a * z + b * y - c * x + d * w,
    )


def rotation(axis: int, radians: float) -> Quaternion:
    cos, sin = math.cos(radians / 2), math.sin(radians / 2) * (-1 if axis & 1 else 1)
    return cos, sin * (axis < Y), sin * (Y <= axis < Z), sin * (axis >= Z)


def matrix_of(quaternion: Quaternion) -> Matrix:
    w, x, y, z = quaternion
    return np.array([[complex(w, -z), complex(-y, -x)], [complex(y, -x), complex(w, z)]])


def _quaternions() -> tuple[Quaternion, ...]:
    found: list[Quaternion] = []
    for w, x, y, z in itertools.product((1, 0, -1), repeat=4):
        weight = w * w + x * x + y * y + z * z
        if weight in (1, 2, 4) and (w, x, y, z) > (0, 0, 0, 0):
            scale = math.sqrt(1 / weight)
            found.append((w * scale, x * scale, y * scale, z * scale))
    found.sort(key=lambda q: -q[0])
    return tuple((s * w, s * x, s * y, s * z) for w, x, y, z in found for s in (1, -1))


QUATERNIONS = _quaternions()
MATRICES: Matrix = np.array([matrix_of(q) for q in QUATERNIONS])


def _nearest(matrices: Matrix) -> list[int]:
    overlaps = np.einsum("nij,eij->ne", matrices, MATRICES.conj()).real
    return [int(element) for element in overlaps.argmax(axis=1)]


# TIMES[a][b] is the product a b, and QUARTER_TURNS[axis][k % 8] the rotation by k pi/2.
TIMES = tuple(tuple(_nearest(matrix @ MATRICES)) for matrix in MATRICES)
INVERSE = tuple(row.index(IDENTITY) for row in TIMES)
QUARTER_TURNS = tuple(
    tuple(_nearest(np.array([matrix_of(rotation(axis, k * math.pi / 2)) for k in range(8)])))
    for axis in range(6)
)
_HALF_TURNS = tuple(turns[2] for turns in QUARTER_TURNS)

# IMAGE[c][axis] is where c takes the axis, and SOURCE[c][axis] is what c takes there.
IMAGE = tuple(
    tuple(_HALF_TURNS.index(TIMES[TIMES[c][pauli]][INVERSE[c]]) for pauli in _HALF_TURNS)
    for c in range(2 * CLASSES)
)
SOURCE = tuple(IMAGE[inverse] for inverse in INVERSE)
Z_TO = tuple(next(c for c, image in enumerate(IMAGE) if image[Z] == axis) for axis in range(6))
CLASS_TIMES = np.array(TIMES)[::2, ::2] >> 1
(HADAMARD,) = _nearest(np.array([matrix_of((0.0, 1.0, 0.0, 1.0))]))  # It is h times -i.
