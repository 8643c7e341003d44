"""Equivalence at any width by a sum over paths, for circuits whose Toffolis have been rewritten.

Each wire holds a Boolean polynomial in the inputs and in one variable for each Hadamard. One
circuit is run forwards and the other backwards, and each Hadamard on the way back sums a variable
out, so the two should have the same Hadamards. If the wires end as they began, with no variable and
no phase left, the circuits are equal. Without Hadamards this compares two phase polynomials, or two
reversible functions in algebraic normal form.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial, reduce
from itertools import groupby
from operator import or_

from quartz_eqsat.check.budget import Budget, Finding, first_to_decide
from quartz_eqsat.check.primitives import Primitive, primitives
from quartz_eqsat.check.reorder import peeled
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.errors import UndecidedError

_METHOD = "sum over paths"
_SECONDS_PER_TERM = 4e-7
_MOST_TERMS = 10_000  # On one wire.

# A polynomial over GF(2) is a set of monomials. A monomial is a mask of variables, and 0 is 1.
Polynomial = set[int]


def sum_paths(
    a: Sequence[Gate], b: Sequence[Gate], width: int, tolerance: float, budget: Budget
) -> Finding:
    """Raises UndecidedError if what is left shows nothing either way."""
    a, b = peeled(a, b)
    if not a and not b:
        return Finding(True, "reordering of commuting gates", 0.0)
    sides = (a, False), (b, True)
    # A function's normal form can be short where its inverse's is not.
    return first_to_decide(
        *(partial(_summed, order, width, tolerance, budget) for order in (sides, sides[::-1]))
    )


def _summed(
    sides: Sequence[tuple[Sequence[Gate], bool]], width: int, tolerance: float, budget: Budget
) -> Finding:
    """Each side is its gates, and whether to apply their inverse."""
    paths = _PathSum(width, tolerance, budget)
    for is_second, (gates, inverse) in enumerate(sides):
        step = -1 if inverse else 1
        for is_whole, run in groupby(gates[::step], lambda gate: gate.name in ("cz", "ccz", "ccx")):
            if is_whole:
                for gate in run:
                    paths.apply_whole(gate)
            else:
                paths.apply(primitives(list(run)[::step], inverse), bool(is_second))
    return paths.finding()


def _variables(mask: int) -> Iterator[int]:
    while mask:
        yield (lowest := mask & -mask)
        mask ^= lowest


class _PathSum:
    """The amplitude of a path is `(-1)^signs`, times `exp(i angle)` for each rotation that is 1."""

    def __init__(self, width: int, tolerance: float, budget: Budget) -> None:
        self._tolerance, self._budget = tolerance, budget
        self._rounding = 0.0  # The error from all the angles that were taken for multiples of pi.
        self._wires: list[Polynomial] = [{1 << wire} for wire in range(width)]
        self._supports = [1 << wire for wire in range(width)]
        self._fresh, self._open = 1 << width, 0  # `_open` has the variables still summed over.
        self._signs: defaultdict[int, Polynomial] = defaultdict(set)  # Filed under each variable.
        self._products: defaultdict[int, Polynomial] = defaultdict(set)  # Signs not filed yet.
        self._rotations: dict[frozenset[int], float] = {}
        self._rotated: Counter[int] = Counter()  # How many rotations each variable is in.
        self._phases: list[float] = []
        self._terms = 0

    def apply_whole(self, gate: Gate) -> None:
        wires = self._wires
        if gate.name in ("cz", "ccz"):
            *others, longest = sorted([wires[qubit] for qubit in gate.qubits], key=len)
            self._add_signs(reduce(self._times, others), longest)
        else:
            first, second, target = gate.qubits
            self._set(target, wires[target] ^ self._times(wires[first], wires[second]))

    def apply(self, steps: Iterable[Primitive], backwards: bool) -> None:
        wires = self._wires
        for kind, qubit, target, angle in steps:
            if kind == "cx":
                self._set(target, wires[target] ^ wires[qubit])
            elif kind == "x":
                wires[qubit] = wires[qubit] ^ {0}
            elif kind == "p":
                self._rotate(wires[qubit], angle)
            elif kind == "phase":
                self._phases.append(angle)
            elif not (backwards and self._sum_out(qubit)):
                self._add_signs((self._fresh,), wires[qubit])
                self._set(qubit, {self._fresh})
                self._open, self._fresh = self._open | self._fresh, self._fresh << 1

    def finding(self) -> Finding:
        self._file_signs()
        if self._open or self._rotations:
            raise UndecidedError(f"the {_METHOD} does not reduce")
        moved = any(held != {1 << wire} for wire, held in enumerate(self._wires))
        if moved or any(self._signs.values()):
            return Finding(False, _METHOD)
        if self._rounding > self._tolerance:
            raise UndecidedError(f"too much rounding builds up in the {_METHOD}")
        return Finding(True, _METHOD, math.fsum(self._phases))

    def _sum_out(self, qubit: int) -> bool:
        """Apply a Hadamard to a wire that holds `y + rest`, if y is elsewhere in the signs alone.

        With the signs `y * q`, the sum over y forces the Hadamard's output to be q.
        """
        held = self._wires[qubit]
        taken = reduce(or_, self._supports[:qubit] + self._supports[qubit + 1 :], ~self._open)
        taken = reduce(or_, [term for term in held if term & term - 1], taken)
        free = [y for y in _variables(self._supports[qubit] & ~taken) if not self._rotated[y]]
        if not free:
            return False
        y = free[-1]
        self._file_signs()
        terms = list(self._signs[y])
        self._toggle(terms)
        forced = {term ^ y for term in terms}
        self._add_signs(held - {y}, forced)
        self._set(qubit, forced)
        self._open ^= y
        return True

    def _rotate(self, held: Polynomial, angle: float) -> None:
        if 0 in held:
            self._phases.append(angle)
            angle = -angle
        key = frozenset(held - {0})
        change = -(key in self._rotations)
        angle += self._rotations.pop(key, 0.0)
        halves = round(angle / math.pi)
        if (error := abs(angle - halves * math.pi)) > self._tolerance / 64:
            self._rotations[key] = angle
            change += 1
        else:
            self._rounding += error
            if halves & 1:
                self._toggle(key)
        for variable in _variables(reduce(or_, key, 0) if change else 0):
            self._rotated[variable] += change

    def _set(self, qubit: int, held: Polynomial) -> None:
        if len(held) > _MOST_TERMS:
            raise UndecidedError(f"the {_METHOD} grows too large")
        self._spend(len(held) // 4 + 4)
        self._wires[qubit], self._supports[qubit] = held, reduce(or_, held, 0)

    def _times(self, u: Polynomial, v: Polynomial) -> Polynomial:
        self._spend(len(u) * len(v))
        return {term for term, n in Counter([s | t for s in u for t in v]).items() if n & 1}

    def _add_signs(self, u: Iterable[int], v: Polynomial) -> None:
        """The product is left unexpanded, since most of it may cancel before it is needed."""
        for term in u:
            self._spend(1 + len(v) // 16)
            self._products[term] ^= v

    def _file_signs(self) -> None:
        for factor, terms in self._products.items():
            self._toggle([factor | term for term in terms])
        self._products.clear()

    def _toggle(self, terms: Iterable[int]) -> None:
        for term in terms:
            self._spend(term.bit_count())
            if not term:
                self._phases.append(math.pi)
            for variable in _variables(term):
                self._signs[variable] ^= {term}

    def _spend(self, terms: int) -> None:
        self._terms += terms
        if self._terms > 4096:
            self._budget.spend(
                self._terms * _SECONDS_PER_TERM * (1 + self._fresh.bit_length() / 1000),
                f"the {_METHOD}",
            )
            self._terms = 0
