"""The depth of a packed list, in a compiled loop."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from quartz_eqsat.circuit.columns import columns_of
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.packed import Codes, Packed
from quartz_eqsat.compiled import kernel

Times = NDArray[np.float64]


def longest_path(gates: Packed[Gate], duration: Callable[[Gate], float]) -> float:
    kinds, kind, starts, wires = columns_of(gates)
    times = np.zeros(wires.max(initial=0) + 1)
    durations = np.array(list(map(duration, kinds)), np.float64)[kind]
    _advance(gates.codes, starts, wires, durations, times)
    return float(times.max())


@kernel("void(i4[::1], i4[::1], i4[::1], f8[::1], f8[::1])")
def _advance(codes: Codes, starts: Codes, wires: Codes, durations: Times, times: Times) -> None:
    for code in codes:
        begin = 0.0
        for k in range(starts[code], starts[code + 1]):
            begin = max(begin, times[wires[k]])
        for k in range(starts[code], starts[code + 1]):
            times[wires[k]] = begin + durations[code]
