"""One pass over a skeleton: gather a block of cx on three wires, and write a best network for it.

The network must show each parity that has a rotation and that no wire holds elsewhere. Which those
are depends on a choice among the 32 ways to add s and z gates that change nothing.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from quartz_eqsat.compiled import Halves, Words, count_bits, draw, kernel
from quartz_eqsat.synthesis.triples.lift import LEAVE
from quartz_eqsat.synthesis.triples.tables import CONTROLS, NULL_SETS, UNITS
from quartz_eqsat.synthesis.triples.terms import HELD, OTHER, find, store, turned

Table = NDArray[np.int8]

_REACH = 40  # The most gates looked at for one block.
_LONGEST = 15  # The most gates in a block or a network, so a count fits four bits.
_NOISE = 20.0  # In cx, for each unit of heat. Fitted on the gf2 multipliers.
_OPEN, _READ, _SHUT = range(3)  # Once a gate outside has read a wire, the block may only read it.
_TAKEN = -1


@kernel()
def _link(gates: Halves, links: Halves, heads: Words) -> None:
    """The next gate on each of a gate's wires, and the first on each wire."""
    for wire in range(len(heads)):
        heads[wire] = len(gates)
    for k in range(len(gates) - 1, -1, -1):
        links[k, 0], heads[gates[k, 0]] = heads[gates[k, 0]], k
        if gates[k, 1] >= 0:
            links[k, 1], heads[gates[k, 1]] = heads[gates[k, 1]], k


@kernel()
def _after(gates: Halves, links: Halves, k: int, wire: int) -> int:
    return int(links[k, 0] if gates[k, 0] == wire else links[k, 1])


@kernel()
def _front(gates: Halves, links: Halves, heads: Words, wire: int) -> int:
    """The first gate on the wire that is still to be written."""
    while heads[wire] < len(gates) and links[heads[wire], 2] == _TAKEN:
        heads[wire] = _after(gates, links, heads[wire], wire)
    return int(heads[wire])


@kernel()
def _standing(gates: Halves, links: Halves, k: int, wire: int, end: int) -> int:
    """What the gates from k to `end` leave of a wire."""
    standing = _OPEN
    for _ in range(_REACH):
        if k == end:
            return standing
        if links[k, 2] != _TAKEN:
            if gates[k, 1] < 0 or gates[k, 1] == wire:
                break
            standing = _READ
        k = _after(gates, links, k, wire)
    return _SHUT


@kernel()
def _network(
    table: Table, basis: int, wanted: int, is_pair: bool, heat: float, moves: Words, state: Words
) -> int:
    """Put a random shortest way to `UNITS` in `moves`, and return its length.

    `heat` gives each step's odds of being a detour of one gate.
    """
    count = 0
    while table[basis, wanted]:
        distance = table[basis, wanted]
        wanted &= ~((1 << (basis & 7) | 1 << (basis >> 3 & 7) | 1 << (basis >> 6)) >> 1)
        luck, highest, best = draw(state), -1, basis
        strays = count + distance < _LONGEST and not is_pair and luck >> 42 < heat * (1 << 20)
        for move in range(6):
            after = basis ^ (basis >> 3 * CONTROLS[move] & 7) << 3 * (move >> 1)
            loss = table[after, wanted] + 1 - distance
            score = -1 if is_pair and move & 5 else (luck >> 7 * move & 127) + 128 * loss
            if loss <= strays and score > highest:
                moves[count], highest, best = move, score, after
        basis, count = best, count + 1
    return count


@kernel()
def _add_cliffords(
    table: Table, basis: int, fields: Words, is_pair: bool, price: float, heat: float, state: Words
) -> int:
    """Change the angles to some that cost least. Returns the parities that must then be shown."""
    odd = twos = fours = unseen = 0
    for p in range(7):
        odd |= (fields[p] & (1 | OTHER) != 0) << p
        twos |= (fields[p] >> 1 & 1) << p
        fours |= (fields[p] >> 2 & 1) << p
        unseen |= (fields[p] < HELD) << p
    lowest, choice, wanted = math.inf, 0, 0
    for k in range(2 if is_pair else 32):
        adds_s = 127 * (k >> 4)
        used = odd | twos ^ adds_s | fours ^ twos & adds_s ^ NULL_SETS[k & 15]
        cost = table[basis, used & unseen] + price * count_bits(used)
        if cost < lowest:
            cost += (1e-6 + heat * _NOISE / 1024) * (draw(state) & 1023)
        if cost < lowest:
            lowest, choice, wanted = cost, k, used & unseen
    for p in range(7):
        fields[p] = turned(fields[p], 2 * (choice >> 4) + 4 * (NULL_SETS[choice & 15] >> p & 1))
    return wanted


@kernel(
    "i8(i4[:, ::1], i4[:, ::1], i4[:, ::1], i8[::1], i8[:, ::1], i8[:, ::1],"
    " i1[:, ::1], f8, f8, i8[::1])"
)
def sweep(
    gates: Halves,
    result: Halves,
    links: Halves,
    labels: Words,
    marks: Words,
    terms: Words,
    table: Table,
    price: float,
    heat: float,
    state: Words,
) -> int:
    """Write the new skeleton backwards from the end of `result`, and return where it starts.

    So the next sweep goes the other way, from the `labels` that this one leaves. `price` is a
    rotation's, in cx. `links` is room to work in.
    """
    end, out = len(gates), len(result)
    heads, moves = np.zeros(len(labels), np.int64), np.zeros(_LONGEST, np.int64)
    wires, places, standings = np.zeros(3, np.int64), np.zeros(3, np.int64), np.zeros(3, np.int64)
    names, fields, old = np.zeros(7, np.int64), np.zeros(7, np.int64), np.zeros(7, np.int64)
    _link(gates, links, heads)
    for k in range(end):
        links[k, 2] = 0
    for first in range(end):
        if links[first, 2] == _TAKEN:
            continue
        if gates[first, 1] < 0:
            out, links[first, 2] = out - 1, _TAKEN
            result[out, 0], result[out, 1] = gates[first, 0], gates[first, 1]
            labels[gates[first, 0]] ^= marks[~gates[first, 1], 2]
            continue
        wires[0], wires[1], wires[2] = gates[first, 0], gates[first, 1], -1
        places[0], places[1], places[2] = first, first, end
        standings[0] = standings[1] = standings[2] = _OPEN
        basis, shown, count, luck = UNITS, 0, 0, draw(state)
        reach = _REACH if luck & 7 else 1 + (luck >> 3 & 3)
        for _ in range(reach if out > end - first + _LONGEST else 1):  # One gate cannot grow.
            k = min(places[0], places[1], places[2])
            if k == end or count == _LONGEST:
                break
            a, b = gates[k, 0], gates[k, 1]
            i = 0 if a == wires[0] else 1 if a == wires[1] else 2 if a == wires[2] else -1
            j = (
                -1
                if b < 0
                else 0
                if b == wires[0]
                else 1
                if b == wires[1]
                else 2
                if b == wires[2]
                else -1
            )
            is_left = links[k, 2] != _TAKEN
            if is_left and b >= 0 and wires[2] < 0 and min(i, j) < 0:
                luck >>= 2
                if luck & 48 and (j < 0 or standings[j] == _OPEN):
                    wire = a if i < 0 else b
                    front = _front(gates, links, heads, wire)
                    while gates[front, 1] < 0 and marks[~gates[front, 1], 0] != LEAVE:
                        out, links[front, 2] = out - 1, _TAKEN
                        result[out, 0], result[out, 1] = wire, gates[front, 1]
                        labels[wire] ^= marks[~gates[front, 1], 2]
                        front = _front(gates, links, heads, wire)
                    standing = _standing(gates, links, front, wire, k)
                    if standing == _OPEN or (standing == _READ and i < 0):
                        wires[2], places[2], standings[2] = wire, k, standing
                        i, j = (2, j) if i < 0 else (i, 2)
            if is_left and min(i, j) >= 0 and standings[i] != _SHUT and standings[j] == _OPEN:
                basis ^= (basis >> 3 * i & 7) << 3 * j
                shown += 1 << 4 * (basis >> 3 * j & 7)
                links[k, 2], count = _TAKEN, count + 1
            elif is_left:
                if i >= 0:
                    standings[i] = max(standings[i], _SHUT if b < 0 else _READ)
                if j >= 0:
                    standings[j] = _SHUT
            for side in range(3):
                if standings[side] == _SHUT:
                    places[side] = end
                elif places[side] == k:
                    places[side] = _after(gates, links, k, wires[side])
        if count == 1:
            out -= 1
            result[out, 0], result[out, 1] = wires[0], wires[1]
            labels[wires[1]] ^= labels[wires[0]]
            continue
        is_pair = wires[2] < 0
        for p in range(7):
            names[p] = fields[p] = old[p] = 0
            if p < 3 or not is_pair:
                for side in range(3):
                    if p + 1 >> side & 1:
                        names[p] ^= labels[wires[side]]
                old[p] = terms[find(terms, names[p]), 1]
                fields[p] = old[p] - HELD * (shown >> 4 * p + 4 & 15)
        wanted = _add_cliffords(table, basis, fields, is_pair, price, heat, state)
        basis, count = UNITS, _network(table, basis, wanted, is_pair, heat, moves, state)
        for step in range(count - 1, -1, -1):
            i, j = CONTROLS[moves[step]], moves[step] >> 1
            basis ^= (basis >> 3 * i & 7) << 3 * j
            fields[(basis >> 3 * j & 7) - 1] += HELD
            labels[wires[j]] ^= labels[wires[i]]
            out -= 1
            result[out, 0], result[out, 1] = wires[i], wires[j]
        for p in range(7):
            if fields[p] != old[p]:
                store(terms, names[p], fields[p])
    return out
