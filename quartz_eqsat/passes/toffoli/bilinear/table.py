"""Blocks of ccz as bilinear maps, and Karatsuba's step on them.

If the wires fall into three registers a, b and c, with one operand of each ccz in each, the block
multiplies a state by -1 to the sum of `a[i] * b[j] * table[i][j]`. An entry is a parity of c.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from quartz_eqsat.algebra.gf2 import combine, ones, run, units
from quartz_eqsat.algebra.parities import Parities, unit_labels
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.wires import wires_in

Table = tuple[tuple[int, ...], ...]
Product = tuple[int, int, int]  # A ccz, as one parity of each register.
Registers = tuple[Sequence[int], Sequence[int], Sequence[int]]

_SPARSEST = 16  # A table with under one entry in this many is not worth building.


@dataclass(frozen=True)
class Bilinear:
    """A block is `before`, the table, `rest`, then `after`. `count` ccz went into the table."""

    before: list[Gate]
    table: Table
    registers: Registers
    rest: list[Gate]
    after: list[Gate]
    count: int

    def final(self) -> list[int] | None:
        """The linear map of `rest`, if that is nothing but cx within the third register."""
        index = {wire: position for position, wire in enumerate(self.registers[2])}
        if any(gate.name != "cx" or not index.keys() >= set(gate.qubits) for gate in self.rest):
            return None
        network = [(index[gate.qubits[0]], index[gate.qubits[1]]) for gate in self.rest]
        return run(network, units(len(index)))


class Part(NamedTuple):
    """A smaller table, whose rows and columns are these parities of a and of b."""

    rows: list[int]
    columns: list[int]
    table: Table


def entries(table: Table) -> int:
    return sum(len(row) - row.count(0) for row in table)


def bilinear_of(block: Sequence[Gate]) -> Bilinear | None:
    """The bilinear part of a block of x, rz, cx and ccz, if it is dense enough to be of use."""
    before, gates = _peel(block)
    after, gates = (part[::-1] for part in _peel(gates[::-1]))
    wires = wires_in(gates)
    held = Parities(wires, unit_labels())
    products: dict[int, list[int]] = {}
    for index, gate in enumerate(gates):
        held.apply(gate)
        if gate.name == "ccz" and not any(held[wire] & 1 for wire in gate.qubits):
            products[index] = [held[wire] >> 1 for wire in gate.qubits]
    ordered = {index: sorted(product) for index, product in products.items()}
    masks, products = max(map(_separate, (products, ordered)), key=lambda found: len(found[1]))

    # The entries are parities of the register with the most cx, or else of the widest.
    weights = [sum(p[axis].bit_count() for p in products.values()) for axis in range(3)]
    a, b, c = sorted(range(3), key=lambda axis: (weights[axis], masks[axis].bit_count()))
    if not 0 < masks[a].bit_count() * masks[b].bit_count() <= _SPARSEST * len(products):
        return None
    position = {bit: index for mask in masks for index, bit in enumerate(ones(mask))}
    table = [[0] * masks[b].bit_count() for _ in ones(masks[a])]
    local = [1 << position.get(bit, 0) for bit in range(len(wires))]
    for product in products.values():
        entry = combine(product[c], local)
        for i in ones(product[a]):
            for j in ones(product[b]):
                table[position[i]][position[j]] ^= entry
    first, second, third = ([wires[bit] for bit in ones(masks[axis])] for axis in (a, b, c))
    rest = [gate for index, gate in enumerate(gates) if index not in products]
    frozen = tuple(map(tuple, table))
    return Bilinear(before, frozen, (first, second, third), rest, after, len(products))


def _peel(gates: Sequence[Gate]) -> tuple[list[Gate], list[Gate]]:
    """The gates that need follow no ccz, and the others."""
    free: list[Gate] = []
    others: list[Gate] = []
    reached: set[int] = set()
    for gate in gates:
        if gate.name != "ccz" and reached.isdisjoint(gate.qubits):
            free.append(gate)
        else:
            others.append(gate)
            reached.update(gate.qubits)
    return free, others


def _separate(products: dict[int, list[int]]) -> tuple[list[int], dict[int, list[int]]]:
    """Three disjoint masks, and the products whose operands lie in them in order."""
    a = b = c = 0
    kept = {}
    for index, (u, v, w) in products.items():
        x, y, z = a | u, b | v, c | w
        if not (x & y or x & z or y & z):
            a, b, c, kept[index] = x, y, z, products[index]
    return [a, b, c], kept


def split(table: Table) -> list[Part] | None:
    """Karatsuba's step: parts that add up to the table with fewer entries, if there are any.

    Rows are paired with their neighbours, and columns too. Where `a b'` and `a' b` have the same
    entry, the one product `(a + a')(b + b')` stands for both, and `a b` and `a' b'` correct it.
    """
    if len(table) < 2 or len(table[0]) < 2:
        return None
    rows, columns = units(len(table)), units(len(table[0]))
    options = (
        _pair_up(Part(rows, columns, table)),
        _pair_up(Part(rows, columns[::-1], tuple(row[::-1] for row in table))),
    )
    size, best = min((sum(entries(p.table) for p in parts), i) for i, parts in enumerate(options))
    return options[best] if size < entries(table) else None


def _pair_up(whole: Part) -> list[Part]:
    """An odd row or column is paired with the parity 0, whose entries can be anything."""
    rows, columns = ([*side, 0] for side in (whole.rows, whole.columns))
    table = [[*row, 0] for row in (*whole.table, (0,) * len(whole.columns))]
    down, across = range(0, len(whole.rows), 2), range(0, len(whole.columns), 2)
    shared = {
        (i, j): table[i][j + 1] if columns[j + 1] else table[i + 1][j] for i in down for j in across
    }
    parts = [
        _trim(
            [rows[i] ^ rows[i + 1] for i in down],
            [columns[j] ^ columns[j + 1] for j in across],
            [[shared[i, j] for j in across] for i in down],
        )
    ]
    for x, y in ((0, 0), (1, 1), (1, 0)):
        corrections = [[table[i + x][j + y] ^ shared[i, j] for j in across] for i in down]
        parts.append(
            _trim([rows[i + x] for i in down], [columns[j + y] for j in across], corrections)
        )
    return [part for part in parts if part.table]


def _trim(rows: list[int], columns: list[int], table: list[list[int]]) -> Part:
    """Without the rows and columns that add nothing."""
    across = [j for j, parity in enumerate(columns) if parity]
    down = [i for i, parity in enumerate(rows) if parity and any(table[i][j] for j in across)]
    across = [j for j in across if any(table[i][j] for i in down)]
    kept = tuple(tuple([table[i][j] for j in across]) for i in down)
    return Part([rows[i] for i in down], [columns[j] for j in across], kept)


def products_of(table: Table) -> list[Product]:
    """The table as a sum of products, by Karatsuba's step for as long as it helps."""
    if parts := split(table):
        merged: dict[tuple[int, int], int] = {}
        for rows, columns, part in parts:
            for u, v, w in products_of(part):
                key = combine(u, rows), combine(v, columns)
                merged[key] = merged.get(key, 0) ^ w
        return [(u, v, w) for (u, v), w in merged.items() if w]
    products = [(1 << i, 1 << j, w) for i, row in enumerate(table) for j, w in enumerate(row) if w]
    return _merge(_merge(products, 0), 1)


def _merge(products: list[Product], axis: int) -> list[Product]:
    """Make one product of those that differ only in their parity of a (axis 0) or of b (1)."""
    sums: dict[tuple[int, int], int] = {}
    for product in products:
        key = product[1 - axis], product[2]
        sums[key] = sums.get(key, 0) ^ product[axis]
    return [(other, s, w) if axis else (s, other, w) for (other, w), s in sums.items() if s]
