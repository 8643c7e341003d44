"""The search on one span of the circuit: its best body, and the new starts that challenge it.

A start usually has to get worse before it gets better. So it opens a *line* of its own, which is
cleaned up by every pass that makes no random choice, and is only then judged.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.packed import LONG
from quartz_eqsat.optimizer.candidate import Candidate
from quartz_eqsat.optimizer.runner import is_acceptable
from quartz_eqsat.optimizer.scheduler import Arm, Offer, Scheduler, Turn
from quartz_eqsat.passes.base import Pass, Role

# How far behind the leader, as a ratio of costs, a line may be and still get its clean-up. The
# input's own line gets more room, since clean-up alone can take four fifths off a spin model.
_START_ROOM, _INPUT_ROOM, _TOFFOLI_INPUT_ROOM = 1.25, 5.0, 1.1
_DOUBTFUL = 0.06  # A start that falls this far short is given half the time.
_UNCHOSEN = 0.3  # The most that a gain counts on a span that the cheapest mixture leaves out.
_STALLED = 48  # Once the leader has had this effort without a gain,
_MARGIN = 1.04  # a line may go on that cleaned up this much worse than the best one did,
_CATCHING_UP = 1.0  # until its effort without a gain, times its relative gap, comes to this.
# The input's structure can suit the random searches better than a start that cleaned up better.
# So when the leader stalls, its line gets a second chance with this room and this patience.
_SECOND_ROOM, _SECOND_CATCHING_UP = 1.6, 8.0
_LUCK = 0.02  # The most of the cost that a luckier result of the same start is expected to save.
_NO_RECORD = 0.6  # What is left of the trust in a start that did no better than before.


@dataclass(eq=False)
class _Line:
    """`current` drifts among bodies as cheap as `best`. `origin` has the arms that began it."""

    best: Candidate
    current: Candidate
    form: Candidate | None
    room: float
    origin: Sequence[Arm] = ()
    seen: dict[str, Candidate] = field(default_factory=dict)  # The last body that each pass had.
    judged: bool = False
    idle: int = 0
    patience: float = _CATCHING_UP


class Span:
    """`inputs` are equal bodies to begin with. Without a `form` there are no new starts."""

    def __init__(
        self, rows: Sequence[Pass], inputs: Sequence[Candidate], form: Candidate | None
    ) -> None:
        self.arms = [Arm(row) for row in rows]
        # The leader comes first.
        self._lines = [_Line(each, each, form, _INPUT_ROOM * _slack(each.body)) for each in inputs]
        self._form = form
        self._trial: tuple[Candidate, Arm] | None = None  # A new form that no start has had yet.
        self._best_cleaned = math.inf
        self._waiting = list(self._lines)  # For their second chance.

    @property
    def best(self) -> Candidate:
        return min((line.best for line in self._lines), key=lambda candidate: candidate.rank)

    @property
    def _line(self) -> _Line:
        """The one that the passes work on: the leader until it is judged, then the newest."""
        return self._lines[-1] if self._lines[0].judged else self._lines[0]

    def input_for(self, arm: Arm) -> Candidate:
        if arm.row.role is Role.IMPROVE:
            return self._line.current
        assert self._form is not None
        return self._trial[0] if self._trial else self._form

    def offers(self, gap: float | None) -> Iterator[Offer]:
        """A span that the cheapest mixture leaves out has a `gap`: the share that it is behind.

        Only a new start could close that, and the wider it is, the less a gain counts.
        """
        is_chosen = gap is None
        counts = 1.0 if gap is None else _UNCHOSEN / (1 + (gap / _DOUBTFUL) ** 2)
        self._judge()
        self._give_second_chance()
        line = self._line
        settled = line.judged and len(self._lines) == 1
        for arm in self._usable():
            row, size = arm.row, self.input_for(arm).size
            if row.role is not Role.IMPROVE:
                opens = not arm.spent and (row.role is Role.START or not row.most_effort)
                due = opens or (self._trial is not None and row.role is Role.START)
                wanted = settled and bool(row.most_effort)
            elif row.most_effort:
                due, wanted = False, line.judged and (is_chosen or not settled)
            else:
                due = row.name not in line.seen
                wanted = is_chosen and not due and line.seen[row.name] is not line.current
            if due or wanted:
                stake = line.best.value * counts
                yield Offer(arm, size, stake, due, _START_ROOM * self._lines[0].best.rank[0])

    def admit(self, turn: Turn, body: Body | None, complete: bool) -> float:
        """Take the outcome of a turn. Returns its gain, if that is known yet."""
        arm, source = turn.arm, self.input_for(turn.arm)
        found = None if body is None else source.child(arm.row.name, body)
        if arm.row.role is Role.IMPROVE:
            return self._improve(turn, found, complete)
        if arm.row.role is Role.START:
            origin, self._trial = [arm, *(self._trial or ())[1:]], None
            arm.trust = 1.0 if found else arm.trust / 4
            if found:
                self._lines.append(_Line(found, found, source, _START_ROOM, origin))
                self._promote(self._lines[-1])
        elif found and arm.row.most_effort:
            self._trial = found, arm
        elif found:
            self._form = self._lines[0].form = found
        return 0.0

    def _usable(self) -> Iterator[Arm]:
        for arm in self.arms:
            if arm.row.role is Role.IMPROVE or self._form is not None:
                source = self.input_for(arm)
                if source.body.gates and arm.row.accepts(source.goal, source.census):
                    yield arm

    def _improve(self, turn: Turn, found: Candidate | None, complete: bool) -> float:
        line, row = self._line, turn.arm.row
        old, before = line.current, line.best.value
        if found and is_acceptable(
            found.rank, found.size, old.rank, old.size, bool(row.most_effort)
        ):
            line.current = found
        line.seen[row.name] = line.current if complete or not found else old
        line.idle += turn.effort if row.most_effort else 0
        if line.current.rank < line.best.rank:
            line.best = line.current
            self._promote(line)
        gain = before - line.best.value
        if gain > 0:
            line.idle = 0
            self._revive()
        return max(0.0, gain)

    def _promote(self, line: _Line) -> None:
        leader = self._lines[0]
        if line.best.rank < leader.best.rank:
            for arm in line.origin:
                Scheduler.reward(arm, leader.best.value - line.best.value, line.best.value)
            others = [other for other in self._lines if other is not line and not other.judged]
            self._lines, self._form = [line, *others], line.form

    def _revive(self) -> None:
        for arm in self.arms:
            if arm.row.role is Role.IMPROVE:
                arm.idle = 0

    def _judge(self) -> None:
        """Drop the lines that have no more hope, until the one in hand has some."""
        while True:
            line, leader = self._line, self._lines[0]
            offers = [Offer(arm, line.current.size, 0) for arm in self._usable()]
            improvers = [offer for offer in offers if offer.arm.row.role is Role.IMPROVE]
            is_clean = all(o.arm.row.most_effort or o.arm.row.name in line.seen for o in improvers)
            has_room = line.best.value <= self._room(line) * leader.best.value
            awaits = any(o.arm.row.is_quick and o.arm.row.name not in line.seen for o in improvers)
            if line is leader or has_room or awaits:
                if is_clean and not line.judged:
                    if self._passes_judgement(line) or line is leader:
                        continue
                elif line is leader or not is_clean or self._is_catching_up(line, improvers):
                    return
            self._lines.remove(line)
            if line.origin and not line.judged:
                self._compare(line)

    def _give_second_chance(self) -> None:
        leader = self._lines[0]
        if len(self._lines) > 1 or leader.idle < _STALLED or not self._waiting:
            return
        line = self._waiting.pop()
        room = min(self._room(line), _SECOND_ROOM)
        if line is not leader and line.judged and line.best.value < room * leader.best.value:
            line.patience, line.idle = _SECOND_CATCHING_UP, 0
            self._lines.append(line)
            for arm in self.arms:
                if arm.row.role is Role.IMPROVE:
                    arm.effort, arm.idle, arm.charged, arm.trust = 0, 0, 0.0, 1.0

    def _room(self, line: _Line) -> float:
        has_toffolis = self._form is not None and "ccz" in self._form.census
        return _TOFFOLI_INPUT_ROOM if has_toffolis and not line.origin else line.room

    def _passes_judgement(self, line: _Line) -> bool:
        value, record = line.best.value, self._best_cleaned
        line.judged, self._best_cleaned = True, min(value, record)
        self._compare(line, record)
        if passes := value < record * (_MARGIN if self._lines[0].idle >= _STALLED else 1):
            self._revive()
        return passes

    def _compare(self, line: _Line, record: float | None = None) -> None:
        """Tell the start that began the line how it did beside the best cleaned line."""
        record = min(record or self._best_cleaned, _START_ROOM * self._lines[0].best.value)
        leader = self._lines[0]
        if line.origin and record:
            arm, gap = line.origin[0], max(0.0, line.best.value / record - 1)
            arm.trust = 1.0 if line.best.value < record else _NO_RECORD
            arm.trust /= 1 + (gap / _DOUBTFUL) ** 2
            # Where nothing but this start has gained much, one poor result is only bad luck.
            # The next may be as far ahead as this was behind, but each miss makes that less likely.
            if arm in leader.origin[:1] and leader.best.value * _MARGIN > record and gap > 0:
                odds = arm.effort / max(arm.idle, arm.effort, 1)
                arm.trust = max(arm.trust, odds)
                arm.expected = max(arm.expected, odds * min(gap, _LUCK) * record)
        if line is not self._lines[0]:
            for arm in line.origin:
                Scheduler.reward(arm, record - line.best.value, line.best.value)

    def _is_catching_up(self, line: _Line, improvers: Sequence[Offer]) -> bool:
        gap = line.best.value / (self._lines[0].best.value or 1) - 1
        searching = any(o.arm.row.most_effort and not Scheduler.is_retired(o) for o in improvers)
        return searching and line.idle * max(gap, line.patience / 100) < line.patience


def _slack(body: Body) -> float:
    """The ratio of the two-qubit gates to what KAK is sure to leave: three to a block.

    A long body is judged by its beginning.
    """
    blocks: dict[int, list[int]] = {}
    total = kept = 0
    for _, wires, _ in body.gates[:LONG]:
        if len(wires) == 2:
            block = blocks.get(wires[0])
            if block is None or block is not blocks.get(wires[1]):
                block = blocks[wires[0]] = blocks[wires[1]] = [0]
            block[0] += 1
            total, kept = total + 1, kept + (block[0] <= 3)
    return max(1, total) / max(1, kept)
