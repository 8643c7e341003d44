"""The main loop: passes propose, checks admit, and extraction chooses."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from quartz_eqsat.egraph.choices import Bounds, cheapest_mixture
from quartz_eqsat.optimizer.candidate import Candidate, joined
from quartz_eqsat.optimizer.lowering import Lowering
from quartz_eqsat.optimizer.runner import Runner
from quartz_eqsat.optimizer.scheduler import Arm, Offer, Scheduler
from quartz_eqsat.optimizer.span import Span
from quartz_eqsat.optimizer.table import ORDER
from quartz_eqsat.passes.base import Role


@dataclass(frozen=True)
class Search:
    """One stage of a run, on equal bodies for each span between two cuts."""

    spans: Mapping[Bounds, Span]
    runner: Runner
    lowering: Lowering
    progress: Callable[[int], None] | None = None

    def run(self, scheduler: Scheduler) -> Candidate:
        """The cheapest mixture when time is up or no pass has anything left to try."""
        searching = scheduler.for_search()
        span_of = {arm: span for span in self.spans.values() for arm in span.arms}
        while turn := searching.next_turn(self._offers()):
            began, span = time.monotonic(), span_of[turn.arm]
            source = span.input_for(turn.arm)
            body, reached = self.runner.run(turn, source.body, source.goal)  # Propose and check.
            if body and turn.arm.row.role is Role.START:
                body = self.lowering.expanded(body)  # Regions that it did not reach or replace.
            gain = span.admit(turn, body, reached == 1)
            searching.record(turn, time.monotonic() - began, reached, gain)
            if turn.arm.row.name in self.runner.log.refuted:
                span.arms.remove(turn.arm)
            if self.progress and turn.arm.row.role is Role.IMPROVE:
                self.progress(sum(span.best.size for span in self._chosen()))
        return self._ordered(self.best(), scheduler)

    def best(self) -> Candidate:
        return joined([span.best for span in self._chosen()])

    def _chosen(self) -> list[Span]:
        costs = {bounds: span.best.value for bounds, span in self.spans.items()}
        return [self.spans[bounds] for bounds in cheapest_mixture(costs)]

    def _offers(self) -> Iterator[Offer]:
        chosen = self._chosen()
        others = sum(span.best.value for span in self.spans.values() if span not in chosen)
        gap = others / (sum(span.best.value for span in chosen) or 1) - 1
        for span in self.spans.values():
            yield from span.offers(None if span in chosen else gap)

    def _ordered(self, best: Candidate, scheduler: Scheduler) -> Candidate:
        began = time.monotonic()
        turn = scheduler.next_turn([Offer(Arm(ORDER), best.size, 0, due=True)])
        if turn is None:
            return best
        body, reached = self.runner.run(turn, best.body, best.goal)
        scheduler.record(turn, time.monotonic() - began, reached, 0)
        found = best.child(ORDER.name, body) if body else best
        return min(best, found, key=lambda candidate: candidate.rank)
