"""Networks of cx and few ccz for a bilinear table.

A small table gets a search: for sums with few products, then for a cheap way through each. A large
one is split by Karatsuba's step, in place, and its parts are brought onto wires one at a time.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.toffoli import rank
from quartz_eqsat.passes.toffoli.bilinear import (
    Part,
    Product,
    Registers,
    Table,
    entries,
    products_of,
    split,
)
from quartz_eqsat.passes.toffoli.linear import Cx, ones, units
from quartz_eqsat.passes.toffoli.schedule import Finals, Schedule, plan, refine

_WIDEST = 24  # The most wires in the third register of a table that is searched.
_SEARCHES = 4  # Of the distinct small parts of a large table, this many share the effort.
CFG = dict(steps=3500, first=6, keep=3, img=1, count=14, log=0)


@dataclass(frozen=True)
class Multiplier:
    """`ccz_price` is in cx. `effort` is roughly seconds, but the work it buys needs no clock."""

    ccz_price: float
    effort: float
    rng: random.Random
    deadline: Deadline
    solved: dict[Table, list[Gate] | None] = field(default_factory=dict)

    def can_gain(self, table: Table, count: int) -> bool:
        """A quick guess at whether the table needs fewer than `count` products."""
        if max(len(table), len(table[0])) > rank.LARGEST:
            return split(table) is not None and entries(table) < 2 * count
        if len(products_of(table)) < count:
            return True
        return count > 2 * len(table) and rank.symmetric_order(table) is not None

    def search(self, table: Table, final: Sequence[int], effort: float) -> list[Gate] | None:
        """The table and then the map `final` of the third register, on wires numbered in a row."""
        if max(len(table), len(table[0])) > rank.LARGEST or len(final) > _WIDEST:
            return None
        order = rank.symmetric_order(table)
        if order is None:
            sums = [products_of(table)]
        else:
            table = tuple(tuple(row[j] for j in order) for row in table)
            sums = self._sums(table, effort)
        finals = units(len(table)), units(len(table[0])), final
        if (best := self._race(sums, finals, effort)) is None:
            return None
        rows, columns = len(table), len(table[0])
        wires = [*range(rows), *(rows + j for j in order or range(columns))]
        return renumber(best.gates(), wires + [len(wires) + k for k in range(len(final))])

    def _sums(self, table: Table, effort: float) -> list[list[Product]]:
        """Sums of products for a symmetric table, the most promising first."""
        steps = min(int(effort * CFG["steps"]) + 1, 12 * 3 ** len(table))
        sums = sorted(
            rank.low_rank_sums(table, steps, self.rng, self.deadline.share(0.45)), key=len
        )
        matrices = rank.symmetrisers(table)
        for products in sums[: 3 + int(4 * effort)] * CFG["img"]:
            sums += rank.sparse_images(table, matrices, products)
        distinct = dict.fromkeys(map(tuple, sums))
        return sorted(map(list, distinct), key=self._promise)

    def _promise(self, products: Iterable[Product]) -> float:
        return sum(
            self.ccz_price + sum(p.bit_count() ** 0.5 for p in product) for product in products
        )

    def _race(self, sums: list[list[Product]], finals: Finals, effort: float) -> Schedule | None:
        """Successive halving: ever wider beams for ever fewer of the sums."""
        if not sums:
            return None
        # A step of a beam costs about as much as 25 more states in it.
        work = effort * 25_000 / (len(sums[0]) + 10) * CFG.get("w", 1)
        entrants = sums[: max(1, min(24, int(work / 130)))]
        best: dict[int, Schedule] = {}
        alive = list(range(len(entrants)))
        for _ in range(3):
            width = max(4, min(int(work / 4 / len(alive)) - 25, 1000))
            for index in alive:
                if found := plan(entrants[index], finals, width, self.rng, self.deadline):
                    best[index] = min(found, best.get(index, found), key=Schedule.moves)
            alive = sorted(best, key=lambda index: self._price(best[index]))
            if CFG["log"]:
                print(width, [(i, len(best[i].products), best[i].moves()) for i in alive])
            alive = alive[: max(1, len(alive) // 3 ** (_ + 1))]
            if not alive:
                return None
        winner = best[alive[0]]
        for _ in range(2):
            winner = refine(winner, max(4, min(int(work / 6), 1000)), self.rng, self.deadline)
        if CFG["log"]:
            print(winner.moves())
        return winner

    def _price(self, schedule: Schedule) -> float:
        return self.ccz_price * len(schedule.products) + schedule.moves()

    def network(self, table: Table, registers: Registers) -> list[Gate] | None:
        """Gates for the table that leave the wires as they were, or None past the deadline."""
        if self.deadline.expired():
            return None
        gates: list[Gate] = []
        for part in split(table) or _single_products(table):
            inner = self._part(part, registers)
            if inner is None:
                return None
            gates += inner
        return gates

    def _part(self, part: Part, registers: Registers) -> list[Gate] | None:
        values = list(dict.fromkeys(entry for row in part.table for entry in row))
        moves: list[Gate] = []
        wires, coordinates = [], []
        for vectors, register in zip((part.rows, part.columns, values), registers, strict=True):
            network, used, local = _gather(vectors)
            moves += [Gate("cx", (register[c], register[t])) for c, t in network]
            wires.append([register[index] for index in used])
            coordinates.append(local)
        renamed = dict(zip(values, coordinates[2], strict=True))
        table = tuple(tuple([renamed[entry] for entry in row]) for row in part.table)
        if table not in self.solved:
            self.solved[table] = self._solve(table, len(wires[2]))
        if (inner := self.solved[table]) is None:
            return None
        return moves + renumber(inner, [wire for group in wires for wire in group]) + moves[::-1]

    def _solve(self, table: Table, depth: int) -> list[Gate] | None:
        if table == ((1,),):
            return [Gate("ccz", (0, 1, 2))]
        rows, columns = len(table), len(table[0])
        gates = None
        if min(rows, columns) > 2 and self.deadline.remaining() > self.effort / 2:
            searched = sum(2 < len(other) <= rank.LARGEST for other in self.solved)
            if searched < _SEARCHES:
                gates = self.search(table, units(depth), self.effort / _SEARCHES)
        end = rows + columns
        return gates or self.network(
            table, (range(rows), range(rows, end), range(end, end + depth))
        )


def _single_products(table: Table) -> list[Part]:
    return [Part([u], [v], ((w,),)) for u, v, w in products_of(table)]


def renumber(gates: Iterable[Gate], wires: Sequence[int]) -> list[Gate]:
    return [Gate(name, tuple([wires[q] for q in qubits])) for name, qubits, _ in gates]


def _gather(vectors: Sequence[int]) -> tuple[list[Cx], list[int], list[int]]:
    """cx that put a basis of these parities on wires; those wires; the parities in that basis.

    The basis is the parities that do not depend on earlier ones, so independent ones become units.
    """
    left = list(vectors)
    network: list[Cx] = []
    used: list[int] = []
    taken = 0
    for index in range(len(left)):
        vector = left[index]
        if free := vector & ~taken:
            later = [other for other in left[index + 1 :] if other & free]
            target = min(ones(free), key=lambda wire: _growth(later, vector, 1 << wire))
            others = vector ^ 1 << target
            network += [(control, target) for control in ones(others)]
            left = [other ^ others if other >> target & 1 else other for other in left]
            used.append(target)
            taken |= 1 << target
    position = {wire: 1 << index for index, wire in enumerate(used)}
    return network, used, [sum(position[wire] for wire in ones(vector)) for vector in left]


def _growth(vectors: Sequence[int], new: int, wire: int) -> int:
    """How much heavier these parities get when the wire with this mask takes the parity `new`."""
    return sum([(v ^ new ^ wire).bit_count() - v.bit_count() for v in vectors if v & wire])
