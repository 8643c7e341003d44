"""A packed list's table as arrays, for a circuit so wide that few of its gates repeat."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.packed import Codes, Packed, distinct_of


class Columns(NamedTuple):
    """Gate k of the table is `kinds[kind[k]]`, but on `wires[starts[k] : starts[k + 1]]`.

    A *kind* is one of the gates that differ only in their wires.
    """

    kinds: list[Gate]
    kind: Codes
    starts: Codes
    wires: Codes


def columns_of(gates: Packed[Gate]) -> Columns:
    def make() -> Columns:
        table, qubits = gates.table, itemgetter(1)
        widths = np.fromiter(map(len, map(qubits, table)), np.int32, len(table))
        keys, kind = distinct_of(map(itemgetter(0, 2), table))
        places = np.zeros(len(keys), np.intp)
        places[kind] = np.arange(len(table))
        starts = np.r_[0, widths].cumsum(dtype=np.int32)
        wires = np.fromiter(chain.from_iterable(map(qubits, table)), np.int32, starts[-1])
        return Columns([table[place] for place in places.tolist()], kind, starts, wires)

    return gates.derived(Columns, make)


def by_kind(gates: Iterable[Gate]) -> Iterable[tuple[Gate, int]]:
    """Gates with their counts. One may stand for others on other wires."""
    if not isinstance(gates, Packed):
        return Counter(gates).items()
    kinds, kind, _, _ = columns_of(gates)
    counts = gates.derived(by_kind, lambda: np.bincount(kind[gates.codes], minlength=len(kinds)))
    return zip(kinds, counts.tolist(), strict=True)


def operands(columns: Columns) -> tuple[Codes, Codes]:
    """The first and the last wire of each gate."""
    return columns.wires[columns.starts[:-1]], columns.wires[columns.starts[1:] - 1]
