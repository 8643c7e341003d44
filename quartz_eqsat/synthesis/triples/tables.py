"""All that there is to know about three wires.

A parity of them is a number from 1 to 7, and a set of parities has bit p - 1 for parity p. A basis
is the three wires' parities, three bits each. Move m is a cx onto wire `m >> 1`.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

UNITS = 1 | 2 << 3 | 4 << 6
CONTROLS = 1, 2, 0, 2, 0, 1
# The sets whose parities add up to zero: a z on each of them does nothing. Nor does an s on all.
NULL_SETS = 0, 7, 25, 30, 42, 45, 51, 52, 75, 76, 82, 85, 97, 102, 120, 127

_FAR = 99


@cache
def distances() -> NDArray[np.int8]:
    """At [basis, set]: the fewest cx that lead to `UNITS` and show each parity of the set."""
    bases, sets = np.arange(512), np.arange(128)
    rows = [bases >> 3 * wire & 7 for wire in range(3)]
    left = sets & ~((1 << rows[0] | 1 << rows[1] | 1 << rows[2]) >> 1)[:, None]
    after = np.array([bases ^ rows[c] << 3 * (move >> 1) for move, c in enumerate(CONTROLS)])
    steps = after[:, :, None] * 128 + left
    table = np.full((512, 128), _FAR, np.int8)
    table[UNITS, left[UNITS] == 0] = 0
    while ((nearer := table.take(steps).min(axis=0) + 1) < table).any():
        np.minimum(table, nearer, out=table)
    return table
