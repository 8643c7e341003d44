"""TODD's move, compiled. A *point* is the parity of a t gate, as a mask of up to 48 variables.

Up to Clifford gates, commuting t gates count only through the sum of the cubes of their points.
Adding z to some of them keeps that sum if their squares add up to zero modulo z. An odd number of
them needs z itself as well. When two points differ by z and only one moves, they meet and cancel.

As in Vandaele's FastTODD, the squares are eliminated once for all z. What is left of each product
of z with a variable is hashed to one word, so one z takes an elimination of a few words.
"""

from __future__ import annotations

import numpy as np

from quartz_eqsat.compiled import Words, draw, kernel, lowest_bit

_SUBSETS = 12  # The random subsets tried for one z.


@kernel()
def _entry(a: int, b: int) -> int:
    """Its place in the triangle of a symmetric matrix."""
    return max(a, b) * (max(a, b) + 1) // 2 + min(a, b)


@kernel()
def _bit(row: Words, place: int) -> int:
    return int(row[place >> 6] >> (place & 63) & 1)


@kernel()
def _add(row: Words, other: Words) -> None:
    for word in range(len(row)):
        row[word] ^= other[word]


@kernel()
def _eliminate(points: Words, size: int, state: Words, hashes: Words, sums: Words) -> int:
    """Write each entry of a matrix as some squares, in `sums`, and a rest, hashed in `hashes`.

    After the entries, `sums` gets the subsets whose squares add up to zero. Returns where they end.
    """
    count, entries = len(points), len(hashes)
    split = entries + 63 >> 6
    rows = np.zeros((count, split + sums.shape[1]), np.int64)
    pivots, end = np.zeros(count, np.int64), entries
    for k in range(count):
        rows[k, split + (k >> 6)] = 1 << (k & 63)
        for a in range(size):
            if points[k] >> a & 1:
                part, start = points[k] & (2 << a) - 1, _entry(a, 0)
                rows[k, start >> 6] |= part << (start & 63)
                if (start & 63) + a > 63:
                    rows[k, (start >> 6) + 1] |= part >> 64 - (start & 63)
    for k in range(count):
        pivots[k] = -1
        for word in range(split):
            if rows[k, word]:
                pivots[k] = 64 * word + lowest_bit(rows[k, word])
        for other in range(count if pivots[k] >= 0 else 0):
            if other != k and _bit(rows[other], pivots[k]):
                _add(rows[other], rows[k])
    for entry in range(entries):
        hashes[entry] = draw(state) << 2 ^ draw(state)
    for k in range(count):
        if pivots[k] >= 0:
            total = hashes[pivots[k]]
            for word in range(split):
                bits = rows[k, word]
                while bits:
                    total ^= hashes[64 * word + lowest_bit(bits)]
                    bits &= bits - 1
            hashes[pivots[k]] = total
        _add(sums[pivots[k] if pivots[k] >= 0 else end], rows[k, split:])
        end += pivots[k] < 0
    return end


@kernel()
def _movable(z: int, rests: Words) -> int:
    """The parities whose products with z leave no rest. They go after `rests`; returns how many."""
    size, count = len(rests) // 2, 0
    rests[lowest_bit(z)] = 0  # The product of z with itself is zero, so one variable is spare.
    for a in range(size):
        rests[size + a] = 1 << a
    for a in range(size):
        rest, used = rests[a], rests[size + a]
        if rest:
            pivot = lowest_bit(rest)
            for b in range(a + 1, size):
                mask = -(rests[b] >> pivot & 1)
                rests[b] ^= rest & mask
                rests[size + b] ^= used & mask
        elif a != lowest_bit(z):
            rests[size + count] = used
            count += 1
    return count


@kernel()
def _subset(z: int, used: int, sums: Words, row: Words) -> None:
    """The squares that add up to the product of z with the parity `used`."""
    for word in range(len(row)):
        row[word] = 0
    while used:
        bits, a = z, lowest_bit(used)
        while bits:
            if lowest_bit(bits) != a:
                _add(row, sums[_entry(a, lowest_bit(bits))])
            bits &= bits - 1
        used &= used - 1


@kernel()
def _parity(row: Words) -> int:
    total = 0
    for word in row:
        total ^= word
    for shift in 32, 16, 8, 4, 2, 1:
        total ^= total >> shift
    return total & 1


@kernel("i8(i8[::1], i8, i8, i8, i8[::1])")
def move(points: Words, count: int, size: int, choices: int, state: Words) -> int:
    """Make the best of so many moves that gain, or else a random one that loses least.

    `points` has `count` of them, and room for two more. Returns their new number, or -1 if stuck.
    """
    entries, words = _entry(size, 0), count + 64 >> 6
    hashes, sums = np.zeros(entries, np.int64), np.zeros((entries + count, words), np.int64)
    free = _eliminate(points[:count], size, state, hashes, sums) - entries
    points[count] = 0
    products = np.zeros((count + 1, size), np.int64)
    for k in range(count):
        for b in range(size):
            for a in range(size if points[k] >> b & 1 else 0):
                products[k, a] ^= hashes[_entry(a, b)] if a != b else 0

    # The pairs of points, 0 included, are chained by their difference in a hash table.
    pairs, slots = count * (count + 1) // 2, 1
    while slots < 2 * pairs:
        slots *= 2
    heads, chain = np.zeros(slots, np.int32), np.zeros((pairs + 1, 3), np.int32)
    firsts, distinct, number = np.zeros(pairs, np.int32), 0, 0
    for i in range(count):
        for j in range(i + 1, count + 1):
            z, number = points[i] ^ points[j], number + 1
            slot = z * 0x2545F4914F6CDD1D >> 36 & slots - 1
            while (
                heads[slot] and points[chain[heads[slot], 0]] ^ points[chain[heads[slot], 1]] != z
            ):
                slot = slot + 1 & slots - 1
            if not heads[slot]:
                firsts[distinct], distinct = slot, distinct + 1
            chain[number, 0], chain[number, 1], chain[number, 2] = i, j, heads[slot]
            heads[slot] = number

    rests, found = np.zeros(2 * size, np.int64), np.zeros((size + 2, words), np.int64)
    trial, best = found[size], found[size + 1]
    most, shift, ties = -2, 0, 0
    for turn in range(distinct):
        pick = turn + draw(state) % (distinct - turn)
        head, firsts[pick] = heads[firsts[pick]], firsts[turn]
        i, j = chain[head, 0], chain[head, 1]
        z = points[i] ^ points[j]
        for a in range(size):
            rests[a] = products[i, a] ^ products[j, a]
        own, link, trivial = _movable(z, rests), head, -1
        while link:
            link, trivial = chain[link, 2], trivial + 1
        if own + free <= trivial:
            continue
        for k in range(own):
            _subset(z, rests[size + k], sums, found[k])
        gains = False
        for _ in range(min(_SUBSETS, 2 << min(8, own + free - trivial))):
            _subset(0, 0, sums, trial)
            for k in range(own + free):
                if draw(state) & 64:
                    _add(trial, found[k] if k < own else sums[entries + k - own])
            odd, link, lone = _parity(trial), head, 0
            gain = -odd
            while link:
                a, b = chain[link, 0], chain[link, 1]
                if b == count:
                    gain += _bit(trial, a) + 2 * (odd & ~_bit(trial, a))
                else:
                    gain += 2 * (_bit(trial, a) ^ _bit(trial, b))
                lone += _bit(trial, a) + _bit(trial, b)
                link = chain[link, 2]
            if gain <= 0:  # Exchanging the points of pairs changes nothing.
                for k in range(count):
                    lone -= _bit(trial, k)
                if not lone:
                    continue
            if gain >= most:
                ties = 1 if gain > most else ties + 1
                if not draw(state) % ties:
                    most, shift = gain, z
                    _subset(0, 0, sums, best)
                    _add(best, trial)
            gains |= gain > 0
        choices -= gains
        if choices <= 0:
            break
    if not shift:
        return -1

    for k in range(count):
        points[k] ^= shift * _bit(best, k)
    points[count], kept = shift * _parity(best), 0
    for k in range(count + 1):
        for other in range(k + 1, count + 1):
            if points[other] == points[k]:
                points[other] = points[k] = 0
        if points[k]:
            points[kept], kept = points[k], kept + 1
    return kept
