"""One run: index the rules, match them all over the circuit, and work through the queue."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from random import Random

from quartz_eqsat.backtrack.index import PatternIndex
from quartz_eqsat.backtrack.moves import Moves
from quartz_eqsat.backtrack.queue import Queue, Rescore
from quartz_eqsat.backtrack.rewrites import Instantiator, estimate_change
from quartz_eqsat.circuit.body import Body, Coupling
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.gateset import GateSet
from quartz_eqsat.circuit.wires import finish_times, wires_in
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.problem.cost import Cost, Score
from quartz_eqsat.ruleset.rules import Rule

_TIMED_SLICE = 2000  # Gates searched at once for depth, where a step takes time in proportion.


@dataclass(frozen=True)
class Settings:
    """A step visits one circuit.

    Every replacement is simulated to find its phase, so a false rule raises `CheckError`.
    """

    cost: Cost = field(default_factory=Cost)
    coupling: Coupling = None
    deadline: Deadline = field(default_factory=Deadline)
    gamma: float = 1.0001
    max_steps: float = math.inf
    seed: int = 0


@dataclass(frozen=True)
class Outcome:
    """`exhausted` says that the queue ran empty, so that more time would not help."""

    body: Body
    exhausted: bool
    replacements_checked: int


def search(body: Body, rules: Sequence[Rule], gate_set: GateSet, settings: Settings) -> Outcome:
    """The cheapest circuit found. It is never costlier than `body`, and has the same matrix."""
    cost, deadline, rng = settings.cost, settings.deadline, Random(settings.seed)
    gates, phase, timed = list(body.gates), body.phase, cost.kind == "depth"
    slices = _slices(len(gates), rng) if timed else [(0, len(gates))]
    index = _index(rules, len(gates) // len(slices), settings)
    rewriter = Instantiator(gate_set, cost)
    exhausted, replacements = len(slices) == 1, 0
    for start, end in reversed(slices):
        moves = Moves(gates[start:end], index, rewriter, settings.coupling)
        for node in moves.dag.nodes():
            if deadline.expired():
                return Outcome(Body(gates, body.num_wires, phase), False, replacements)
            moves.match([node])
        depth = _depth_through(gates, start, end, cost) if timed else None
        score = (depth or cost.score)(gates[start:end])
        queue = Queue(moves, score, depth, settings.gamma, rng)
        steps = settings.max_steps / len(slices)
        while steps > 0 and not queue.exhausted and not deadline.expired():
            queue.step()
            steps -= 1
        if queue.best_score < score:
            gates[start:end] = queue.best_gates
        phase = (phase + queue.best_phase).wrap()[0]
        exhausted &= queue.exhausted
        replacements += queue.replacements
    return Outcome(Body(gates, body.num_wires, phase), exhausted, replacements)


def _slices(size: int, rng: Random) -> list[tuple[int, int]]:
    """Each slice's start and end. The cuts move from run to run."""
    count = math.ceil(size / _TIMED_SLICE)
    cuts = [round(size * (index + rng.uniform(-0.2, 0.2)) / count) for index in range(1, count)]
    return list(pairwise([0, *cuts, size]))


def _depth_through(gates: Sequence[Gate], start: int, end: int, cost: Cost) -> Rescore:
    """Scores a stand-in for `gates[start:end]` by the longest path along any of their wires."""
    heads = finish_times(gates[:start], cost.weights)
    tails = finish_times(reversed(gates[end:]), cost.weights)
    wires = wires_in(gates[start:end])

    def depth(inside: Sequence[Gate]) -> Score:
        times = finish_times(inside, cost.weights, dict(heads))
        paths = [times.get(wire, 0.0) + tails.get(wire, 0.0) for wire in wires]
        return round(max(paths, default=0.0), 12), len(inside)

    return depth


def _index(rules: Sequence[Rule], num_gates: int, settings: Settings) -> PatternIndex:
    """Leave out the rules that grow a circuit by more than gamma could ever admit."""
    index, cost = PatternIndex(), settings.cost
    slack = (settings.gamma - 1) * num_gates
    counts_gates = cost == Cost()
    for rule in rules:
        if settings.deadline.expired():
            break
        if len(rule.rhs) - len(rule.lhs) <= slack or (
            not counts_gates and estimate_change(cost, rule.lhs, rule.rhs)[0] < 0
        ):
            index.add(rule)
    return index
