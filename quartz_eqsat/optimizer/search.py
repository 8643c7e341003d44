"""The e-graph search: rounds of reordering, annealing regions on every lane, and tidying."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from random import Random
from typing import NamedTuple

from quartz_eqsat.circuit.body import Body, Coupling
from quartz_eqsat.circuit.commutation import written_operands
from quartz_eqsat.circuit.cost import Cost, Score
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.egraph.anneal import TRIES
from quartz_eqsat.egraph.prices import Prices
from quartz_eqsat.optimizer.crew import Crew
from quartz_eqsat.optimizer.regions import compact, renumbered, timings
from quartz_eqsat.optimizer.tasks import Anneal, Region, Stage, Tally
from quartz_eqsat.ruleset.rules import RuleSet
from quartz_eqsat.transforms.merge import merge_rotations
from quartz_eqsat.transforms.order import schedule, shuffle

REGION = 600  # Most gates in a region. A move that changes the h gates costs time in proportion.
TIMED_REGION = 80  # The same when depth is the cost, where every move does.
SMALLEST_SPLIT = 100  # Lanes share a circuit if each gets this many gates; else they race.
ROUND_WINDOWS = 8000  # What one lane tries in a round, unless one sweep takes more.
LONGEST_ROUND_WINDOWS = 60_000
LEAST_EFFORT = 0.08
FEWEST_SWEEPS = 5  # If time is short for so many, each sweep makes less effort.
PATIENCE = 50  # The search has converged after so many sweeps without a gain, and one a gate.
TIDY_SHARE = 0.1  # Of all lanes' time, for whole-circuit passes between rounds.
SECONDS_PER_WINDOW = 4e-5  # A first guess.
SLOWEST_WINDOW = 2e-4  # A round that is slower than this was starting up, and says little.
LEAST_ROUND_SECONDS = 0.15


@dataclass(frozen=True)
class Candidate:
    """A circuit, and how many gates the engine has taken out of it and its ancestors."""

    body: Body
    saved: int = 0


@dataclass(frozen=True)
class Problem:
    """`tidy` runs the whole-circuit passes. `depth` is the cost if it is depth, and else None."""

    rules: RuleSet
    prices: Prices
    floating: bool
    coupling: Coupling
    depth: Cost | None
    tidy: Callable[[Body, Deadline], Body]

    def score(self, body: Body) -> Score:
        return (self.depth or self.prices).score(body.gates)


@dataclass(frozen=True)
class Means:
    """What every search of one run shares. `sweeps` bounds each, and may be infinite."""

    crew: Crew
    rng: Random
    tally: Tally
    sweeps: float
    progress: Callable[[int], None] | None

    def seed(self) -> int:
        return self.rng.getrandbits(64)


class _Plan(NamedTuple):
    """One round: where its regions start and end, and how long the lanes work on them."""

    bounds: list[tuple[int, int]]
    sweeps: int | None
    effort: float
    deadline: Deadline


class Search:
    """`best` never gets worse, and takes on circuits that are as good, so that it drifts."""

    def __init__(self, start: Candidate, problem: Problem, means: Means) -> None:
        self.problem, self.means = problem, means
        self.best = self._current = start
        self._best_score = self._score = problem.score(start.body)
        self._stage = Stage.of(problem.rules, problem.prices, problem.floating)
        self._writes = written_operands(problem.rules.gate_set)
        self._sweeps = self._last_gain = self._last_record = 0.0
        self._cursor = 0  # Where the next round begins, in a circuit too long for one round.
        self._seconds_per_window = SECONDS_PER_WINDOW
        self._began, self._debt = time.monotonic(), 0.0

    def converged(self) -> bool:
        return self._sweeps - self._last_record >= PATIENCE + len(self.best.body.gates)

    def sweeps_left(self) -> float:
        return round(self.means.sweeps - self._sweeps, 6)

    def is_over(self, deadline: Deadline) -> bool:
        return self.converged() or self.sweeps_left() <= 0 or deadline.expired()

    def run(self, start: Candidate, patience: float, deadline: Deadline) -> bool:
        """Anneal until `patience` sweeps gain nothing. Says if the result is as good as any."""
        self._last_gain = self._sweeps
        if start is not self._current:
            self._score, self._cursor = (math.inf, 0), 0
            self._offer(start)
        while not self.is_over(deadline) and self._sweeps - self._last_gain < patience:
            self._round(min(patience, self.sweeps_left()), deadline)
            if self.means.progress:
                self.means.progress(len(self.best.body.gates))
        return self.best is self._current

    def _offer(self, candidate: Candidate) -> None:
        score = self.problem.score(candidate.body)
        if score < self._score:
            self._last_gain = self._sweeps
        if score < self._best_score:
            self._last_record = self._sweeps
        if score <= self._score:
            self._current, self._score = candidate, score
        if score <= self._best_score:
            self.best, self._best_score = candidate, score

    def _round(self, most_sweeps: float, deadline: Deadline) -> None:
        """Without a clock, what a round does depends on the seed alone."""
        began, lanes = time.monotonic(), self.means.crew.idle()
        if self._cursor == 0 and (self._debt <= 0 or math.isinf(deadline.end)):
            self._tidy_and_reorder(deadline.share(0.3))
            self._debt = time.monotonic() - began
        self._offer(self._annealed(self._plan(lanes, most_sweeps, deadline), lanes))
        self._debt -= TIDY_SHARE / lanes * (time.monotonic() - began)

    def _tidy_and_reorder(self, deadline: Deadline) -> None:
        """The whole-circuit passes. They also carry gates and rotations across the regions."""
        problem, rng = self.problem, self.means.rng
        if deadline.remaining() < SECONDS_PER_WINDOW * len(self._current.body.gates):
            return
        if self._sweeps:
            self._offer(replace(self._current, body=problem.tidy(self._current.body, deadline)))
        body = self._current.body
        body = shuffle(merge_rotations(body, rng) if problem.floating else body, self._writes, rng)
        if problem.depth:
            body = schedule(body, self._writes, problem.depth.weights)
        self._offer(replace(self._current, body=body))

    def _plan(self, lanes: int, most_sweeps: float, deadline: Deadline) -> _Plan:
        size = max(1, len(self._current.body.gates))
        affordable = lanes * (deadline.end - self._began) / self._seconds_per_window
        stuck = min(1.0, (self._sweeps - self._last_record) / PATIENCE)
        effort = min(
            1 + stuck * self.means.rng.random(),
            max(LEAST_EFFORT, affordable / (FEWEST_SWEEPS * size * TRIES)),
        )
        bounds = self._bounds(lanes, effort)
        covered = bounds[-1][1] - bounds[0][0]
        windows = max(1, covered) * TRIES * effort / min(lanes, len(bounds))
        sweeps = 1
        if covered == size:
            sweeps = math.ceil(min(most_sweeps, ROUND_WINDOWS / windows, PATIENCE + size))
        self._sweeps += sweeps * max(1, covered) / size
        if lanes == 1 or math.isinf(deadline.end):
            return _Plan(bounds, sweeps, effort, deadline)
        # Lanes that stop at the same moment do not wait for each other.
        seconds = max(LEAST_ROUND_SECONDS, sweeps * windows * self._seconds_per_window)
        return _Plan(bounds, None, effort, deadline.less(max(0, deadline.remaining() - seconds)))

    def _annealed(self, plan: _Plan, lanes: int) -> Candidate:
        body, bounds = self._current.body, plan.bounds
        parts = [compact(body.gates[start:end], self.problem.coupling) for start, end in bounds]
        regions, wires = [region for region, _ in parts], [numbers for _, numbers in parts]
        if depth := self.problem.depth:
            found = timings(body, bounds, wires, depth.weights)
            regions = [replace(r, timing=t) for r, t in zip(regions, found, strict=True)]

        gates: list[Gate] = list(body.gates[: bounds[0][0]])
        phase = body.phase
        for part, numbers in zip(self._dispatch(regions, plan, lanes), wires, strict=True):
            gates += renumbered(part.gates, numbers)
            phase += part.phase
        self._cursor = len(gates) if bounds[-1][1] < len(body.gates) else 0
        gates += body.gates[bounds[-1][1] :]
        saved = self._current.saved + len(body.gates) - len(gates)
        return Candidate(Body(gates, body.num_wires, phase.wrap()[0]), saved)

    def _dispatch(self, regions: list[Region], plan: _Plan, lanes: int) -> list[Body]:
        """The lanes share the regions, or race on a single one."""
        means, racing, score = self.means, len(regions) == 1, self.problem.score
        shares = [regions if racing else regions[lane::lanes] for lane in range(lanes)]
        tasks = [Anneal(self._stage, s, plan.sweeps, plan.effort, means.seed()) for s in shares]
        bodies = [region.body for region in regions]
        began, tried = time.monotonic(), means.tally.windows
        for lane, outcome in enumerate(means.crew.run(tasks, plan.deadline)):
            if outcome is None:
                continue
            means.tally.add(outcome[1])
            if not racing:
                bodies[lane::lanes] = outcome[0]
            elif score(outcome[0][0]) <= score(bodies[0]):
                bodies = outcome[0]
        measured = (time.monotonic() - began) * lanes / max(1, means.tally.windows - tried)
        self._seconds_per_window = min(measured, 2 * self._seconds_per_window, SLOWEST_WINDOW)
        return bodies

    def _bounds(self, lanes: int, effort: float) -> list[tuple[int, int]]:
        """Where this round's regions start and end. The cuts move from round to round."""
        size, start = len(self._current.body.gates), self._cursor
        most = TIMED_REGION if self.problem.depth else REGION
        if size <= min(most, lanes * SMALLEST_SPLIT) or (lanes == 1 and size <= most):
            return [(0, size)]
        length = min(size - start, round(lanes * LONGEST_ROUND_WINDOWS / (TRIES * effort)))
        count = lanes * math.ceil(length / most / lanes)
        play = 0.15 if count == lanes else 0.5  # With one region each, keep the lanes balanced.
        shift = self.means.rng.uniform(-play, play)
        cuts = {start + round(length * (index + shift) / count) for index in range(1, count)}
        return list(pairwise(sorted({start, *cuts, start + length})))
