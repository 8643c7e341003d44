"""Many descents by TODD's move. Each starts again from some point on the best one so far."""

from __future__ import annotations

import random
from collections.abc import Sequence

import numpy as np

from quartz_eqsat.compiled import Words, random_state
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.toffoli.todd.moves import move

# These were fitted on multipliers in GF(2^4) to GF(2^10).
_AFRESH = 0.25  # The share of the descents that start from the beginning.
_CHOICES = 1, 1, 8, 1000  # How many gaining moves a descent compares at each step.
_PATIENCE = 3  # The moves without a gain that end a descent.
_WORK_PER_POINT = 300_000  # For one unit of effort. A move is its pairs times its variables.


def fewer_points(
    points: Sequence[int], size: int, effort: int, rng: random.Random, deadline: Deadline
) -> list[int]:
    """No more parities of `size` variables, with the same sum of cubes."""
    best, state = [np.array(points, np.int64)], random_state(rng)
    work, descents, choices = _WORK_PER_POINT * len(points) * effort, effort * len(points), 1
    while work > 0 and descents > 0 and not deadline.expired():
        path = best[: 1 if rng.random() < _AFRESH else 1 + rng.randrange(len(best))]
        work -= _descend(path, size, choices, state, deadline)
        if len(path[-1]) <= len(best[-1]):
            best = path
        descents, choices = descents - 1, rng.choice(_CHOICES)
    return list(best[-1].tolist())


def _descend(path: list[Words], size: int, choices: int, state: Words, deadline: Deadline) -> int:
    """Add each smaller set of points that the moves reach. Returns the work."""
    count, idle, work = len(path[-1]), 0, 0
    points = np.concatenate([path[-1], np.zeros(_PATIENCE + 2, np.int64)])
    while count > 0 and idle < _PATIENCE and not deadline.expired():
        work, idle = work + count * count * size, idle + 1
        count = move(points, count, size, choices, state)
        if 0 <= count < len(path[-1]):
            path.append(points[:count].copy())
            idle = 0
    return work
