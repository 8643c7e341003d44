"""A gate applied to qubits, and the standard gates with their matrices.

A matrix has the gate's first operand as its most significant bit. The standard gates are those
of qelib1.inc and stdgates.inc, and ccz. Their global phases are Qiskit's.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quartz_eqsat.circuit.angle import Angle

Matrix = NDArray[np.complex128]


class Gate(NamedTuple):
    """A unitary gate, known by its name, applied to numbered qubits."""

    name: str
    qubits: tuple[int, ...]
    params: tuple[Angle, ...] = ()


# `Gate(*fields)` in less than half the time.
make_gate: Callable[[tuple[str, tuple[int, ...], tuple[Angle, ...]]], Gate] = partial(
    tuple.__new__, Gate
)


@dataclass(frozen=True)
class GateType:
    """What a name means. `matrix` takes `num_params` angles in radians."""

    name: str
    num_qubits: int
    num_params: int
    matrix: Callable[..., Matrix]

    def has_period(self, turns: int) -> bool:
        """Whether so many whole turns of any one angle change only the phase. crz needs two."""
        angles = np.linspace(0.4, 1.3, self.num_params)
        undo = self.matrix(*angles).conj().T
        shifts = math.tau * turns * np.eye(self.num_params)
        return all(is_scalar(self.matrix(*angles + shift) @ undo) for shift in shifts)


def is_scalar(matrix: Matrix) -> bool:
    """Whether it is a multiple of the identity, to rounding."""
    return bool(np.abs(matrix - matrix[0, 0] * np.eye(len(matrix))).max() < 1e-12)


def _array(*rows: list[complex]) -> Matrix:
    return np.array(rows, dtype=np.complex128)


def _u(theta: float, phi: float, lam: float) -> Matrix:
    cos, sin = math.cos(theta / 2), math.sin(theta / 2)
    left, right = cmath.exp(1j * phi), cmath.exp(1j * lam)
    return _array([cos, -right * sin], [left * sin, left * right * cos])


def _p(lam: float) -> Matrix:
    return _array([1, 0], [0, cmath.exp(1j * lam)])


def _rotation(axis: Matrix, theta: float) -> Matrix:
    result: Matrix = math.cos(theta / 2) * np.eye(len(axis)) - 1j * math.sin(theta / 2) * axis
    return result


def _select(controls: int, *last: Matrix) -> Matrix:
    """Block diagonal: `last` for the highest values of the controls, else the identity."""
    size = len(last[0])
    result = np.eye(size << controls, dtype=np.complex128)
    for index, block in enumerate(last, (1 << controls) - len(last)):
        result[index * size : (index + 1) * size, index * size : (index + 1) * size] = block
    return result


_I = _array([1, 0], [0, 1])
_X = _array([0, 1], [1, 0])
_Y = _array([0, -1j], [1j, 0])
_Z = _array([1, 0], [0, -1])
_H = (_X + _Z) / math.sqrt(2)
_SX = _array([1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]) / 2
_SWAP = _array([1, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1])
_XX = np.kron(_X, _X).astype(np.complex128)
_ZZ = np.kron(_Z, _Z).astype(np.complex128)

_FIXED: dict[str, Matrix] = {
    "id": _I,
    "x": _X,
    "y": _Y,
    "z": _Z,
    "h": _H,
    "s": _array([1, 0], [0, 1j]),
    "sdg": _array([1, 0], [0, -1j]),
    "t": _p(math.pi / 4),
    "tdg": _p(-math.pi / 4),
    "sx": _SX,
    "sxdg": _SX.conj(),
    "cx": _select(1, _X),
    "cy": _select(1, _Y),
    "cz": _select(1, _Z),
    "ch": _select(1, _H),
    "csx": _select(1, _SX),
    "swap": _SWAP,
    "ccx": _select(2, _X),
    "ccz": _select(2, _Z),
    "cswap": _select(1, _SWAP),
    "rccx": _select(2, _Z, _Y),
    "rc3x": _select(3, 1j * _Z, 1j * _Y),
    "c3x": _select(3, _X),
    "c3sqrtx": _select(3, _SX),
    "c4x": _select(4, _X),
}

_PARAMETRIC = (
    GateType("u0", 1, 1, lambda _: _I.copy()),
    GateType("u1", 1, 1, _p),
    GateType("p", 1, 1, _p),
    GateType("u2", 1, 2, lambda phi, lam: _u(math.pi / 2, phi, lam)),
    GateType("u3", 1, 3, _u),
    GateType("u", 1, 3, _u),
    GateType("rx", 1, 1, lambda a: _rotation(_X, a)),
    GateType("ry", 1, 1, lambda a: _rotation(_Y, a)),
    GateType("rz", 1, 1, lambda a: _array([cmath.exp(-0.5j * a), 0], [0, cmath.exp(0.5j * a)])),
    GateType("crx", 2, 1, lambda a: _select(1, _rotation(_X, a))),
    GateType("cry", 2, 1, lambda a: _select(1, _rotation(_Y, a))),
    GateType("crz", 2, 1, lambda a: _select(1, _rotation(_Z, a))),
    GateType("cu1", 2, 1, lambda a: _select(1, _p(a))),
    GateType("cp", 2, 1, lambda a: _select(1, _p(a))),
    GateType("cu3", 2, 3, lambda a, b, c: _select(1, _u(a, b, c))),
    GateType("cu", 2, 4, lambda a, b, c, d: _select(1, cmath.exp(1j * d) * _u(a, b, c))),
    GateType("rxx", 2, 1, lambda a: _rotation(_XX, a)),
    GateType("rzz", 2, 1, lambda a: _rotation(_ZZ, a)),
)

STANDARD_GATES: Mapping[str, GateType] = MappingProxyType(
    {name: GateType(name, len(m).bit_length() - 1, 0, m.copy) for name, m in _FIXED.items()}
    | {gate.name: gate for gate in _PARAMETRIC}
)
