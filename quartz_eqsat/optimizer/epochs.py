"""The eqsat engine in {h, x, rz, cx}: epochs of a new starting point and its annealing."""

from __future__ import annotations

import math
import time
from functools import cached_property
from itertools import cycle

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.optimizer.search import Candidate, Search
from quartz_eqsat.optimizer.starts import lowered_size, restructured
from quartz_eqsat.optimizer.tasks import Stage
from quartz_eqsat.optimizer.toffolis import Explore, toffoli_stage
from quartz_eqsat.passes.simplify import Goal
from quartz_eqsat.passes.toffoli import decompose
from quartz_eqsat.synthesis.lower import lower
from quartz_eqsat.transforms.reversible import with_ccx

# Shares of the time that is left when each step begins.
EXPLORING, RESTRUCTURING, REBUILDING, ANNEALING = 0.5, 0.25, 0.7, 0.6

SECONDS_PER_GATE = 1e-3  # With less time than this, a new starting point cannot catch up.
SWEEPS = 12  # An epoch's annealing ends after so many sweeps without a gain.
PROPOSALS = 20  # Exploring ends after so many without a gain, and one more for each ccx.
REBUILT = 1.12  # Passes that beat a plain decomposition by this factor have rebuilt its blocks.


class Epochs:
    """Leaves the best circuit of all epochs in `search`. Only Toffolis give new starts."""

    def __init__(self, search: Search, goal: Goal) -> None:
        self._search, self._goal, self._first = search, goal, search.best

    def run(self, whole: Body | None, deadline: Deadline) -> None:
        search = self._search
        seconds = math.inf if whole is None else SECONDS_PER_GATE * lowered_size(whole.gates)
        if whole is not None and deadline.remaining() > seconds:
            self._epochs(whole, seconds, deadline)
        search.run(search.best, math.inf, deadline)

    def _epochs(self, whole: Body, least_seconds: float, deadline: Deadline) -> None:
        search, form, waiting = self._search, with_ccx(whole), [self._first]
        # No change of a few Toffolis catches up with a rebuilt block, but another try might.
        rebuilding = cycle([self._was_rebuilt(whole, deadline), False])
        seconds = least_seconds
        while deadline.remaining() > seconds and not search.is_over(deadline):
            began, found = time.monotonic(), form
            if next(rebuilding):
                waiting += self._starts_from(form, [], deadline.share(REBUILDING))
            else:
                found, quick = self._explored(form, deadline.share(EXPLORING))
                if found is not form or not waiting:
                    waiting += self._starts_from(found, quick, deadline.share(RESTRUCTURING))
            start = min(waiting or [search.best], key=lambda c: search.problem.score(c.body))
            if search.run(start, SWEEPS, deadline.share(ANNEALING)):
                form = found
            waiting.clear()
            seconds = max(least_seconds, 0.5 * (time.monotonic() - began))

    def _was_rebuilt(self, whole: Body, deadline: Deadline) -> bool:
        score = self._search.problem.score
        plain = decompose(whole, self._goal.cost, self._search.means.rng, deadline)
        return score(plain)[0] > REBUILT * score(self._first.body)[0]

    @cached_property
    def _stage(self) -> Stage:
        return toffoli_stage()

    def _explored(self, form: Body, deadline: Deadline) -> tuple[Body, list[Body]]:
        """The best form that any lane finds, or `form` itself, and its quick decomposition."""
        search, cost = self._search, self._goal.cost
        toffolis = sum(gate.name == "ccx" for gate in form.gates)
        patience = math.ceil(min(PROPOSALS + toffolis, search.sweeps_left()))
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
        """What they gain is credited to the e-graph if it chose the form, which `quick` shows."""
        search, size = self._search, len(self._first.body.gates)
        bodies = restructured(
            lower(form), self._goal, search.means.crew, search.means.rng, deadline
        )
        bodies += [search.problem.tidy(body, deadline) for body in quick]
        return [Candidate(body, (size - len(body.gates)) * bool(quick)) for body in bodies]
