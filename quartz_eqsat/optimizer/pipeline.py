"""The stages that one flat body goes through, from the input's gates to the target's."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from quartz_eqsat.circuit.body import FENCE, Body
from quartz_eqsat.circuit.columns import by_kind
from quartz_eqsat.circuit.packed import is_long, part
from quartz_eqsat.egraph.choices import Bounds
from quartz_eqsat.egraph.saturation import EgglogError
from quartz_eqsat.optimizer.candidate import Candidate, added, joined
from quartz_eqsat.optimizer.lowering import Lowering
from quartz_eqsat.optimizer.options import Options
from quartz_eqsat.optimizer.runner import Runner
from quartz_eqsat.optimizer.scheduler import Scheduler
from quartz_eqsat.optimizer.search import Search
from quartz_eqsat.optimizer.sections import section_cuts
from quartz_eqsat.optimizer.span import Span
from quartz_eqsat.optimizer.table import passes_for
from quartz_eqsat.optimizer.target import Target
from quartz_eqsat.passes.base import Pass
from quartz_eqsat.passes.goal import Goal

LOWERING = "lowering"  # The name that a change of gate set is credited to.
# The plain translation is searched too, if it has at most so many times the best body's entanglers.
_NATIVE_ROOM = 1.2


class Pipeline:
    """For all the blocks of one run. `engine` changes if egglog fails."""

    def __init__(self, target: Target, options: Options, runner: Runner) -> None:
        self.engine, self.warnings = options.engine, list[str]()
        self._target, self._options, self._runner = target, options, runner
        self._lowering = Lowering(target, runner.log if options.check else None)
        self._goals: dict[tuple[str, bool], Goal] = {}

    def optimize(self, body: Body, scheduler: Scheduler) -> tuple[Body, Candidate]:
        """A body with no phase, plainly lowered to the target, and the best equal one found."""
        began = time.monotonic()
        plain = Candidate(self._lowering.plain(body), self._target.goal(False, "none"))
        scheduler = scheduler.after_lowering(time.monotonic() - began)
        is_quick = is_long(plain.body.gates) and any(row.is_quick for row in self._rows())
        is_late = scheduler.is_over() and not (is_quick and scheduler.insists())
        if all(name.startswith(FENCE) for name in plain.census) or is_late:
            return plain.body, plain
        found, score = self._searched(body, plain, scheduler), self._target.cost.score
        if score(found.body.gates) > score(plain.body.gates):
            return plain.body, plain
        # What no pass accounts for came with the changes of gate set.
        gains, gates = (sum(each) for each in zip((0, 0), *found.credit.values(), strict=True))
        rest = plain.rank[0] - found.rank[0] - gains, plain.size - found.size - gates
        return plain.body, replace(found, credit=added(found.credit, {LOWERING: rest}))

    def _searched(self, body: Body, plain: Candidate, scheduler: Scheduler) -> Candidate:
        """In {h, x, rz, cx} first. Then in the target's gates, or across the sections' seams."""
        goal, cuts = self._goal(True), section_cuts(body.gates)
        if goal.is_final and len(cuts) == 2:
            return self._search(self._spans(body, cuts), scheduler)
        began = time.monotonic()
        if not (goal.is_final or self._lowering.prepare_form(body, scheduler.for_detour())):
            native = self._span([replace(plain, goal=self._goal(False))], None)
            return self._search({(0, 1): native}, scheduler)
        scheduler = scheduler.after_lowering(time.monotonic() - began)
        first = scheduler.for_nam_stage(goal.counts_runs and not goal.is_final)
        best = self._search(self._spans(body, cuts), first)
        inputs = [best]
        if not goal.is_final:
            inputs = [
                Candidate(self._lowering.translated(best.body), self._goal(False), best.credit)
            ]
            if _entanglers(plain.body) <= _NATIVE_ROOM * _entanglers(inputs[0].body):
                inputs.append(replace(plain, goal=self._goal(False)))  # A detour can lose.
        return self._search({(0, 1): self._span(inputs, None)}, scheduler.for_last_stage())

    def _spans(self, body: Body, cuts: list[int]) -> dict[Bounds, Span]:
        """The whole body, and each of its sections if it has several."""
        goal, lowering = self._goal(True), self._lowering
        forms = [
            lowering.form(Body(part(body.gates, start, end), body.num_wires))
            for start, end in pairwise(cuts)
        ]
        parts = {(index, index + 1): Candidate(form, goal) for index, form in enumerate(forms)}
        parts = {(0, len(forms)): joined(list(parts.values()))} | parts
        return {
            bounds: self._span([replace(form, body=lowering.expanded(form.body))], form)
            for bounds, form in parts.items()
        }

    def _span(self, inputs: Sequence[Candidate], form: Candidate | None) -> Span:
        return Span(self._rows(), inputs, form)

    def _rows(self) -> list[Pass]:
        rows = passes_for(self._options, self.engine, self._target.coupling is not None)
        return [row for row in rows if row.name not in self._runner.log.refuted]

    def _search(self, spans: dict[Bounds, Span], scheduler: Scheduler) -> Candidate:
        search = Search(spans, self._runner, self._lowering, self._options.progress)
        try:
            return search.run(scheduler)
        except EgglogError as error:
            self.warnings.append(f"{error}; going on with the backtracking engine")
            self.engine, best = "backtrack", search.best()
            best = replace(best, goal=self._goal(best.goal.in_nam))
            return self._search({(0, 1): self._span([best], None)}, scheduler)

    def _goal(self, in_nam: bool) -> Goal:
        if (self.engine, in_nam) not in self._goals:
            self._goals[self.engine, in_nam] = self._target.goal(in_nam, self.engine)
        return self._goals[self.engine, in_nam]


def _entanglers(body: Body) -> int:
    return sum([count for gate, count in by_kind(body.gates) if len(gate.qubits) > 1])
