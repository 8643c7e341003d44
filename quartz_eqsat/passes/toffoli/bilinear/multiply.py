"""Networks of cx and few ccz for a bilinear table.

A small table gets a search: for sums with few products, then for a cheap way through each. A large
one is split by Karatsuba's step, in place, and its parts are brought onto wires one at a time.
"""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, field

from quartz_eqsat.algebra.gf2 import Cx, combine, inverse, ones, units
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.wires import renumbered
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.toffoli.bilinear import rank
from quartz_eqsat.passes.toffoli.bilinear.schedule import Finals, Schedule, plan, refine
from quartz_eqsat.passes.toffoli.bilinear.table import (
    Bilinear,
    Part,
    Product,
    Registers,
    Table,
    entries,
    products_of,
    split,
)

_WIDEST = 24  # The most wires in the third register of a table that is searched.
_SEARCHES = 5  # Of the distinct small parts of a large table, this many share the effort.
_RANK_STEPS = 4500  # For each unit of effort.
_BEAM_STATES = 18_000  # For each unit of effort; a step of a beam costs about 25 more states.
_WIDEST_BEAM = 1000
_HEAVINESS = 3.2  # Measured: the cx that a sum needs, for each unit of its parities' log weight.


def can_gain(table: Table, count: int) -> bool:
    """A quick guess at whether the table needs fewer than `count` products."""
    if not _is_small(table):
        return split(table) is not None and entries(table) < 2 * count
    if len(products_of(table)) < count:
        return True
    return count > 2 * len(table) and rank.symmetric_order(table) is not None


@dataclass(frozen=True)
class Multiplier:
    """`ccz_price` is in cx. `effort` is roughly seconds, but the work it buys needs no clock.

    Past the deadline there is no answer.
    """

    ccz_price: float
    effort: float
    rng: random.Random
    deadline: Deadline
    solved: dict[Table, list[Gate] | None] = field(default_factory=dict)

    def search(self, table: Table, final: Sequence[int], effort: float) -> list[Gate] | None:
        """The table and then the map `final` of the third register, on wires numbered in a row."""
        if not _is_small(table) or len(final) > _WIDEST:
            return None
        if self.deadline.expired():
            return None
        order = rank.symmetric_order(table)
        if order is None:
            sums = [products_of(table)]
        else:
            table = tuple(tuple(row[j] for j in order) for row in table)
            sums = self._sums(table, effort) or [products_of(table)]
        finals = units(len(table)), units(len(table[0])), final
        if (best := self._race(sums, finals, effort)) is None:
            return None
        rows, columns = len(table), len(table[0])
        wires = [*range(rows), *(rows + j for j in order or range(columns))]
        return renumbered(best.gates(), wires + [len(wires) + k for k in range(len(final))])

    def _sums(self, table: Table, effort: float) -> list[list[Product]]:
        """Sums of products for a symmetric table, the most promising first."""
        steps = min(int(effort * _RANK_STEPS) + 1, 5 * 3 ** len(table))
        heaviness = _HEAVINESS / (self.ccz_price + 2)
        sums = rank.low_rank_sums(table, heaviness, steps, self.rng, self.deadline)
        distinct = dict.fromkeys(map(tuple, sums))
        return sorted(
            map(list, distinct),
            key=lambda found: sum(1 + heaviness * math.log(u.bit_count()) for u, _, _ in found),
        )

    def _race(self, sums: list[list[Product]], finals: Finals, effort: float) -> Schedule | None:
        """Successive halving: ever wider beams for ever fewer of the sums."""
        best: dict[int, Schedule] = {}
        work = min(effort * _BEAM_STATES / (len(sums[0]) + 10), 8 * len(sums[0]) ** 2)
        alive = list(range(min(len(sums), 1 + int(work / 100), 30)))
        for _ in range(3 if work > 200 else 1):
            width = max(6, min(int(work / 3 / len(alive)) - 25, _WIDEST_BEAM))
            for index in alive:
                if found := plan(sums[index], finals, width, self.rng, self.deadline):
                    best[index] = min(found, best.get(index, found), key=Schedule.moves)
            ranking = sorted(best, key=lambda index: self._price(best[index]))
            alive = ranking[: 1 + len(alive) // 4] or alive
        if not best:
            return None
        winner = best[alive[0]]
        for _ in range(2 if work > 100 else 0):
            winner = refine(winner, min(int(work / 6), _WIDEST_BEAM), self.rng, self.deadline)
        return winner

    def _price(self, schedule: Schedule) -> float:
        return self.ccz_price * len(schedule.products) + schedule.moves()

    def network(self, table: Table, registers: Registers) -> list[Gate] | None:
        """Gates for the table that leave the wires as they were, or None if too late."""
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
        return moves + renumbered(inner, [wire for group in wires for wire in group]) + moves[::-1]

    def _solve(self, table: Table, depth: int) -> list[Gate] | None:
        if table == ((1,),):
            return [Gate("ccz", (0, 1, 2))]
        rows, columns = len(table), len(table[0])
        gates = None
        if min(rows, columns) > 2 and not self.deadline.expired():
            searched = sum(_is_small(other) and len(other) > 2 for other in self.solved)
            if searched < _SEARCHES:
                gates = self.search(table, units(depth), self.effort / 2 ** (searched + 1))
        end = rows + columns
        return gates or self.network(
            table, (range(rows), range(rows, end), range(end, end + depth))
        )


def _is_small(table: Table) -> bool:
    return max(len(table), len(table[0])) <= rank.LARGEST


def _single_products(table: Table) -> list[Part]:
    return [Part([u], [v], ((w,),)) for u, v, w in products_of(table)]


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


def rebuild(form: Bilinear, multiplier: Multiplier) -> list[Gate] | None:
    """Gates for the whole block."""
    table, registers, final = form.table, form.registers, form.final()
    wires = [wire for register in registers for wire in register]
    gates = multiplier.search(table, final or units(len(registers[2])), multiplier.effort)
    if gates is not None:
        return form.before + renumbered(gates, wires) + ([] if final else form.rest) + form.after

    # The table may come before the block's own cx or after them, where its entries are lighter.
    first, last = [], form.rest
    if final:
        rows = inverse(final)
        moved = {entry: combine(entry, rows) for entry in set().union(*table)}
        if sum(map(int.bit_count, moved.values())) < sum(map(int.bit_count, moved)):
            table = tuple(tuple([moved[entry] for entry in row]) for row in table)
            first, last = last, first
    gates = multiplier.network(table, registers)
    return None if gates is None else form.before + first + gates + last + form.after
