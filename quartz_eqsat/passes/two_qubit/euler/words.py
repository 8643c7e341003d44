"""The cheapest word in a gate set for a one-qubit run.

The search is a shortest path. A state is how many of the run's turns have been spelled and the
Clifford class that the word so far adds to them; a move is one gate. Only the turns' axes matter,
so each pattern of axes is solved once.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quartz_eqsat.algebra.clifford_group import (
    CLASS_TIMES,
    CLASSES,
    IDENTITY,
    IMAGE,
    QUARTER_TURNS,
    SOURCE,
    TIMES,
    X,
    Z,
)
from quartz_eqsat.algebra.runs import Run, Turn, is_delicate, of_quaternion, quaternion_of
from quartz_eqsat.circuit.angle import PI, QUARTER_PI, ZERO, Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.gateset import GateSet
from quartz_eqsat.passes.two_qubit.euler.shapes import GateShape, shapes_in
from quartz_eqsat.problem.cost import Cost

PriceArray = NDArray[np.float64]
Pattern = tuple[int, ...]
Word = tuple[tuple[str, tuple[Angle, ...]], ...]

_GENERIC = Angle(0, 1, 1.0)
_PER_GATE = 1 / 64  # The tie-breaks: fewer gates, then fewer parameters.
_PER_PARAMETER = 1 / 65536


class _WordMove(NamedTuple):
    """A gate. Hole i turns by `quarters[i]` times pi/2 and, if `spells[i]`, by the next turn."""

    shape: GateShape
    quarters: tuple[int, ...]
    spells: tuple[bool, ...]
    axes: Pattern
    clifford: int
    price: float


def price_of(gate: Gate, cost: Cost) -> float:
    """The gate's cost as one positive number, with the tie-breaks added."""
    unit = min([1.0, *(weight for weight in cost.weights.values() if weight > 1e-9)])
    return cost.price(gate) / unit + _PER_GATE + _PER_PARAMETER * len(gate.params)


class Words:
    """A gate set's one-qubit words under a cost. It remembers the patterns it has solved.

    In a set with no free angle, the only turns that can be spelled are those by pi/4. If `exact`,
    no angle is computed in floating point.
    """

    def __init__(self, gate_set: GateSet, cost: Cost, exact: bool = False) -> None:
        shapes = list(shapes_in(gate_set))
        self.continuous = any(shape.holes for shape in shapes)
        self._exact, self._counts_t = exact or not self.continuous, cost.kind == "t"
        self._mask = 6 if self.continuous else 7  # A free angle absorbs an axis's direction.
        cheapest: dict[tuple[Pattern, int], _WordMove] = {}
        for shape in shapes:
            for move in self._moves_of(shape, cost):
                key = move.axes, move.clifford >> 1
                if key not in cheapest or move.price < cheapest[key].price:
                    cheapest[key] = move
        # For each pattern, the moves that spell it as (move, class before, class after).
        self._edges: dict[Pattern, list[tuple[_WordMove, int, int]]] = {}
        for move, start in itertools.product(cheapest.values(), range(CLASSES)):
            edge = move, start, TIMES[move.clifford][2 * start] >> 1
            self._edges.setdefault(self._seen_from(2 * start, move.axes), []).append(edge)
        self._solved: dict[Pattern, tuple[PriceArray, list[tuple[_WordMove, ...]]]] = {}
        self._framed: dict[tuple[Pattern, bool], PriceArray] = {}
        diagonal = [element >> 1 for element in QUARTER_TURNS[Z]]
        general = self._solve((Z, X, Z))[0][diagonal].max()
        self._euler_price = float(general)
        self.has_cliffords = bool(np.isfinite(self._solve(())[0]).all())
        self.has_turns = bool(np.isfinite(self._solve((Z,))[0]).all())

    def _moves_of(self, shape: GateShape, cost: Cost) -> Iterator[_WordMove]:
        element, turns = shape.rest
        if turns:
            if not self.continuous and [angle for _, angle in turns] == [QUARTER_PI]:
                axis, price = turns[0][0], price_of(Gate(shape.name, (0,), shape.params), cost)
                yield _WordMove(shape, (), (), (axis,), element, price)
                beyond = TIMES[element][QUARTER_TURNS[axis][1]]
                yield _WordMove(shape, (), (), (axis ^ 1,), beyond, price)
            return
        for spells in itertools.product((False, True), repeat=len(shape.holes)):
            sample = list(shape.params)
            for hole, spelled in zip(shape.holes, spells, strict=True):
                sample[hole.slot] = _GENERIC if spelled else ZERO
            price = price_of(Gate(shape.name, (0,), tuple(sample)), cost)
            for quarters in itertools.product((0, 1, -1, 2), repeat=len(shape.holes)):
                frame, axes = IDENTITY, []
                for hole, k, spelled in zip(shape.holes, quarters, spells, strict=True):
                    if spelled:
                        axes.append(SOURCE[frame][hole.axis] & self._mask)
                    frame = TIMES[QUARTER_TURNS[hole.axis][k]][frame]
                yield _WordMove(shape, quarters, spells, tuple(axes), TIMES[element][frame], price)

    def _seen_from(self, element: int, axes: Pattern) -> Pattern:
        return tuple([SOURCE[element][axis] & self._mask for axis in axes])

    def _solve(self, pattern: Pattern) -> tuple[PriceArray, list[tuple[_WordMove, ...]]]:
        """For each Clifford class, the price and moves of the pattern followed by that class."""
        if pattern not in self._solved:
            prices = [np.inf if pattern else 0.0] + [np.inf] * (CLASSES - 1)
            paths: list[tuple[_WordMove, ...]] = [()] * CLASSES
            for cut in range(max(0, len(pattern) - 3), len(pattern)):
                earlier, routes = self._solve(pattern[:cut])
                for move, start, end in self._edges.get(pattern[cut:], ()):
                    if (price := earlier[start] + move.price) < prices[end]:
                        prices[end], paths[end] = price, (*routes[start], move)
            improved = True
            while improved:
                improved = False
                for move, start, end in self._edges.get((), ()):
                    if (price := prices[start] + move.price) < prices[end]:
                        prices[end], paths[end], improved = price, (*paths[start], move), True
            self._solved[pattern] = np.array(prices), paths
        return self._solved[pattern]

    def prices(self, axes: Pattern, element: int, numeric: bool) -> PriceArray:
        """`[before, after]`: the price of a run placed between two Clifford classes."""
        if (axes, numeric) not in self._framed:
            rows = np.array([self._solve(self._seen_from(2 * c, axes))[0] for c in range(CLASSES)])
            self._framed[axes, numeric] = np.minimum(rows, self._euler_price) if numeric else rows
        totals = CLASS_TIMES[:, CLASS_TIMES[element >> 1]].T
        return np.take_along_axis(self._framed[axes, numeric], totals, axis=1)

    def may_round(self, turns: Sequence[Turn]) -> bool:
        """Whether these turns may be traded for angles computed in floating point."""
        if self._exact or any(is_delicate(angle) for _, angle in turns):
            return False
        return not self._counts_t or any(angle != QUARTER_PI for _, angle in turns)

    def can_spell(self, run: Run) -> bool:
        if not self.continuous and any(angle != QUARTER_PI for _, angle in run.turns):
            return False
        return bool(self.price(run) < np.inf)

    def price(self, run: Run) -> float:
        return self._route(run)[0]

    def _route(self, run: Run) -> tuple[float, tuple[_WordMove, ...]]:
        prices, paths = self._solve(tuple([axis & self._mask for axis, _ in run.turns]))
        return prices[run.clifford >> 1], paths[run.clifford >> 1]

    def spell(self, run: Run) -> tuple[Word, Angle]:
        """The cheapest word, and the phase for which `run = exp(i phase) * word`.

        The run must be one that `can_spell` accepts.
        """
        price, moves = self._route(run)
        if price > self._euler_price and self.may_round(run.turns):
            run = of_quaternion(quaternion_of(run))
            moves = self._route(run)[1]
        word, phase, frame, turns = [], ZERO, IDENTITY, iter(run.turns)
        for shape, quarters, spells, _, element, _ in moves:
            params, inner = list(shape.params), frame
            for (slot, axis, rate, slope), k, spelled in zip(
                shape.holes, quarters, spells, strict=True
            ):
                angle = Angle.of_pi(k, 2)
                if spelled:
                    source, turn = next(turns)
                    angle = angle + turn if IMAGE[inner][source] == axis else angle - turn
                    angle, odd = angle.wrap()
                    phase += Angle(odd)
                params[slot] = angle if rate == 1 else angle * Fraction(1, rate)
                if slope:
                    phase -= params[slot] * slope
                inner = TIMES[QUARTER_TURNS[axis][k]][inner]
            word.append((shape.name, tuple(params)))
            phase -= shape.phase
            frame = TIMES[element][frame]
        return tuple(word), (phase if frame == run.clifford else phase + PI).wrap()[0]
