"""Commuting rotations by multiples of pi/4, which can multiply to a Clifford without cancelling.

That is what remains when one sum of Toffolis is written as another. In a basis that makes every
axis a parity of wires, the rotations are a cubic phase polynomial modulo 8.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from quartz_eqsat.check.budget import Budget
from quartz_eqsat.check.clifford import CliffordGate, Pauli, Tableau
from quartz_eqsat.errors import UndecidedError

_WHAT = "multiplying out the rotations that are left"
_MAX_TABLE_ENTRIES = 1 << 24
_SECONDS_PER_STEP = 1e-6
_SECONDS_PER_PRODUCT = 1e-10


def as_clifford(
    rotations: Sequence[tuple[int, int]], width: int, budget: Budget
) -> tuple[list[CliffordGate], float] | None:
    """Clifford gates and a phase equal to the product, or None if the product is not Clifford.

    A rotation is an axis, as `Tableau.z_axis` gives it, and an angle in units of pi/4. Raises
    UndecidedError unless all of them commute.
    """
    if len(rotations) * width > _MAX_TABLE_ENTRIES:
        raise UndecidedError(f"{len(rotations)} Pauli rotations do not cancel")
    basis = _Diagonalizer(width)
    parities = np.zeros((len(rotations), width), dtype=np.float32)
    powers = np.zeros(len(rotations), dtype=np.float32)
    phase = 0
    for row, (axis, eighths) in enumerate(rotations):
        known = len(basis.gates)
        if (parity := basis.parity(axis)) is None:
            raise UndecidedError(f"{len(rotations)} Pauli rotations do not cancel")
        wires, sign = parity
        steps = 4 + len(wires) + (len(basis.gates) > known) * 2 * width
        budget.spend(steps * _SECONDS_PER_STEP, _WHAT)
        parities[row, wires] = 1
        powers[row] = sign * eighths % 8
        phase -= sign * eighths
    odd = parities[powers % 2 == 1]
    for wire in range(width):  # Each one, two or three wires must share evenly many odd parities.
        rows = odd[odd[:, wire] == 1, wire:]
        budget.spend(rows.size * width * _SECONDS_PER_PRODUCT + len(odd) * 1e-8, _WHAT)
        if ((rows.T @ rows).astype(np.int32) & 1).any():
            return None
    budget.spend(2 * parities.size * width * _SECONDS_PER_PRODUCT, _WHAT)
    shared = (parities.T.astype(np.float64) * powers @ parities).astype(np.int64)
    diagonal = [("s", wire, power // 2) for wire, power in enumerate(shared.diagonal().tolist())]
    for target in range(width):
        if controls := np.flatnonzero(shared[target, :target] & 2).tolist():
            diagonal += [("h", target, 0), *(("cx", c, target) for c in controls), ("h", target, 0)]
    undo = [(kind, q, -arg if kind == "s" else arg) for kind, q, arg in reversed(basis.gates)]
    return basis.gates + diagonal + undo, phase % 16 * math.pi / 8


class _Diagonalizer:
    """Clifford gates that turn each axis seen so far into a parity of wires."""

    def __init__(self, width: int) -> None:
        self.gates: list[CliffordGate] = []
        self._frame = Tableau(width)
        self._taken: dict[int, tuple[int, Pauli]] = {}  # A wire and its Z, by that Z's highest bit.
        self._wires: set[int] = set()

    def parity(self, axis: int) -> tuple[list[int], int] | None:
        """The wires and the sign, or None if the axis does not commute with the earlier ones."""
        wires, product = [], (0, 0)
        while rest := axis ^ product[0]:
            if rest.bit_length() not in self._taken and not self._take(rest):
                return None
            wire, pauli = self._taken[rest.bit_length()]
            wires.append(wire)
            product = self._frame.product(product, pauli)
        return wires, 1 - (product[1] & 2)

    def _take(self, axis: int) -> bool:
        """Turn a new, independent axis into Z on one free wire."""
        letters = self._frame.image(axis)
        if any(letters.get(wire, "Z") != "Z" for wire in self._wires):
            return False
        target = min(letters.keys() - self._wires)
        gates = [("s", wire, 1) for wire, letter in letters.items() if letter == "Y"]
        gates += [("h", wire, 0) for wire, letter in letters.items() if letter != "Z"]
        gates += [("cx", wire, target) for wire in letters if wire != target]
        for gate in gates:
            self._frame.apply(*gate)
        self.gates += gates
        self._wires.add(target)
        self._taken[axis.bit_length()] = target, self._frame.z[target]
        return True
