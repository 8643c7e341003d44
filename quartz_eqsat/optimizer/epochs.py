"""The eqsat engine in {h, x, rz, cx}: epochs of a new starting point and its annealing."""

from __future__ import annotations

import math
import time
from functools import cached_property

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.optimizer.search import Candidate, Search
from quartz_eqsat.optimizer.starts import Starts, lowered_size, restructured
from quartz_eqsat.optimizer.tasks import Stage
from quartz_eqsat.optimizer.toffolis import Explore, toffoli_stage
from quartz_eqsat.passes.lower import lower
from quartz_eqsat.passes.reversible import with_ccx
from quartz_eqsat.passes.simplify import Goal

EXPLORING = 0.5  # Shares of the time that is left when each step begins.
RESTRUCTURING = 0.25
ANNEALING = 0.6
EPOCH_SECONDS_PER_GATE = 1e-3  # With less time than this, a new starting point cannot catch up.
EPOCH_SWEEPS = 12  # An epoch's annealing ends after so many sweeps without a gain.
PATIENCE = 20  # Proposals without a gain, besides one for each ccx.


class Epochs:
    """Leaves the best circuit of all epochs in `search`."""

    def __init__(self, search: Search, starts: Starts, goal: Goal) -> None:
        self._search, self._goal = search, goal
        self._first = search.best
        self._form = starts.whole and with_ccx(starts.whole)

    def run(self, deadline: Deadline) -> None:
        search, waiting = self._search, [self._first]
        size = lowered_size(self._form.gates) if self._form else math.inf
        seconds = EPOCH_SECONDS_PER_GATE * size
        while self._form and deadline.remaining() > seconds and not search.is_over(deadline):
            began = time.monotonic()
            form, quick = self._explored(self._form, deadline.share(EXPLORING))
            if form is not self._form or not waiting:
                waiting += self._starts_from(form, quick, deadline.share(RESTRUCTURING))
            start = min(waiting or [search.best], key=lambda c: search.problem.score(c.body))
            if search.run(start, EPOCH_SWEEPS, deadline.share(ANNEALING)):
                self._form = form
            waiting.clear()
            seconds = max(EPOCH_SECONDS_PER_GATE * size, 0.5 * (time.monotonic() - began))
        search.run(search.best, math.inf, deadline)

    @cached_property
    def _stage(self) -> Stage:
        return toffoli_stage()

    def _explored(self, form: Body, deadline: Deadline) -> tuple[Body, list[Body]]:
        """The best form that any lane finds, or `form` itself, and its quick decomposition."""
        search, cost = self._search, self._goal.cost
        toffolis = sum(gate.name == "ccx" for gate in form.gates)
        patience = math.ceil(min(PATIENCE + toffolis, search.sweeps_left()))
        tasks = [
            Explore(self._stage, form, cost, search.problem.prices, patience, search.means.seed())
            for _ in range(search.means.crew.idle())
        ]
        found = list(filter(None, search.means.crew.run(tasks, deadline)))
        for _, tally in found:
            search.means.tally.add(tally)
        best = min((form for form, _ in found), key=lambda form: form.score, default=None)
        if best is None:
            return form, []
        return form if best.reversible.gates == form.gates else best.reversible, [best.decomposed]

    def _starts_from(self, form: Body, quick: list[Body], deadline: Deadline) -> list[Candidate]:
        search, size = self._search, len(self._first.body.gates)
        bodies = restructured(
            lower(form), self._goal, search.means.crew, search.means.rng, deadline
        )
        bodies += [search.problem.tidy(body, deadline) for body in quick]
        return [Candidate(body, size - len(body.gates)) for body in bodies]
