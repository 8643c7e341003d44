"""Equivalence of two circuits that differ only in where their phases are.

Each wire holds a sum of atoms, which the circuits share: the inputs, the output of each Hadamard,
and the product of each Toffoli's controls. So a value that a Toffoli has changed and another has
restored is known again. The circuits are equal if they put the same values into Hadamards, end
with the same values, and turn each value by the same angle in all.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from itertools import groupby

from quartz_eqsat.check.budget import Budget, Finding
from quartz_eqsat.check.primitives import primitives
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.errors import UndecidedError

_METHOD = "phases by value"
_SECONDS_PER_GATE = 2e-6
_MOST_GATES = 200_000  # A sum is a mask with a bit for each atom, and bit 0 for the constant.


def match_values(
    a: Sequence[Gate], b: Sequence[Gate], width: int, tolerance: float, budget: Budget
) -> Finding:
    """It can only show equality, and raises UndecidedError otherwise."""
    if len(a) + len(b) > _MOST_GATES:
        raise UndecidedError(f"the circuits are too long for {_METHOD}")
    budget.spend((len(a) + len(b)) * _SECONDS_PER_GATE, _METHOD)
    book = _Book(width)
    (wires, inputs), (others, other_inputs) = book.run(a, 1), book.run(b, -1)
    phase = math.fsum(book.angles.pop(0, ()))
    error = sum(abs(math.remainder(math.fsum(each), math.tau)) for each in book.angles.values())
    is_repeated = max(inputs.values(), default=1) > 1
    if wires != others or inputs != other_inputs or is_repeated or error > tolerance:
        raise UndecidedError(f"the {_METHOD} differ")
    return Finding(True, _METHOD, phase)


class _Book:
    """`angles` has the phases that apply where a value is 1. Those under 0 always apply."""

    def __init__(self, width: int) -> None:
        self._width, self._atoms = width, dict[Hashable, int]()
        self.angles: defaultdict[int, list[float]] = defaultdict(list)

    def run(self, gates: Sequence[Gate], side: int) -> tuple[list[int], Counter[int]]:
        """The last values, and those that went into Hadamards. Angles count `side` times."""
        wires, inputs = [2 << wire for wire in range(self._width)], Counter[int]()
        for is_whole, run in groupby(gates, lambda gate: gate.name in ("cz", "ccx")):
            for name, qubits, _ in run if is_whole else ():
                u, v = wires[qubits[0]], wires[qubits[1]]
                if name == "ccx":
                    wires[qubits[2]] ^= self._times(u, v)
                else:
                    for value, turns in (u, side), (v, side), (u ^ v, -side):
                        self._turn(value, turns * math.pi / 2)
            for kind, qubit, target, angle in primitives(() if is_whole else list(run)):
                if kind == "cx":
                    wires[target] ^= wires[qubit]
                elif kind == "x":
                    wires[qubit] ^= 1
                elif kind == "h":
                    inputs[wires[qubit]] += 1
                    wires[qubit] = self._atom(wires[qubit])
                else:
                    self._turn(wires[qubit] if kind == "p" else 1, side * angle)
        return wires, inputs

    def _turn(self, value: int, angle: float) -> None:
        if value & 1:
            self.angles[0].append(angle)
        if value > 1:
            self.angles[value & -2].append(-angle if value & 1 else angle)

    def _atom(self, key: Hashable) -> int:
        return self._atoms.setdefault(key, 2 << self._width + len(self._atoms))

    def _times(self, u: int, v: int) -> int:
        """`(u + 1) v` is `u v + v`, and `u (u + v)` is `u v + u`, so each plane has one atom."""
        extra = 0
        while True:
            u, v = max(u, v), min(u, v)
            if u & 1:
                u, extra = u ^ 1, extra ^ v
            elif v & 1:
                v, extra = v ^ 1, extra ^ u
            elif u ^ v < u:
                u, extra = u ^ v, extra ^ v
            else:
                return extra ^ (v and self._atom((u, v)))
