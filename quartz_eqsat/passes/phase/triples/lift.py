"""From gates to a skeleton with a table of terms, and back.

A gate is a row (kind, wire, argument). A row of the skeleton is (wire, target) for a cx, and else
(wire, ~k), where row k of `marks` has the gate's kind, its argument, and its change to the label.
Compiled code cannot call `Parities`, so here the labels are words in an array.
"""

from __future__ import annotations

import numpy as np

from quartz_eqsat.compiled import Halves, Words, draw, kernel
from quartz_eqsat.passes.phase.triples.terms import ANGLE, EIGHTHS, HELD, OTHER, find, turned

# The argument of RZ is its eighths, and that of CX its target. ANY is a rotation by another angle.
# A fence is an ENTER on each of its wires, and then a LEAVE on each.
GONE, H, X, RZ, ANY, CX, ENTER, LEAVE = range(8)


@kernel()
def _cancel_hadamards(gates: Halves, width: int) -> None:
    waiting = np.zeros(width, np.int64)  # One more than the place of an h that ends the wire.
    for k in range(len(gates)):
        kind, wire = gates[k, 0], gates[k, 1]
        if kind == H and waiting[wire]:
            gates[k, 0] = gates[waiting[wire] - 1, 0] = GONE
            waiting[wire] = 0
        elif kind != GONE:
            waiting[wire] = k + 1 if kind == H else 0
        if kind == CX:
            waiting[gates[k, 2]] = 0


@kernel()
def _add(terms: Words, label: int, fields: int, eighths: int) -> None:
    row = find(terms, label)
    terms[row, 0] = label
    terms[row, 1] = turned(terms[row, 1] + (fields & HELD) | fields & OTHER, eighths)


@kernel("i8(i4[:, ::1], i8[::1], i4[:, ::1], i8[:, ::1], i8[:, ::1], i8[:, ::1], i8[::1])")
def lift(
    gates: Halves,
    labels: Words,
    skeleton: Halves,
    marks: Words,
    terms: Words,
    others: Words,
    state: Words,
) -> int:
    """Fill in all the arrays from the gates, and return the skeleton's length.

    `labels` gets those of the inputs, and `others` the label and the sign of each ANY. An x
    goes on until an h makes a z of it, or until a fence or the end.
    """
    width, size, marked, seen = len(labels), 0, 0, 0
    _cancel_hadamards(gates, width)
    held, flipped = np.zeros(width, np.int64), np.zeros(width, np.int64)
    for wire in range(width):
        labels[wire] = held[wire] = draw(state) * 0x2545F4914F6CDD1D >> 1
        _add(terms, held[wire], HELD, 0)
    for k in range(len(gates) + width):
        kind, wire, argument = ENTER, k - len(gates), 0
        if k < len(gates):
            kind, wire, argument = gates[k, 0], gates[k, 1], gates[k, 2]
        if kind == RZ:
            _add(terms, held[wire], 0, -argument if flipped[wire] else argument)
        elif kind == ANY:
            _add(terms, held[wire], OTHER, 0)
            others[seen, 0], others[seen, 1], seen = held[wire], flipped[wire], seen + 1
        elif kind == CX:
            held[argument] ^= held[wire]
            flipped[argument] ^= flipped[wire]
            _add(terms, held[argument], HELD, 0)
            skeleton[size, 0], skeleton[size, 1], size = wire, argument, size + 1
        elif kind != GONE:
            change = 0
            if kind == X:
                flipped[wire] ^= 1
                kind = GONE
            elif kind == ENTER:
                kind = X if flipped[wire] else GONE
                flipped[wire] = 0
            else:
                change = draw(state) * 0x2545F4914F6CDD1D >> 1
                held[wire] ^= change
                _add(terms, held[wire], HELD, 4 * flipped[wire])
                flipped[wire] = 0
            if kind != GONE:
                marks[marked, 0], marks[marked, 1], marks[marked, 2] = kind, argument, change
                skeleton[size, 0], skeleton[size, 1] = wire, ~marked
                size, marked = size + 1, marked + 1
    return size


@kernel("i8(i4[:, ::1], i8[::1], i8[:, ::1], i8[:, ::1], i4[:, ::1], i8[:, ::1])")
def spell(
    skeleton: Halves, labels: Words, marks: Words, terms: Words, gates: Halves, others: Words
) -> int:
    """Write the gates, each rotation at its first chance, and return their number.

    `others` gets the label, the sign and the eighths of each ANY. It uses up `labels` and `terms`.
    """
    width, size, seen = len(labels), 0, 0
    flipped = np.zeros(width, np.int64)
    for k in range(-width, len(skeleton)):
        wire = k + width
        if k >= 0:
            kind, wire, argument = CX, skeleton[k, 0], skeleton[k, 1]
            if argument < 0:
                kind, change, argument = (
                    marks[~argument, 0],
                    marks[~argument, 2],
                    marks[~argument, 1],
                )
                labels[wire] ^= change
                flipped[wire] = kind == X and not flipped[wire]
            gates[size, 0], gates[size, 1], gates[size, 2], size = kind, wire, argument, size + 1
            if kind == CX:
                labels[argument] ^= labels[wire]
                flipped[argument] ^= flipped[wire]
                wire = argument
        row = find(terms, labels[wire])
        angle = terms[row, 1] & ANGLE
        if angle:
            terms[row, 1] ^= angle
            gates[size, 0], gates[size, 1] = RZ, wire
            gates[size, 2], size = angle * (1 - 2 * flipped[wire]) & EIGHTHS, size + 1
            if angle & OTHER:
                gates[size - 1, 0] = ANY
                others[seen, 0], others[seen, 1] = labels[wire], flipped[wire]
                others[seen, 2], seen = angle & EIGHTHS, seen + 1
    return size
