"""Annealing one stretch of a circuit at a time, so that no gain is undone by another's heat."""

from __future__ import annotations

from random import Random

from quartz_eqsat.deadline import Deadline

ZONES = (20, 40)
STEPS = 8
TRIES = 40
HOT = (0.3, 0.6)
COLD = 0.15


def anneal(walk, atlas, rng: Random, deadline: Deadline) -> int:
    size = min(rng.choice(ZONES), len(walk))
    length = size / max(1, len(walk))
    zone = (rng.random(), length)
    hot = rng.uniform(*HOT)
    count = size * TRIES // STEPS
    best, lowest = walk.save(), walk.energy
    for step in range(STEPS):
        temperature = hot + (COLD - hot) * step / (STEPS - 1)
        walk.step(count, temperature, zone, rng)
        atlas.learn(count, rng, deadline)
        if walk.energy < lowest + 1e-6:
            best, lowest = walk.save(), walk.energy
    walk.restore(best)
    return count * STEPS
