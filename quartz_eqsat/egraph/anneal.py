"""Annealing one zone of a circuit at a time, so that no gain is undone by another zone's heat."""

from __future__ import annotations

from collections.abc import Iterator
from random import Random
from typing import Any, Protocol

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.egraph.atlas import Atlas
from quartz_eqsat.problem.cost import Score

TRIES = 40  # Windows tried for each gate in a full sweep.
ZONES = (20, 40)
STEPS = 8
HOT = (0.2, 0.5)
COLD = 0.12


class Walk(Protocol):
    """A circuit that changes by replacing windows. `state` has a `copy` method."""

    state: Any
    replacements: int

    def __len__(self) -> int: ...

    def body(self) -> Body: ...

    def score(self) -> Score: ...

    def step(self, count: int, temperature: float, zone: tuple[float, float], rng: Random) -> None:
        """Try `count` windows that start in `zone`, a (start, length) share of the circuit.

        An alternative that adds the energy e is taken with probability exp(-e / temperature).
        """


def sweep(
    walk: Walk, atlas: Atlas, effort: float, rng: Random, deadline: Deadline, share: float = 1.0
) -> Iterator[int]:
    """Heat and cool `share` of the zones, keeping each one's best. Yields its windows tried.

    `effort` scales the windows tried and, since more of them can cool more, the heat.
    """
    zones = max(1, round(len(walk) / rng.choice(ZONES)))
    count = max(2, round(len(walk) / zones * TRIES * effort / STEPS))
    offset = rng.random()
    for index in range(max(1, round(zones * share))):
        best, lowest = walk.state.copy(), walk.score()
        hot = COLD + (rng.uniform(*HOT) - COLD) * effort
        for step in range(STEPS):
            if deadline.expired():
                walk.state = best
                return
            temperature = hot + (COLD - hot) * step / (STEPS - 1)
            walk.step(count, temperature, (offset + index / zones, 1 / zones), rng)
            atlas.learn(count, rng, deadline)
            if (score := walk.score()) <= lowest:
                best, lowest = walk.state.copy(), score
        walk.state = best
        yield count * STEPS
