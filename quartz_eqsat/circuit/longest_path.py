"""The depth of a packed list, in a compiled loop."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from quartz_eqsat.circuit.packed import Codes
from quartz_eqsat.compiled import Words, kernel

Times = NDArray[np.float64]


def longest_path(codes: Codes, wires: Sequence[Sequence[int]], durations: Sequence[float]) -> float:
    """An item with the code k takes `durations[k]` on `wires[k]`."""
    starts = np.cumsum([0, *map(len, wires)], dtype=np.int64)
    flat = np.fromiter(chain.from_iterable(wires), np.int64, starts[-1])
    times = np.zeros(flat.max(initial=0) + 1)
    _advance(codes, starts, flat, np.array(durations, np.float64), times)
    return float(times.max())


@kernel("void(i4[::1], i8[::1], i8[::1], f8[::1], f8[::1])")
def _advance(codes: Codes, starts: Words, wires: Words, durations: Times, times: Times) -> None:
    for code in codes:
        begin = 0.0
        for k in range(starts[code], starts[code + 1]):
            begin = max(begin, times[wires[k]])
        for k in range(starts[code], starts[code + 1]):
            times[wires[k]] = begin + durations[code]
