"""Choice by region: extraction over the paths that different passes give between the same cuts.

In the sequence language an e-class is what is left to apply. Each cut of a circuit is therefore an
e-class, and equal gates for the span between two cuts are one more path between their classes.
"""

from __future__ import annotations

from collections.abc import Mapping

from quartz_eqsat.egraph.extraction import with_distances

Bounds = tuple[int, int]


def cheapest_mixture(costs: Mapping[Bounds, float]) -> list[Bounds]:
    """Spans that lead from cut 0 to the last cut at the least total cost. Ties take long ones."""
    edges: dict[int, list[tuple[Bounds, int]]] = {}
    for bounds in costs:
        edges.setdefault(bounds[0], []).append((bounds, bounds[1]))
    end = max(end for _, end in costs)
    onward, _ = with_distances(edges, end, lambda bounds: costs[bounds] + 1e-6)
    path = [min(onward[0])[2]]
    while path[-1][1] != end:
        path.append(min(onward[path[-1][1]])[2])
    return path
