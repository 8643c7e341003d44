"""A search for few products that add up to a symmetric table.

The products tried are `l(a) * l(b)` for every parity l. Like the simplex method, the search keeps
a basis of them in which the table has few nonzero coefficients, and pivots. Two products outside
it whose difference lies within the nonzero part can replace all the products of that difference
that have one coefficient.
"""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np
from numpy.typing import NDArray

from quartz_eqsat.algebra.gf2 import combine, eliminate, ones
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.toffoli.bilinear.subfields import Field
from quartz_eqsat.passes.toffoli.bilinear.table import Product, Table, split

LARGEST = 10  # The basis has n (n + 1) / 2 products, and a set of them must fit in 64 bits.
_SLACK = 3  # How far above its best a walk may wander.
_INDEX_BITS = 12
_PATIENCE = 15  # A walk ends after this many steps a product without a gain.

Masks = NDArray[np.uint64]


def _symmetrisers(table: Table) -> Masks:
    """Matrices P, as [matrix, row], that make `table @ P` symmetric: at most 2^LARGEST of them."""
    size, bits = len(table), max(map(max, table)).bit_length()
    effects = [
        sum(table[i][k] << bits * (min(i, j) * size + max(i, j)) for i in range(size) if i != j)
        for k in range(size)
        for j in range(size)
    ]
    matrices = np.zeros((1, size), dtype=np.uint64)
    for solution in sorted(eliminate(effects)[1], key=int.bit_count)[:LARGEST]:
        rows = [solution >> size * k & (1 << size) - 1 for k in range(size)]
        matrices = np.concatenate([matrices, matrices ^ np.array(rows, dtype=np.uint64)])
    return matrices[1:]


def symmetric_order(table: Table) -> list[int] | None:
    """An order of the columns that makes a small square table symmetric, if one is found."""
    size = len(table)
    if size != len(table[0]) or not 2 < size <= LARGEST:
        return None
    if _is_symmetric(table):
        return list(range(size))
    matrices = _symmetrisers(table)
    for rows in matrices[(np.bitwise_count(matrices) == 1).all(axis=1)].tolist():
        if len(set(rows)) == size:
            return [rows.index(1 << column) for column in range(size)]
    return None


class _ProductBasis:
    """`parities[k]` has the coefficient `entries[k]`; `sums[l]` is l's product in this basis.

    A product's price is 1, plus `heaviness` times the logarithm of its parity's weight.
    """

    def __init__(self, table: Table, heaviness: float) -> None:
        pairs = [(i, j) for i in range(len(table)) for j in range(i + 1)]
        self.parities = [1 << i | 1 << j for i, j in pairs]
        self.entries = [
            table[i][j] if i != j else combine((1 << len(table)) - 1, table[i]) for i, j in pairs
        ]
        self.all = np.arange(1 << len(table), dtype=np.uint64)
        self.sums = np.zeros_like(self.all)
        self.prices = 1 + heaviness * np.log(np.maximum(np.bitwise_count(self.all), 1), dtype=float)
        for k, (i, j) in enumerate(pairs):
            other = self.all >> j if i != j else np.bitwise_count(self.all)
            self.sums |= (self.all >> i & other & 1) << k

    def pivot(self, parity: int, slots: int) -> None:
        """Put this parity in the place of one of `slots` that its product uses."""
        uses = int(self.sums[parity])
        slot = (uses & slots).bit_length() - 1
        others = uses ^ 1 << slot
        self.sums ^= (self.sums >> slot & 1) * np.uint64(others)
        self.parities[slot] = parity
        if entry := self.entries[slot]:
            for other in ones(others):
                self.entries[other] ^= entry

    def include(self, parities: Sequence[int]) -> None:
        free = -1
        for parity in parities:
            if int(self.sums[parity]) & free:
                self.pivot(parity, free)
                free &= ~int(self.sums[parity])

    def products(self) -> list[Product]:
        return sorted((p, p, w) for p, w in zip(self.parities, self.entries, strict=True) if w)

    def price(self) -> float:
        used = [parity for parity, entry in zip(self.parities, self.entries, strict=True) if entry]
        return float(self.prices[used].sum())

    def step(self, temperature: float, rng: random.Random, noise: np.random.Generator) -> bool:
        """Make one exchange, the better ones more often. False if there is none."""
        classes: dict[int, int] = {}
        for slot, entry in enumerate(self.entries):
            classes[entry] = classes.get(entry, 0) | 1 << slot
        unused = classes.pop(0, 0)
        # Sorting brings together the products that agree outside the nonzero part. The bits
        # under the hash hold the parity, scrambled so that ties fall differently each time.
        scramble = rng.randrange(len(self.all))
        hashes = (self.sums & np.uint64(unused)) * np.uint64(rng.getrandbits(64) | 1)
        keys = np.sort(hashes >> _INDEX_BITS << _INDEX_BITS | self.all ^ scramble)
        order, hashes = (keys & len(self.all) - 1 ^ scramble).astype(np.intp), keys >> _INDEX_BITS
        tied = np.flatnonzero(hashes[1:] == hashes[:-1])
        inside = order[: np.searchsorted(hashes, np.uint64(1))]
        tied, inside = tied[tied >= len(inside)], inside[np.bitwise_count(self.sums[inside]) > 1]
        first = np.concatenate([inside, order[tied]])
        second = np.concatenate([inside * 0, order[tied + 1]])
        if not len(first):
            return False
        differences = self.sums[first] ^ self.sums[second]
        repeated = np.array([c for c in classes.values() if c & c - 1], dtype=np.uint64)
        saved = np.bitwise_count(repeated[:, None] & differences).max(axis=0, initial=1)
        pick = np.argmax(temperature * noise.gumbel(size=len(first)) + saved - (second > 0))
        difference, most = int(differences[pick]), int(saved[pick])
        dropped = [c for c in classes.values() if (c & difference).bit_count() == most]
        if difference & unused or not dropped:  # The hashes collided.
            return False
        if second[pick]:
            self.pivot(int(second[pick]), unused)
        rivals = [rng.choice(dropped) & difference for _ in range(2)]
        heaviest = max(rivals, key=lambda c: sum([self.parities[k].bit_count() for k in ones(c)]))
        self.pivot(int(first[pick]), heaviest)
        return True


def low_rank_sums(
    table: Table, heaviness: float, steps: int, rng: random.Random, deadline: Deadline
) -> Iterator[list[Product]]:
    """The best sums that short walks meet.

    They start in turn from Karatsuba's step, from interpolation, and from the table as it is.
    """
    noise = np.random.default_rng(rng.getrandbits(64))
    field = Field.of(_symmetrisers(table).tolist())
    for walk in count():
        if steps <= 0 or deadline.expired():
            return
        basis = _ProductBasis(table, heaviness)
        if walk % 3 == 0:
            basis.include(_nested_parities(table, heaviness, rng, deadline))
            steps -= len(table) ** 2
        elif walk % 3 == 1 and field:
            basis.include(field.interpolation(rng))
        best, idle, temperature = basis.products(), 0, rng.uniform(0.15, 0.3)
        rank, lowest = len(best), basis.price()
        while steps > 0 and idle < _PATIENCE * len(best) and not deadline.expired():
            steps, idle = steps - 1, idle + 1
            if not basis.step(temperature if rank < len(best) + _SLACK else 0.15, rng, noise):
                break
            rank = len(basis.entries) - basis.entries.count(0)
            if rank <= len(best) + 1 and (price := basis.price()) < lowest - 1e-9:
                best, lowest, idle = basis.products(), price, 0
        yield best


def _nested_parities(
    table: Table, heaviness: float, rng: random.Random, deadline: Deadline
) -> list[int]:
    """The parities of a sum for each of Karatsuba's parts. Parts of one size share theirs."""
    found: dict[int, list[int]] = {}
    parities = []
    for rows, columns, part in split(table) or ():
        if rows == columns and _is_symmetric(part):
            if len(part) not in found:
                sums = (
                    low_rank_sums(part, heaviness, 5 * len(part) ** 2, rng, deadline)
                    if len(part) > 2
                    else ()
                )
                best = min(sums, key=len, default=_ProductBasis(part, heaviness).products())
                found[len(part)] = [u for u, _, _ in best]
            parities += [combine(parity, rows) for parity in found[len(part)]]
    return parities


def _is_symmetric(table: Table) -> bool:
    return table == tuple(zip(*table, strict=True))
