"""Equivalence of two long circuits in {h, x, rz, cx} with the same Hadamards, in linear time.

A *path* gives a bit to each input, each h and each output of a fence. The k-th h on a wire gets the
same bit in both circuits, once the first has lost its adjacent pairs of h. The circuits are equal
if every path brings the same bits to the fences and the outputs, and has the same phase but for a
constant. The bits are affine in the path. The phase, in units of pi/4, is a polynomial modulo 8
whose terms of degree d are multiples of 2^(d - 1), so its lowest varying bit is at most cubic.

So this is a test of polynomial identity. Unlike a difference between circuits on basis states, one
here cannot be rare: it shows on an eighth of the paths at least. With 511 random paths it escapes
with odds under 2^-98. Other angles must add up to a multiple of pi/4 on each parity, and parities
are told apart by 127 of the paths.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from quartz_eqsat.check.budget import Finding
from quartz_eqsat.check.simulate import radians, symbolic_size, tolerance_for
from quartz_eqsat.circuit.body import FENCE
from quartz_eqsat.circuit.columns import by_kind, columns_of
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.packed import packed, spread_codes
from quartz_eqsat.compiled import Halves, Words, kernel
from quartz_eqsat.errors import UndecidedError

METHOD = "identity test of two sums over paths"

_WORDS = 8  # Of 64 paths each. The first path is all zeros.
_NOTHING, _H, _X, _CX, _EIGHTHS, _OTHER, _FENCE = range(7)
_EIGHTH_TURN = math.pi / 4


def match_paths(a: Sequence[Gate], b: Sequence[Gate]) -> tuple[Finding, float]:
    """With the tolerance. Raises UndecidedError if the paths differ, which shows nothing."""
    fences: dict[Gate, int] = {}
    sides = _PathProgram(a, fences), _PathProgram(b, fences)
    width = max(side.width for side in sides)
    _drop_pairs(sides[0].rows, np.full(width, -1))
    tolerance = tolerance_for(len(a) + len(b), ()) + sum(side.rounding for side in sides)
    if any(len(side.angles) for side in sides):
        _merge_others(sides, width, tolerance)
    (left, lower), (right, upper) = (side.run(width)[:2] for side in sides)
    if (left != right).any() or (lower != upper).any():
        raise UndecidedError(f"the {METHOD} fails")
    sixteenths = sides[0].sixteenths - sides[1].sixteenths
    return Finding(True, METHOD, sixteenths % 16 * math.pi / 8), tolerance


class _PathProgram:
    """A row is (kind, wire, argument), for each wire of a gate. `angles` are the `_OTHER` rows'."""

    def __init__(self, gates: Sequence[Gate], fences: dict[Gate, int]) -> None:
        gates, values, sizes = packed(gates), list[float](), 0.0
        columns, rows = columns_of(gates), list[tuple[int, int, int]]()
        for gate, count in by_kind(gates):
            name, _, params = gate
            if name == "rz" and params[0].is_multiple_of_pi_over(4):
                rows.append((_EIGHTHS, 0, params[0].num * 4 // params[0].den % 16))
            elif name == "rz":
                rows.append((_OTHER, 0, len(values)))
                values.append(radians(params[0]))
                sizes += count * symbolic_size(params[0])
            elif name in ("h", "x", "cx"):
                rows.append(({"h": _H, "x": _X, "cx": _CX}[name], 0, 0))
            elif name.startswith(FENCE) and count == 1:
                rows.append((_FENCE, 0, fences.setdefault(gate, len(fences))))
            else:
                raise UndecidedError(f"the {METHOD} does not know {name}")
        widths = np.diff(columns.starts)
        table = np.array(rows, np.int32).reshape(-1, 3)[columns.kind].repeat(widths, axis=0)
        table[:, 1] = columns.wires
        controls, targets = np.flatnonzero(table[:, 0] == _CX).reshape(-1, 2).T
        table[controls, 2], table[targets, 0] = columns.wires[targets], _NOTHING
        self.rows: Halves = table.take(spread_codes(gates.codes, widths), axis=0)
        self.width = 1 + int(columns.wires.max(initial=0))
        self.places = np.flatnonzero(self.rows[:, 0] == _OTHER)
        self.angles: NDArray[np.float64] = np.array(values)[self.rows[self.places, 2]]
        self.rounding, self.sixteenths = 1e-15 * sizes, 0

    def run(self, width: int) -> tuple[Words, Words, Words]:
        """What the wires and fences get, the phases less the first, and the `_OTHER` rows' bits."""
        wires, phases = np.zeros((width, _WORDS + 3), np.int64), np.zeros((3, _WORDS), np.int64)
        others = np.empty((len(self.places), 2), np.int64)
        self.sixteenths = _run(self.rows, wires, phases, others)
        return wires, phases, others


def _merge_others(sides: tuple[_PathProgram, _PathProgram], width: int, tolerance: float) -> None:
    """Leave one row of eighths for all the other angles on a parity, in either circuit."""
    bits = np.concatenate([side.run(width)[2] for side in sides])
    flipped = bits[:, 0] & 1
    bits ^= -flipped[:, None]
    order = np.lexsort((bits[:, 1], bits[:, 0]))
    firsts = np.flatnonzero(np.r_[True, (np.diff(bits[order], axis=0) != 0).any(axis=1)])
    signs = (1 - 2 * flipped) * np.repeat([1, -1], [len(side.angles) for side in sides])
    sums = np.add.reduceat((signs * np.r_[sides[0].angles, sides[1].angles])[order], firsts)
    eighths = np.rint(sums / _EIGHTH_TURN)
    if np.abs(sums - eighths * _EIGHTH_TURN).sum() > tolerance:
        raise UndecidedError(f"the {METHOD} leaves rotations over")
    left = np.zeros(len(bits), np.int64)
    left[order[firsts]] = eighths
    for side, own in zip(sides, np.split(left * signs, [len(sides[0].angles)]), strict=True):
        side.rows[side.places, 0], side.rows[side.places, 2] = _EIGHTHS, own % 16


@kernel("void(i4[:, ::1], i8[::1])")
def _drop_pairs(rows: Halves, tops: Words) -> None:
    """`tops` has the place of each wire's last gate, if that is an h."""
    for k in range(len(rows)):
        kind, wire = rows[k, 0], rows[k, 1]
        if kind == _H and tops[wire] >= 0:
            rows[k, 0] = rows[tops[wire], 0] = _NOTHING
        tops[wire] = k if rows[k, 0] == _H else -1
        if kind == _CX:
            tops[rows[k, 2]] = -1


@kernel()
def _mixed(x: int) -> int:
    """The finaliser of SplitMix64."""
    x = (x ^ x >> 30 & (1 << 34) - 1) * -0x40A7B892E31B1A47
    x = (x ^ x >> 27 & (1 << 37) - 1) * -0x6B2FB644ECCEEE15
    return x ^ x >> 31 & (1 << 33) - 1


@kernel()
def _renew(wires: Words, wire: int) -> None:
    """The wire's next variable. After its bits come their count, and two hashes of its fences."""
    wires[wire, _WORDS] += 1
    for word in range(_WORDS):
        count = wire << 36 | wires[wire, _WORDS] << 3 | word
        wires[wire, word] = _mixed(count * -0x61C8864680B583EB)
    wires[wire, 0] &= ~1


@kernel()
def _add(phases: Words, word: int, bits: int, eighths: int) -> None:
    """Add to the phase of each path whose bit is set. Row k has bit k of the phases."""
    carry = 0
    for k in range(3):
        old, new = phases[k, word], bits & -(eighths >> k & 1)
        phases[k, word], carry = old ^ new ^ carry, old & new | carry & (old ^ new)


@kernel("i8(i4[:, ::1], i8[:, ::1], i8[:, ::1], i8[:, ::1])")
def _run(rows: Halves, wires: Words, phases: Words, others: Words) -> int:
    """Returns the first path's phase in units of pi/8, and takes it off the others."""
    sixteenths = seen = 0
    old = np.zeros(_WORDS, np.int64)
    for wire in range(len(wires)):
        _renew(wires, wire)
    for k in range(len(rows)):
        kind, wire, argument = rows[k, 0], rows[k, 1], rows[k, 2]
        if kind == _CX:
            for word in range(_WORDS):
                wires[argument, word] ^= wires[wire, word]
        elif kind == _EIGHTHS:
            sixteenths -= argument
            for word in range(_WORDS):
                _add(phases, word, wires[wire, word], argument)
        elif kind == _X:
            for word in range(_WORDS):
                wires[wire, word] ^= -1
        elif kind == _OTHER:
            others[seen, 0], others[seen, 1], seen = wires[wire, 0], wires[wire, 1], seen + 1
        elif kind == _H:
            for word in range(_WORDS):
                old[word] = wires[wire, word]
            _renew(wires, wire)
            for word in range(_WORDS):
                phases[2, word] ^= old[word] & wires[wire, word]
        elif kind == _FENCE:
            for half in range(2):
                digest = wires[wire, _WORDS + 1 + half] + (argument << 32) + wires[wire, _WORDS]
                for word in range(_WORDS):
                    digest = _mixed(_mixed(digest + half) + wires[wire, word])
                wires[wire, _WORDS + 1 + half] = digest
            _renew(wires, wire)
    first = phases[0, 0] & 1 | (phases[1, 0] & 1) << 1 | (phases[2, 0] & 1) << 2
    for word in range(_WORDS):
        _add(phases, word, -1, -first)
    return int(sixteenths + 2 * first)
