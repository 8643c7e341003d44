"""All that there is to know about three wires.

A parity of them is a number from 1 to 7, and a set of parities has bit p - 1 for parity p. A basis
is the three wires' parities, three bits each. Move m is a cx onto wire `m >> 1`.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

SETS = 128
UNITS = 1 | 2 << 3 | 4 << 6
CONTROLS = 1, 2, 0, 2, 0, 1
# The sets whose parities add up to zero: a z on each of them does nothing. Nor does an s on all.
NULL_SETS = 0, 7, 25, 30, 42, 45, 51, 52, 75, 76, 82, 85, 97, 102, 120, 127

_FAR = 99


@cache
def distances() -> NDArray[np.int8]:
    """At [basis, set]: the fewest cx that lead to `UNITS` and show each parity of the set."""
    bases = np.arange(512)
    rows = [bases >> 3 * wire & 7 for wire in range(3)]
    after = [bases ^ rows[c] << 3 * (move >> 1) for move, c in enumerate(CONTROLS)]
    shown = (1 << rows[0] | 1 << rows[1] | 1 << rows[2]) >> 1
    return fewest_cx(np.array(after), shown, [UNITS]).reshape(512, SETS)


def fewest_cx(
    after: NDArray[np.int64], shown: NDArray[np.int64], goals: Sequence[int]
) -> NDArray[np.int8]:
    """At [basis * SETS + set, k]: the fewest cx that lead to `goals[k]` and show the set.

    The bases may be numbered in any way. `after[move, basis]` is the next one, and `shown[basis]`
    the set of its parities.
    """
    left = np.arange(SETS) & ~shown[:, None]
    steps = (after[:, :, None] * SETS + left).reshape(len(after), -1)
    table = np.full((len(shown) * SETS, len(goals)), _FAR, np.int8)
    for k, goal in enumerate(goals):
        table[goal * SETS + np.flatnonzero(left[goal] == 0), k] = 0
    while ((nearer := table.take(steps, axis=0).min(axis=0) + 1) < table).any():
        np.minimum(table, nearer, out=table)
    return table
