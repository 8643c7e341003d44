"""The engines behind one interface: equality saturation, backtracking, or neither."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from random import Random

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.cost import Cost
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.egraph.prices import Prices
from quartz_eqsat.egraph.saturation import EgglogError
from quartz_eqsat.optimizer.crew import Crew
from quartz_eqsat.optimizer.epochs import Epochs
from quartz_eqsat.optimizer.options import Options
from quartz_eqsat.optimizer.search import Candidate, Means, Problem, Search
from quartz_eqsat.optimizer.starts import Starts, tidy
from quartz_eqsat.optimizer.target import Target
from quartz_eqsat.optimizer.tasks import Tally
from quartz_eqsat.passes.simplify import polish

_STEPS_PER_SWEEP = 200  # Circuits that the backtracking engine visits in place of one sweep.


class Engine:
    """One run's engine, with what it has done so far. `name` changes if egglog fails."""

    def __init__(self, target: Target, options: Options, crew: Crew) -> None:
        self.target, self.options = target, options
        self.name = options.engine
        sweeps = math.inf if options.sweeps is None else options.sweeps
        self.means = Means(crew, Random(options.seed), Tally(), sweeps, options.progress)
        self.warnings: list[str] = []
        self.converged, self.out_of_time = True, False

    @property
    def searches(self) -> bool:
        return self.name != "none"

    def search_nam(self, starts: Starts, deadline: Deadline) -> list[Candidate]:
        """The best circuit in {h, x, rz, cx}, then others that may suit the target better."""
        goal = self.target.goal
        prices = Prices.of(goal.cost, self.target.nam, goal.gate_set)
        found = [Candidate(b) for b in sorted(starts.bodies, key=lambda b: prices.score(b.gates))]
        self.out_of_time |= self.searches and deadline.expired()
        if self.name == "eqsat" and not deadline.expired():
            passes = partial(self._passes, True)
            problem = Problem(self.target.nam_rules, prices, True, goal.coupling, None, passes)
            search = Search(found[0], problem, self.means)
            epochs = partial(Epochs(search, goal).run, starts.whole, deadline)
            found.insert(0, self._saturate(search, epochs))
        if self.name == "backtrack":
            found.insert(0, self._backtrack(found[0], True, deadline))
        return found

    def search_target(self, start: Candidate, deadline: Deadline) -> Candidate:
        """A circuit in the target's gates that costs no more than `start`."""
        goal = self.target.goal
        if self.name == "eqsat" and not deadline.expired():
            prices = Prices.of(goal.cost, goal.gate_set, goal.gate_set)
            depth = goal.cost if goal.cost.kind == "depth" else None
            passes = partial(self._passes, False)
            problem = Problem(self.target.rules, prices, False, goal.coupling, depth, passes)
            search = Search(start, problem, self.means)
            start = self._saturate(search, partial(search.run, start, math.inf, deadline))
        if self.name == "backtrack":
            start = self._backtrack(start, False, deadline)
        return start

    def _passes(self, in_nam: bool, body: Body, deadline: Deadline) -> Body:
        if self.options.preprocess == "paper":
            return body
        goal = self.target.goal
        return tidy(body, goal, deadline) if in_nam else polish(body, goal, deadline)

    def _saturate(self, search: Search, run: Callable[[], object]) -> Candidate:
        try:
            run()
        except EgglogError as error:
            self.warnings.append(f"{error}; going on with the backtracking engine")
            self.name = "backtrack"
        else:
            self.converged &= search.converged()
        return search.best

    def _backtrack(self, start: Candidate, in_nam: bool, deadline: Deadline) -> Candidate:
        from quartz_eqsat.backtrack import Settings, search

        if deadline.expired():
            return start
        target, options = self.target, self.options
        cost = target.goal.cost
        settings = Settings(
            cost=Cost(cost.kind) if in_nam and not target.is_nam else cost,
            coupling=target.goal.coupling,
            deadline=deadline,
            gamma=options.gamma,
            max_steps=None if options.sweeps is None else options.sweeps * _STEPS_PER_SWEEP,
            seed=self.means.seed(),
            progress=options.progress,
        )
        gate_set = target.nam if in_nam else target.goal.gate_set
        outcome = search(start.body, target.transformations(in_nam), gate_set, settings)
        self.means.tally.replacements += outcome.replacements_checked
        self.converged &= outcome.exhausted
        saved = start.saved + len(start.body.gates) - len(outcome.body.gates)
        return Candidate(outcome.body, saved)
