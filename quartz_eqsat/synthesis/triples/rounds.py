"""Rounds of lifting, sweeping and spelling, between packed lists of gates."""

from __future__ import annotations

from random import Random

import numpy as np

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.packed import Packed, coded, numbered, spread_codes
from quartz_eqsat.compiled import Halves, Words, random_state
from quartz_eqsat.synthesis.triples.lift import ANY, CX, ENTER, GONE, LEAVE, RZ, H, X, lift, spell
from quartz_eqsat.synthesis.triples.sweep import sweep
from quartz_eqsat.synthesis.triples.tables import distances

Row = tuple[int, int, int]


class Rounds:
    """The gates as rows, which each round rewrites. `price` is that of a rotation, in cx, up to 1.

    The global phase is lost. The argument of an ANY is a place in `_angles`, and that of a fence's
    first LEAVE is one in `_fences`.
    """

    def __init__(self, gates: Packed[Gate], width: int, price: float, rng: Random) -> None:
        self._width, self._price, self._state = width, price, random_state(rng)
        self._angles: list[Angle] = []
        self._places: dict[Angle, int] = {}
        self._fences: list[Gate] = []
        self._known: dict[Row, Gate] = {}
        words = list(map(self._rows_of, gates.table))
        table = np.array([row for word in words for row in word], np.int32).reshape(-1, 3)
        self._rows: Halves = table.take(spread_codes(gates.codes, list(map(len, words))), axis=0)

    def run(self, sweeps: int) -> Packed[Gate]:
        """So many sweeps each way. Pairs of h that this brings together go in the next round."""
        rows, width, state = self._rows, self._width, self._state
        room = (
            len(rows) + 2 * width
        )  # No sweep raises the cost, and so none lengthens it past this.
        labels, marks = np.zeros(width, np.int64), np.empty((room, 3), np.int64)
        forth, back, links = (np.empty((room, columns), np.int32) for columns in (2, 2, 3))
        terms = np.zeros((1 << (room * 5 // 4 + 8).bit_length(), 2), np.int64)
        angles = rows[rows[:, 0] == ANY, 2]
        others = np.empty((len(angles), 3), np.int64)
        skeleton = forth[: lift(rows, labels, forth, marks, terms, others, state)]
        totals = self._totals(others, angles)
        for result in (back, forth) * sweeps:
            fixed = links, labels, marks, terms, distances(), self._price, state
            skeleton = result[sweep(skeleton, result, *fixed) :]
        rows = np.empty((2 * len(skeleton) + width, 3), np.int32)
        self._rows = rows = rows[: spell(skeleton, labels, marks, terms, rows, others)]
        for place, other in zip(np.flatnonzero(rows[:, 0] == ANY), others.tolist(), strict=False):
            label, flipped, eighths = other
            angle = totals[label] + Angle.of_pi(eighths, 4) if eighths else totals[label]
            rows[place] = self._rotation(rows[place, 1], -angle if flipped else angle)
        rows[(rows[:, 0] == RZ) & (rows[:, 2] == 0), 0] = GONE
        gates = self._gates()
        self._rows = self._with_entries()
        return gates

    def _rows_of(self, gate: Gate) -> list[Row]:
        name, wires, params = gate
        if name == "cx":
            return [(CX, wires[0], wires[1])]
        if name == "rz":
            return [self._rotation(wires[0], params[0])]
        if name in ("h", "x"):
            return [(H if name == "h" else X, wires[0], 0)]
        self._fences.append(gate)
        leaving = [(LEAVE, wire, -1) for wire in wires[1:]]
        return [*((ENTER, w, 0) for w in wires), (LEAVE, wires[0], len(self._fences) - 1), *leaving]

    def _rotation(self, wire: int, angle: Angle) -> Row:
        if angle.is_multiple_of_pi_over(4):
            return RZ, wire, angle.num * 4 // angle.den % 8
        angle = angle.wrap()[0]
        if angle not in self._places:
            self._places[angle] = len(self._angles)
            self._angles.append(angle)
        return ANY, wire, self._places[angle]

    def _totals(self, others: Words, angles: Halves) -> dict[int, Angle]:
        totals: dict[int, Angle] = {}
        for (label, flipped, _), place in zip(others.tolist(), angles.tolist(), strict=True):
            angle = -self._angles[place] if flipped else self._angles[place]
            totals[label] = totals[label] + angle if label in totals else angle
        return totals

    def _gates(self) -> Packed[Gate]:
        rows = self._rows
        rows = rows.compress((rows[:, 0] != GONE) & (rows[:, 2] >= 0), axis=0)
        keys = (rows[:, 2].astype(np.int64) * self._width + rows[:, 1]) << 3 | rows[:, 0]
        distinct, codes = numbered(keys)
        arguments, wires = np.divmod(distinct >> 3, self._width)
        table = zip((distinct & 7).tolist(), wires.tolist(), arguments.tolist(), strict=True)
        return coded([self._known.get(row) or self._gate(row) for row in table], codes)

    def _gate(self, row: Row) -> Gate:
        kind, wire, argument = row
        if kind == CX:
            gate = Gate("cx", (wire, argument))
        elif kind == RZ:
            gate = Gate("rz", (wire,), (Angle.of_pi((argument + 3) % 8 - 3, 4),))
        elif kind == ANY:
            gate = Gate("rz", (wire,), (self._angles[argument],))
        else:
            gate = (
                self._fences[argument]
                if kind == LEAVE
                else Gate("h" if kind == H else "x", (wire,))
            )
        self._known[row] = gate
        return gate

    def _with_entries(self) -> Halves:
        """Lifting has used up the ENTER rows."""
        rows = self._rows
        places = np.flatnonzero((rows[:, 0] == LEAVE) & (rows[:, 2] >= 0))
        if not len(places):
            return rows
        wires = [self._fences[fence].qubits for fence in rows[places, 2].tolist()]
        entries = [(ENTER, wire, 0) for own in wires for wire in own]
        return np.insert(rows, places.repeat(list(map(len, wires))), entries, axis=0)
