"""The pool: a shelf of candidates for each stage and span, and the cheapest mixture of spans."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from quartz_eqsat.problem.goal import Stage
from quartz_eqsat.search.candidate import Candidate
from quartz_eqsat.search.scheduler import Offer, Turn
from quartz_eqsat.search.shelf import Shelf

Bounds = tuple[int, int]  # The numbers of the two cuts that a span lies between.
WHOLE = (0, 1)  # The one span of a body that is not cut.

_UNCHOSEN = 0.3  # The most that a span counts if the cheapest mixture leaves it out.
_DOUBTFUL = 0.06  # If such spans are this far behind, they count half of that.


class Pool(dict[Stage, dict[Bounds, Shelf]]):
    def chosen(self, stage: Stage) -> dict[Bounds, Shelf]:
        shelves = self[stage]
        if len(shelves) == 1:
            return shelves
        costs = {bounds: shelf.best.value for bounds, shelf in shelves.items()}
        return {bounds: shelves[bounds] for bounds in cheapest_mixture(costs)}

    def offers(self, stage: Stage) -> Iterator[Offer]:
        """Only a new start could help a span that is left out, so it is not polished."""
        shelves, chosen = self[stage], self.chosen(stage)
        others = sum(shelves[bounds].best.value for bounds in shelves.keys() - chosen.keys())
        gap = others / (sum(shelf.best.value for shelf in chosen.values()) or 1) - 1
        for bounds, shelf in shelves.items():
            share = 1.0 if bounds in chosen else _UNCHOSEN / (1 + (gap / _DOUBTFUL) ** 2)
            yield from shelf.offers(share, bounds in chosen)

    def take(self, stage: Stage, turn: Turn, found: Candidate | None, complete: bool) -> None:
        (shelf,) = (shelf for shelf in self[stage].values() if turn.arm in shelf.arms)
        shelf.take(turn, found, complete)


def cheapest_mixture(costs: Mapping[Bounds, float]) -> list[Bounds]:
    """The shortest path of spans from cut 0 to the last cut. Ties take long spans."""
    paths: dict[int, tuple[float, list[Bounds]]] = {0: (0.0, [])}
    for start, end in sorted(costs):
        total, spans = paths[start]
        path = total + costs[start, end] + 1e-6, [*spans, (start, end)]
        paths[end] = min(paths.get(end, path), path)
    return paths[max(paths)][1]
