"""One run: index the rules, then search the circuit, slice by slice if it is long."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count, pairwise
from random import Random

from quartz_eqsat.backtrack.index import PatternIndex
from quartz_eqsat.backtrack.moves import Moves
from quartz_eqsat.backtrack.queue import Queue, Scoring
from quartz_eqsat.backtrack.rewrites import Rewrite, Rewriter, estimate_change
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body, Coupling
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.gateset import GateSet
from quartz_eqsat.circuit.wires import finish_times
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.problem.cost import Cost, Score
from quartz_eqsat.ruleset.rules import Rule

_SLICE = 2000  # Gates searched at once. It bounds the memory, and the time of one step.
_FIRST_STEPS = 1000  # For each slice in the first round; every further round doubles it.

_Times = dict[int, float]


@dataclass(frozen=True)
class Settings:
    """A step visits one circuit.

    Every replacement is simulated to find its phase, so a false rule raises `CheckError`.
    """

    cost: Cost = field(default_factory=Cost)
    coupling: Coupling = None
    deadline: Deadline = field(default_factory=Deadline)
    gamma: float = 1.0001
    max_steps: int | None = None
    seed: int = 0


@dataclass(frozen=True)
class Outcome:
    """`exhausted` says that the queue ran empty, so that more time would not help."""

    body: Body
    exhausted: bool
    replacements_checked: int


def search(body: Body, rules: Sequence[Rule], gate_set: GateSet, settings: Settings) -> Outcome:
    """The cheapest circuit found. It is never costlier than `body`, and has the same matrix."""
    run = _Run(body, gate_set, settings)
    run.index_rules(rules)
    exhausted = False
    quiet_rounds = 0
    for number in count():
        if exhausted or run.must_stop():
            break
        whole = len(run.gates) <= _SLICE
        size = len(run.gates)
        finished = run.search_slices(math.inf if whole else _FIRST_STEPS << number, number % 2)
        quiet_rounds = quiet_rounds + 1 if finished and len(run.gates) == size else 0
        exhausted = finished and (whole or quiet_rounds == 2)
    return Outcome(Body(run.gates, body.num_wires, run.phase), exhausted, run.replacements)


class _Run:
    def __init__(self, body: Body, gate_set: GateSet, settings: Settings) -> None:
        self.gates, self.phase = body.gates, body.phase
        self.replacements = 0
        self._settings = settings
        self._steps_left = math.inf if settings.max_steps is None else settings.max_steps
        self._index, self._rewriter = PatternIndex(), Rewriter(gate_set, settings.cost)
        self._rng = Random(settings.seed)

    def must_stop(self) -> bool:
        return self._steps_left <= 0 or self._settings.deadline.expired()

    def index_rules(self, rules: Iterable[Rule]) -> None:
        """Leave out the rules that grow a circuit by more than gamma could ever admit."""
        cost = self._settings.cost
        slack = (self._settings.gamma - 1) * min(len(self.gates), _SLICE)
        counts_gates = cost == Cost()
        for rule in rules:
            if self.must_stop():
                return
            if len(rule.rhs) - len(rule.lhs) <= slack or (
                not counts_gates and estimate_change(cost, rule.lhs, rule.rhs)[0] < 0
            ):
                self._index.add(rule)

    def search_slices(self, steps: float, staggered: int) -> bool:
        """One round over the circuit. Says whether every slice's queue ran empty."""
        gates, cost = self.gates, self._settings.cost
        first = _SLICE // 2 if staggered and len(gates) > _SLICE else _SLICE
        bounds = list(pairwise([0, *range(first, len(gates), _SLICE), len(gates)]))
        heads: _Times = {}
        tails = self._tails(bounds) if cost.kind == "depth" else {}
        result: list[Gate] = []
        finished = True
        for start, end in bounds:
            if self.must_stop():
                result += gates[start:]
                finished = False
                break
            depth = partial(_depth, cost, heads, tails[start]) if tails else None
            best, exhausted = self._search_slice(gates[start:end], steps, depth)
            finished &= exhausted
            result += best
            if tails:
                finish_times(best, cost.weights, heads)
        self.gates = result
        return finished

    def _tails(self, bounds: list[tuple[int, int]]) -> dict[int, _Times]:
        """For each slice, by its start: the longest path that follows it on each of its wires."""
        times: _Times = {}
        tails = {}
        for start, end in reversed(bounds):
            if self.must_stop():
                break
            gates = self.gates[start:end]
            tails[start] = {wire: times.get(wire, 0.0) for gate in gates for wire in gate.qubits}
            finish_times(reversed(gates), self._settings.cost.weights, times)
        return tails

    def _search_slice(
        self, gates: Sequence[Gate], steps: float, depth: Callable[[Sequence[Gate]], Score] | None
    ) -> tuple[Sequence[Gate], bool]:
        settings = self._settings
        moves = Moves(gates, self._index, self._rewriter, settings.coupling)
        for node in moves.dag.nodes():
            if self.must_stop():
                return gates, False
            moves.match([node])
        start = (depth or settings.cost.score)(gates)
        queue = Queue(moves, Scoring(start, settings.gamma, self._phase_of, depth), self._rng)
        best = gates
        while steps > 0 and not queue.exhausted and not self.must_stop():
            score = queue.best_score
            queue.step()
            steps -= 1
            self._steps_left -= 1
            if queue.best_score < score:
                best = queue.best_gates
        self.phase = (self.phase + queue.best_phase).wrap()[0]
        return best, queue.exhausted

    def _phase_of(self, rewrite: Rewrite) -> Angle:
        self.replacements += 1
        return self._rewriter.phase_of(rewrite)


def _depth(cost: Cost, heads: _Times, tails: _Times, gates: Sequence[Gate]) -> Score:
    """The longest path of the whole circuit along any wire of a slice that holds these gates."""
    times = {wire: heads.get(wire, 0.0) for wire in tails}
    finish_times(gates, cost.weights, times)
    longest = max([times[wire] + tail for wire, tail in tails.items()], default=0.0)
    return round(longest, 12), len(gates)
