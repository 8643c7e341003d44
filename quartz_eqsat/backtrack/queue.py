"""The paper's search loop: take the cheapest circuit, queue its unseen neighbours within gamma.

A queued circuit is stored as the edit that made it from its parent, and one DAG is moved between
circuits by undoing and redoing edits. Neighbours are made only when their turn comes: a circuit
waits in the queue under the cost of its cheapest untried neighbour. Of equally cheap circuits the
newest goes first, so the search crosses a plateau and does not enumerate it.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random

from quartz_eqsat.backtrack.dag import Edit
from quartz_eqsat.backtrack.moves import Moves
from quartz_eqsat.backtrack.rewrites import RuleInstance
from quartz_eqsat.circuit.angle import ZERO, Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.problem.cost import Score

_QUEUE_LIMIT, _QUEUE_KEPT = 2000, 1000
_MAX_UNDO = 2000  # Edits; a circuit that lies further back is forgotten.
_SEEN_PER_GENERATION = 400_000

# Gives a circuit's score where adding up changes does not.
Rescore = Callable[[Sequence[Gate]], Score]


@dataclass(eq=False, slots=True)
class _Reached:
    """The first circuit is `exp(i phase)` times this one. `origin` is its parent and its edit."""

    score: Score
    phase: Angle = ZERO
    origin: tuple[_Reached, Edit] | None = None
    depth: int = 0


class Queue:
    """One search. Call `step` until it is `exhausted`; `best_gates` is always usable."""

    def __init__(
        self, moves: Moves, start: Score, rescore: Rescore | None, gamma: float, rng: Random
    ) -> None:
        self._moves, self._rescore, self._gamma, self._rng = moves, rescore, gamma, rng
        self._current = _Reached(start)
        self._heap: list[tuple[Score, int, _Reached]] = []
        self._age = 0
        self._seen, self._seen_earlier = {moves.dag.key}, set[int]()
        self._route: list[tuple[_Reached, Edit]] = []  # Edits still to make, last first.
        self.best_score, self.best_phase = start, ZERO
        self.best_gates = moves.dag.gates()
        self.replacements = 0
        self.exhausted = False

    def step(self) -> None:
        """Make at most one edit: to a new circuit, or on the way back to a queued one."""
        if self._route:
            self._current, edit = self._route.pop()
            self._moves.apply(edit)
            return
        state = self._current
        found = self._moves.cheapest(
            lambda change: self._admits(_add(state.score, change)), self._has_seen, self._rng
        )
        if found is None:
            self._take_cheapest()
            return
        rewrite, edit = found
        score = _add(state.score, rewrite.change)
        overtaken = bool(self._heap) and self._heap[0][0] < score
        self._push(score, state)
        if overtaken:
            self._take_cheapest()
        else:
            self._advance(rewrite, edit, score)

    def _advance(self, rewrite: RuleInstance, edit: Edit, score: Score) -> None:
        parent, dag = self._current, self._moves.dag
        self.replacements += 1
        turn = self._moves.rewriter.phase_of(rewrite)
        phase = (parent.phase + turn).wrap()[0] if turn else parent.phase
        self._moves.apply(edit)
        if len(self._seen) >= _SEEN_PER_GENERATION:
            self._seen, self._seen_earlier = set(), self._seen
        self._seen.add(dag.key)
        exact = self._rescore(dag.gates()) if self._rescore else score
        self._current = _Reached(exact, phase, (parent, edit), parent.depth + 1)
        if exact < self.best_score:
            self.best_score, self.best_phase, self.best_gates = exact, phase, dag.gates()
        elif exact > score:
            if self._admits(exact):
                self._push(exact, self._current)
            self._take_cheapest()

    def _admits(self, score: Score) -> bool:
        """Below gamma times the best, in the measure and in the gate count that breaks its ties."""
        (measure, gates), gamma = self.best_score, self._gamma
        return score < self.best_score or (score[0] <= gamma * measure and score[1] < gamma * gates)

    def _has_seen(self, key: int) -> bool:
        return key in self._seen or key in self._seen_earlier

    def _push(self, score: Score, state: _Reached) -> None:
        self._age -= 1
        heapq.heappush(self._heap, (score, self._age, state))
        if len(self._heap) > _QUEUE_LIMIT:
            self._heap = sorted(self._heap)[:_QUEUE_KEPT]
            for _ in range(_MAX_UNDO):
                state = state.origin[0] if state.origin else state
            state.origin = None

    def _take_cheapest(self) -> None:
        while self._heap:
            score, _, state = heapq.heappop(self._heap)
            if self._admits(score) and (route := _route(self._current, state)) is not None:
                self._route = route
                return
        self.exhausted = True


def _route(source: _Reached, target: _Reached) -> list[tuple[_Reached, Edit]] | None:
    """Each edit with the state that it leads to, last first. None if the way is forgotten."""
    undo, redo = [], []
    while source is not target:
        if source.depth >= target.depth and source.origin:
            source, edit = source.origin
            undo.append((source, edit.reversed()))
        elif source.depth < target.depth and target.origin:
            redo.append((target, target.origin[1]))
            target = target.origin[0]
        else:
            return None
    return redo + undo[::-1]


def _add(score: Score, change: Score) -> Score:
    return round(score[0] + change[0], 12), score[1] + change[1]
