"""Beam search for a short cx network that shows given parities and ends in a given basis.

A state is a stack of 0/1 matrices, held as floats so that one product scores every cx at once. A
column is a parity in terms of the wires as they are now, so a wire shows it when its weight is 1.
States are ranked by a concave function of the weights, which favours finishing what is near.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quartz_eqsat.algebra.gf2 import Cx, inverse
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.beam import Beam, Floats, Indices


@dataclass(frozen=True)
class Route:
    """Show the parities of each stop at one time, then leave `final` on the wires.

    Stops have the same size. Parities are in terms of the wires at the start.
    """

    stops: Sequence[Sequence[int]]
    final: Sequence[int]
    ordered: bool = False


@dataclass(frozen=True)
class ParityRanking:
    """How states are ranked. A stop costs 1, plus a term in its distance that `concavity` bends.

    The distance to the final basis counts `homing[0]` at first and `homing[1]` at the end. On an
    ordered route each stop's distance counts `foresight` times as much as the one before.
    """

    slope: float = 1.0
    concavity: float = 1.5
    homing: tuple[float, float] = (0.0, 0.1)
    foresight: float = 0.7
    power: float = 0.7


def search(
    route: Route,
    ranking: ParityRanking,
    width: int,
    limit: int,
    rng: random.Random,
    deadline: Deadline,
) -> list[Cx] | None:
    """A network of at most `limit` cx, or None if `width` states at a time do not find one."""
    size = len(route.final)
    stops, home, beam = _Stops(route, ranking, rng), _Home(route.final, ranking), Beam(width)
    noise = np.random.default_rng(rng.getrandbits(64))
    names, mix = noise.integers(0, 1 << 64, (2, 1, size), dtype=np.uint64)
    barred = np.diag(np.full(size, np.inf, dtype=np.float32))
    fewest, stalled = len(route.stops), 0

    def keys(moves: Indices) -> Iterable[int]:
        parent, control, target = np.unravel_index(moves, homing.shape)
        old = names[parent, target]
        found = ((names * mix).sum(axis=1) + left.astype(np.uint64))[parent]
        return list((found + ((old ^ names[parent, control]) - old) * mix[0, target]).tolist())

    while not deadline.expired():
        scores, left = stops.assess()
        homing, distance = home.assess()
        if len(done := np.flatnonzero(left + distance == 0)):
            return [divmod(code, size) for code in beam.trace(int(done[0]))[0]]
        fewest, stalled = (int(left.min()), 0) if left.min() < fewest else (fewest, stalled + 1)
        if len(beam) + max(1, fewest * (stops.size == 1)) > limit or stalled > 20 + size * size:
            break
        pull = np.interp((1 - fewest / max(1, len(route.stops))) ** 2, (0, 1), ranking.homing)
        homing *= float(pull) * (0.7 ** max(0, stalled - 3) if fewest else 1)
        if not len(chosen := beam.choose((scores + homing + barred).ravel(), keys)):
            break
        parent, control, target = move = np.unravel_index(chosen, homing.shape)
        beam.advance(parent, control * size + target)
        rows = np.arange(len(chosen))
        names = names[parent]
        names[rows, target] ^= names[rows, control]
        stops.advance(rows, *move)
        home.advance(rows, *move)
    return None


def _columns(vectors: Sequence[int], size: int) -> Floats:
    """A stack of one matrix."""
    return np.array([[[v >> bit & 1 for v in vectors] for bit in range(size)]], dtype=np.float32)


def _steps(values: NDArray[np.floating]) -> tuple[Floats, Floats, Floats]:
    """By weight: the value, its change for one more, and how the change for one less differs."""
    value = values.astype(np.float32)
    up, down = np.diff(value, append=value[-1:]), -np.diff(value, prepend=value[:1])
    return value, up, down - up


def _add_row(matrices: Floats, rows: Indices, source: Indices, sink: Indices) -> None:
    matrices[rows, sink] = matrices[rows, sink] != matrices[rows, source]


class _Stops:
    """The parities still to show. Those of a stop that was reached are zeroed."""

    def __init__(self, route: Route, ranking: ParityRanking, rng: random.Random) -> None:
        wires = len(route.final)
        self.size = len(route.stops[0]) if route.stops else 1
        self.ordered = route.ordered
        self.matrix = _columns([v for part in zip(*route.stops, strict=True) for v in part], wires)
        distance = np.arange(self.size * wires + 2.0) - self.size
        bend = 1 - ranking.concavity
        curve = ranking.slope * (np.maximum(distance, 1) ** bend - 1) / bend
        self.value, self.up, self.turn = _steps(np.where(distance > 0, 1 + curve, 0))
        self.jitter = np.array([rng.uniform(0.99, 1.01) for _ in route.stops], dtype=np.float32)
        self.fading = (ranking.foresight ** np.arange(len(route.stops) + 1)).astype(np.float32)

    def assess(self) -> tuple[Floats, Indices]:
        """The score after each cx, by [state, control, target], and each state's stops left."""
        states, wires, _ = self.matrix.shape
        weights = (np.ones(wires, dtype=np.float32) @ self.matrix).astype(np.intp)
        weights = weights.reshape(states, self.size, -1).sum(axis=1)
        open_ = weights > self.size
        if self.ordered:
            open_ = np.logical_or.accumulate(open_, axis=1)
        if not (wanted := open_.any(axis=0)).all():
            self.matrix = self.matrix.compress(np.tile(wanted, self.size), axis=2)
            weights, open_, self.jitter = weights[:, wanted], open_[:, wanted], self.jitter[wanted]
        scale = open_ * self.jitter
        self.matrix *= np.tile(open_, self.size)[:, None, :]
        if self.ordered:
            scale *= self.fading[open_.cumsum(axis=1)]
        up, turn = (np.tile(step[weights] * scale, self.size) for step in (self.up, self.turn))
        scores = (self.matrix * turn[:, None, :] + up[:, None, :]) @ self.matrix.transpose(0, 2, 1)
        total = (self.value[weights] * scale).sum(axis=1)
        left = open_.sum(axis=1)
        if self.ordered:
            total += left
        scores += total[:, None, None]
        return scores, left

    def advance(self, rows: Indices, parent: Indices, control: Indices, target: Indices) -> None:
        self.matrix = self.matrix[parent]
        _add_row(self.matrix, rows, target, control)


class _Home:
    """The final basis in terms of the wires, and the wires in terms of it. Both must become I."""

    def __init__(self, final: Sequence[int], ranking: ParityRanking) -> None:
        size = len(final)
        self.wanted = _columns(final, size)
        self.held = _columns(inverse(final), size).transpose(0, 2, 1).copy()
        self.identity = np.eye(size, dtype=np.float32)
        self.ones = np.ones(size, dtype=np.float32)
        self.value, self.up, self.turn = _steps(np.arange(size + 2) ** ranking.power)

    def assess(self) -> tuple[Floats, Indices]:
        """The score after each cx, by [state, control, target], and each state's distance."""
        wrong, stray = np.abs(self.wanted - self.identity), np.abs(self.held - self.identity)
        columns, rows = (self.ones @ wrong).astype(np.intp), stray @ self.ones
        steps = wrong * self.turn[columns][:, None, :] + self.up[columns][:, None, :]
        scores = steps @ self.wanted.transpose(0, 2, 1)
        rows_after = self.held @ (1 - 2 * stray).transpose(0, 2, 1) + rows[:, None, :]
        scores += self.value.take(rows_after.astype(np.intp))
        now = self.value[rows.astype(np.intp)]
        scores += ((self.value[columns] + now).sum(axis=1)[:, None] - now)[:, None, :]
        return scores, columns.sum(axis=1)

    def advance(self, rows: Indices, parent: Indices, control: Indices, target: Indices) -> None:
        self.wanted, self.held = self.wanted[parent], self.held[parent]
        _add_row(self.wanted, rows, target, control)
        _add_row(self.held, rows, control, target)
