"""One pass over a skeleton: gather a block of cx on three wires, and write a best network for it.

The network must show each parity that has a rotation and that no wire holds elsewhere. Which those
are depends on a choice among the 32 ways to add s and z gates that change nothing.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from quartz_eqsat.compiled import Halves, Words, count_bits, draw, kernel
from quartz_eqsat.passes.phase.triples.blocks import LONGEST, REACH, TAKEN, gather, link
from quartz_eqsat.passes.phase.triples.tables import CONTROLS, NULL_SETS, UNITS
from quartz_eqsat.passes.phase.triples.terms import HELD, OTHER, find, store, turned

Table = NDArray[np.int8]

_NOISE = 20.0  # In cx, for each unit of heat. Fitted on the gf2 multipliers.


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
        strays = count + distance < LONGEST and not is_pair and luck >> 42 < heat * (1 << 20)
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
    heads, moves = np.zeros(len(labels), np.int64), np.zeros(LONGEST, np.int64)
    block = np.zeros((3, 3), np.int64)
    wires = block[0]
    names, fields, old = np.zeros(7, np.int64), np.zeros(7, np.int64), np.zeros(7, np.int64)
    link(gates, links, heads)
    for first in range(end):
        if links[first, 2] == TAKEN:
            continue
        count, basis, shown, lone = 0, UNITS, 0, first
        if gates[first, 1] >= 0:
            block[1, 0], luck = first, draw(state)
            reach = REACH if luck & 7 else 1 + (luck >> 3 & 3)
            reach = reach if out > end - first + LONGEST else 1  # One gate cannot outgrow the room.
            count, basis, shown, lone = gather(gates, links, heads, marks, block, reach, luck)
        if lone >= 0:
            out, links[lone, 2] = out - 1, TAKEN
            result[out, 0], result[out, 1] = gates[lone, 0], gates[lone, 1]
            labels[gates[lone, 0]] ^= marks[~gates[lone, 1], 2]
        if count == 1:
            out -= 1
            result[out, 0], result[out, 1] = wires[0], wires[1]
            labels[wires[1]] ^= labels[wires[0]]
        if count <= 1:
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
