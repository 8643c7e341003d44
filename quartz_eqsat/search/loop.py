"""The main loop: the scheduler picks a pass, the pass proposes, and `admit` fills the pool."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import pairwise

from quartz_eqsat.check.structure import Piece
from quartz_eqsat.circuit.body import FENCE, Body
from quartz_eqsat.circuit.packed import is_long, part
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.egraph.saturation import EgglogError
from quartz_eqsat.errors import CheckError, InputError, UndecidedError
from quartz_eqsat.passes import lowering, route
from quartz_eqsat.passes.base import Pass
from quartz_eqsat.passes.local import ORDER
from quartz_eqsat.passes.two_qubit.zz.tables import has_free_angle
from quartz_eqsat.problem.goal import Level, Problem, Stage
from quartz_eqsat.problem.options import Options
from quartz_eqsat.search.admit import admit
from quartz_eqsat.search.candidate import Candidate, added, cheapest
from quartz_eqsat.search.pool import Pool
from quartz_eqsat.search.regions import joined
from quartz_eqsat.search.runner import Runner
from quartz_eqsat.search.scheduler import Arm, Offer, Scheduler, Turn
from quartz_eqsat.search.sections import section_cuts
from quartz_eqsat.search.shelf import Shelf
from quartz_eqsat.search.table import passes_for

_UNPLACED, _PLACED, _WHOLE = Stage(Level.NAM, False), Stage(Level.NAM), (0, 1)
# The plain translation is searched too, if it has at most so many times the best body's entanglers.
_NATIVE_ROOM = 1.2
_DECISIVE = 0.4  # A synthesis this much of the routed input's cost will not be beaten by routing.


class Search:
    """For all the bodies of one run. `engine` changes if egglog fails."""

    def __init__(self, options: Options, runner: Runner) -> None:
        self.engine, self.warnings = options.engine, list[str]()
        self._rows, self._progress, self._runner = passes_for(options), options.progress, runner

    def run(self, body: Body, problem: Problem, scheduler: Scheduler) -> tuple[Body, Candidate]:
        """A body with no phase, plainly lowered to the target, and the best result for it."""
        source = Candidate(body, problem, Stage(Level.INPUT, problem.device is None))
        start = self._runner.apply(route.UNSWAP, source) if problem.device else source
        near = self._approximated(start, scheduler) if problem.tolerance else None
        began = time.monotonic()
        plains = self._plain(source, near)
        scheduler = scheduler.after_lowering(time.monotonic() - began)
        found = self._searched(near or start, plains[-1], scheduler)
        best = cheapest([each for each in (*plains, found) if each and each.stage.placed])
        if best is not plains[0]:
            if best.error and plains[1:]:
                best.add_credit(lowering.APPROXIMATION.name, *plains)
            best.credit_the_rest(lowering.PLAIN.name, plains[0])
        return plains[0].body, best

    def _approximated(self, start: Candidate, scheduler: Scheduler) -> Candidate | None:
        """No error is spent on a rotation that can join another, so those are merged first."""
        row, near = lowering.APPROXIMATION, None
        limit = scheduler.for_approximation() if has_free_angle(start.problem.target) else None
        began = time.monotonic()
        with self._optional(row):
            form = self._runner.apply(lowering.FORM, start, limit and scheduler.for_detour())
            with self._optional(lowering.MERGING):
                form = self._runner.apply(lowering.MERGING, form, scheduler.for_approximation())
            near = self._runner.apply(row, form, limit)
        scheduler.seconds[row.name] += time.monotonic() - began
        return near if near and near.error else None

    def _plain(self, source: Candidate, near: Candidate | None) -> list[Candidate]:
        """The exact input if the target can express that, then its approximation if it has one."""
        plains = [self._runner.apply(lowering.PLAIN, near or source)]
        if near:
            with suppress(InputError):
                plains.insert(0, self._runner.apply(lowering.PLAIN, source))
        return plains

    def _searched(
        self, start: Candidate, plain: Candidate, scheduler: Scheduler
    ) -> Candidate | None:
        """In {h, x, rz, cx} first. Then in the target's gates, or across the sections' seams."""
        problem, pool = start.problem, Pool()
        is_quick = is_long(plain.body.gates) and any(row.is_quick for row in self._rows)
        is_late = scheduler.is_over() and not (is_quick and scheduler.insists())
        is_empty = all(name.startswith(FENCE) for name in plain.census)
        if plain.stage.placed and (is_late or is_empty):
            return None
        goal = problem.goal(_PLACED)
        cuts = [0, len(start.body.gates)] if problem.device else section_cuts(start.body.gates)
        is_last = goal.is_final and len(cuts) == 2
        inputs, form, began = [], None, time.monotonic()
        with suppress(UndecidedError):  # With very many distinct angles, Nam is too long a detour.
            limit = None if goal.is_final or problem.device else scheduler.for_detour()
            form = self._runner.apply(lowering.FORM, start, limit)
        if form:
            scheduler = scheduler.after_lowering(0 if is_last else time.monotonic() - began)
            first = (
                scheduler
                if is_last
                else scheduler.for_nam_stage(goal.counts_runs and not goal.is_final)
            )
            if problem.device:
                best = self._placed(pool, form, first)
            else:
                best = self._mixed(pool, start, form, cuts, first)
            if is_last:
                return best
            inputs = [best if goal.is_final else self._runner.apply(lowering.TRANSLATE, best)]
        if plain.stage.placed and not goal.is_final:  # A detour can lose.
            inputs += [plain] * all(plain.entanglers <= _NATIVE_ROOM * c.entanglers for c in inputs)
        return self._finished(pool, self._shelf(inputs), scheduler.for_last_stage())

    def _placed(self, pool: Pool, form: Candidate, scheduler: Scheduler) -> Candidate:
        """Route the input, which gives a legal result. Synthesize it, and route a better body."""
        began, arm = time.monotonic(), Arm(route.ROUTE_INPUT)
        routed = self._runner.apply(arm.row, form)
        routed.add_credit(arm.row.name, form)
        scheduler.record(
            Turn(Offer(arm, form), 1, math.inf, Deadline()), time.monotonic() - began, 1
        )
        shelf = self._shelf([routed], form, arm)
        pool[_PLACED] = {_WHOLE: shelf}
        self._work(pool, _PLACED, scheduler, lambda offer: offer.due and offer.arm.row.is_start)
        if shelf.best.value > _DECISIVE * routed.value and not scheduler.is_over():
            pool[_UNPLACED] = {_WHOLE: self._opened(form)}
            self._work(pool, _UNPLACED, scheduler.for_unplaced_stage())
            shelf.sources[Level.NAM] = pool[_UNPLACED][_WHOLE].best
        return self._finished(pool, shelf, scheduler)

    def _mixed(
        self, pool: Pool, start: Candidate, form: Candidate, cuts: list[int], scheduler: Scheduler
    ) -> Candidate:
        """Search the whole body and each of its sections, and join the cheapest mixture."""
        whole = self._opened(form)
        if len(cuts) == 2:
            return self._finished(pool, whole, scheduler)
        pool[_PLACED], sections = {(0, len(cuts) - 1): whole}, {}
        for number, (begin, end) in enumerate(pairwise(cuts)):
            body = Body(part(start.body.gates, begin, end), start.body.num_wires)
            sections[number, number + 1] = section = Candidate(body, start.problem, start.stage)
            pool[_PLACED][number, number + 1] = self._opened(
                self._runner.apply(lowering.FORM, section)
            )
        self._work(pool, _PLACED, scheduler.for_search())
        chosen, best = pool.chosen(_PLACED), whole.best
        if len(chosen) > 1:
            pieces = [Piece(sections[k].body.gates, shelf.best.body) for k, shelf in chosen.items()]
            with self._optional(lowering.PLAIN, "sections"):
                rewrite = joined(pieces, start.body.num_wires)
                best = admit(start, rewrite, _PLACED, self._runner.log, Deadline())
                best.credit.update(added(*(shelf.best.credit for shelf in chosen.values())))
        return best

    def _finished(self, pool: Pool, shelf: Shelf, scheduler: Scheduler) -> Candidate:
        """The shelf's best when its time is up, with the gates ordered for the least depth."""
        pool[stage := shelf.best.stage] = {_WHOLE: shelf}
        self._work(pool, stage, scheduler.for_search())
        best = shelf.best
        is_ordered = ORDER.when.holds(best.problem.cost.kind, best.traits)
        turn = is_ordered and scheduler.next_turn([Offer(Arm(ORDER), best, due=True)])
        return cheapest([best, self._turn(turn, scheduler)[0] or best]) if turn else best

    def _work(
        self,
        pool: Pool,
        stage: Stage,
        scheduler: Scheduler,
        wanted: Callable[[Offer], bool] | None = None,
    ) -> None:
        """Until the time is up, or no pass has anything left to try."""
        while turn := scheduler.next_turn(filter(wanted, pool.offers(stage))):
            pool.take(stage, turn, *self._turn(turn, scheduler))
            if self._progress and stage.placed and turn.offer.source.stage == stage:
                self._progress(sum(shelf.best.size for shelf in pool.chosen(stage).values()))

    def _turn(self, turn: Turn, scheduler: Scheduler) -> tuple[Candidate | None, bool]:
        """What was admitted, and whether the pass reached every region."""
        began, found, reached = time.monotonic(), None, 1.0
        try:
            found, reached = self._runner.run(turn)
        except EgglogError as error:
            self.warnings.append(f"{error}; going on with the backtracking engine")
            self.engine = "backtrack"
        scheduler.record(turn, time.monotonic() - began, reached)
        return found, reached == 1

    def _opened(self, form: Candidate) -> Shelf:
        return self._shelf([self._runner.apply(lowering.TEXTBOOK, form)], form)

    def _shelf(
        self, inputs: Sequence[Candidate], form: Candidate | None = None, origin: Arm | None = None
    ) -> Shelf:
        def is_on(row: Pass) -> bool:
            return row.engine in (None, self.engine) and row.name not in self._runner.log.refuted

        return Shelf(self._rows, is_on, inputs, form, origin)

    @contextmanager
    def _optional(self, row: Pass, name: str = "") -> Iterator[None]:
        """For a step that the result can do without. If it is wrong, it is dropped."""
        try:
            with suppress(UndecidedError):
                yield
        except CheckError as error:
            self._runner.log.refute(name or row.name, error)
