"""Gathering the later cx on three wires that can move back to a given one.

A gate's row of `links` has the next gate on each of its wires, and whether it is `TAKEN`.
"""

from __future__ import annotations

from quartz_eqsat.compiled import Halves, Words, kernel
from quartz_eqsat.passes.phase.triples.lift import LEAVE
from quartz_eqsat.passes.phase.triples.tables import UNITS

REACH = 40  # The most gates looked at for one block.
LONGEST = 15  # The most gates in a block or a network, so that a count of them fits four bits.
TAKEN = -1

_OPEN, _READ, _SHUT = range(3)  # Once a gate outside has read a wire, the block may only read it.


@kernel()
def link(gates: Halves, links: Halves, heads: Words) -> None:
    """The next gate on each of a gate's wires, and the first on each wire."""
    for wire in range(len(heads)):
        heads[wire] = len(gates)
    for k in range(len(gates) - 1, -1, -1):
        links[k, 0], links[k, 2], heads[gates[k, 0]] = heads[gates[k, 0]], 0, k
        if gates[k, 1] >= 0:
            links[k, 1], heads[gates[k, 1]] = heads[gates[k, 1]], k


@kernel()
def _after(gates: Halves, links: Halves, k: int, wire: int) -> int:
    return int(links[k, 0] if gates[k, 0] == wire else links[k, 1])


@kernel()
def _front(gates: Halves, links: Halves, heads: Words, wire: int) -> int:
    """The first gate on the wire that is still to be written."""
    while heads[wire] < len(gates) and links[heads[wire], 2] == TAKEN:
        heads[wire] = _after(gates, links, heads[wire], wire)
    return int(heads[wire])


@kernel()
def _standing(gates: Halves, links: Halves, k: int, wire: int, end: int) -> int:
    """What the gates from k to `end` leave of a wire."""
    standing = _OPEN
    for _ in range(REACH):
        if k == end:
            return standing
        if links[k, 2] != TAKEN:
            if gates[k, 1] < 0 or gates[k, 1] == wire:
                break
            standing = _READ
        k = _after(gates, links, k, wire)
    return _SHUT


@kernel()
def _side(wires: Words, wire: int) -> int:
    """The wire's place in the block, or -1."""
    for side in range(3):
        if wire >= 0 and wires[side] == wire:
            return side
    return -1


@kernel()
def gather(
    gates: Halves, links: Halves, heads: Words, marks: Words, block: Words, reach: int, luck: int
) -> tuple[int, int, int, int]:
    """Take the gates of the block that begins at `block[1, 0]`, and put its wires in `block[0]`.

    Returns their number, the basis that they leave, and how often they show each parity, in four
    bits each. Last comes an h or an x that was taken to free the third wire, and goes first, or -1.
    """
    wires, places, standings = block[0], block[1], block[2]
    first, end = places[0], len(gates)
    wires[0], wires[1], wires[2] = gates[first, 0], gates[first, 1], -1
    places[1], places[2] = first, end
    standings[0] = standings[1] = standings[2] = _OPEN
    basis, shown, count, freed = UNITS, 0, 0, -1
    for _ in range(reach):
        k = min(places[0], places[1], places[2])
        if k == end or count == LONGEST:
            break
        a, b = gates[k, 0], gates[k, 1]
        i, j, is_left = _side(wires, a), _side(wires, b), links[k, 2] != TAKEN
        if is_left and b >= 0 and wires[2] < 0 and min(i, j) < 0:
            luck >>= 2
            if luck & 48 and (j < 0 or standings[j] == _OPEN):
                wire = a if i < 0 else b
                front = start = _front(gates, links, heads, wire)
                if gates[front, 1] < 0 and marks[~gates[front, 1], 0] != LEAVE:
                    start = links[front, 0]
                standing = _standing(gates, links, start, wire, k)
                if standing == _OPEN or (standing == _READ and i < 0):
                    wires[2], places[2], standings[2] = wire, k, standing
                    i, j = _side(wires, a), _side(wires, b)
                    if start != front:
                        freed, links[front, 2] = front, TAKEN
        if is_left and min(i, j) >= 0 and standings[i] != _SHUT and standings[j] == _OPEN:
            basis ^= (basis >> 3 * i & 7) << 3 * j
            shown += 1 << 4 * (basis >> 3 * j & 7)
            links[k, 2], count = TAKEN, count + 1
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
    return count, basis, shown, freed
