"""Rounds of lifting, sweeping and spelling, between packed lists of gates."""

from __future__ import annotations

from collections.abc import Sequence
from random import Random
from types import MappingProxyType

import numpy as np
from numpy.typing import NDArray

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.columns import columns_of, operands
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.packed import Packed, coded, numbered
from quartz_eqsat.compiled import Halves, Words, random_state
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.phase.triples.lift import ANY, CX, ENTER, LEAVE, RZ, H, X, lift, spell
from quartz_eqsat.passes.phase.triples.sweep import sweep
from quartz_eqsat.passes.phase.triples.tables import distances

Row = tuple[int, int, int]

_KINDS = MappingProxyType({"h": H, "x": X, "cx": CX})
_EIGHTHS = tuple((Angle.of_pi((k + 3) % 8 - 3, 4),) for k in range(8))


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
        kinds, kind, _, _ = columns = columns_of(gates)
        table = np.array(list(map(self._row_of, kinds)), np.int32)[kind]
        table[:, 1], last = operands(columns)
        table[:, 2] = np.where(table[:, 0] == CX, last, table[:, 2])
        # Gates are made once, and found again by their keys, which are in order.
        keys = np.where(self._is_as_written(kinds)[kind], self._keys(table), -1)
        order = keys.argsort()
        self._known_keys, self._known = keys[order], np.fromiter(gates.table, object)[order]
        self._rows: Halves = table.take(gates.codes, axis=0)

    def run(self, heats: Sequence[float], deadline: Deadline) -> Packed[Gate]:
        """A sweep each way at each heat. The pairs of h that they free go in the next round."""
        totals, others = self._sweep(heats, deadline)
        rows = self._rows
        for place, other in zip(np.flatnonzero(rows[:, 0] == ANY), others.tolist(), strict=False):
            label, flipped, eighths = other
            angle = totals[label] + Angle.of_pi(eighths, 4) if eighths else totals[label]
            rows[place] = self._rotation(rows[place, 1], -angle if flipped else angle)
        is_void = np.where(rows[:, 0] == RZ, rows[:, 2] == 0, rows[:, 2] < 0)
        self._rows = rows.compress(~is_void, axis=0)
        return self._gates()

    def _sweep(self, heats: Sequence[float], deadline: Deadline) -> tuple[dict[int, Angle], Words]:
        """Returns the other angles by label, and `spell`'s note on each ANY."""
        rows, width, state = self._with_whole_fences(), self._width, self._state
        room = len(rows) * (2 if any(heats) else 1) + 2 * width + 64
        labels, marks = np.zeros(width, np.int64), np.empty((room, 3), np.int64)
        forth, back, links = (np.empty((room, columns), np.int32) for columns in (2, 2, 3))
        terms = np.zeros((1 << (room * 5 // 4 + 8).bit_length(), 2), np.int64)
        angles = rows[rows[:, 0] == ANY, 2]
        others = np.empty((len(angles), 3), np.int64)
        skeleton = forth[: lift(rows, labels, forth, marks, terms, others, state)]
        totals = self._totals(others, angles)
        fixed = links, labels, marks, terms, distances(), self._price
        for heat in heats:
            for result in back, forth:
                skeleton = result[sweep(skeleton, result, *fixed, heat, state) :]
            if deadline.expired():
                break
        rows = np.empty((2 * len(skeleton) + width, 3), np.int32)
        self._rows = rows[: spell(skeleton, labels, marks, terms, rows, others)]
        return totals, others

    def _row_of(self, gate: Gate) -> Row:
        if gate.name == "rz":
            return self._rotation(0, gate.params[0])
        if gate.name in _KINDS:
            return _KINDS[gate.name], 0, 0
        self._fences.append(gate)
        return LEAVE, 0, len(self._fences) - 1

    def _is_as_written(self, kinds: list[Gate]) -> NDArray[np.bool_]:
        return np.array([not any(a.wrap()[0] != a for a in gate.params) for gate in kinds])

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

    def _keys(self, rows: Halves) -> Words:
        return (rows[:, 2].astype(np.int64) * self._width + rows[:, 1]) << 3 | rows[:, 0]

    def _gates(self) -> Packed[Gate]:
        keys, codes = numbered(self._keys(self._rows))
        places = self._known_keys.searchsorted(keys).clip(max=len(self._known) - 1)
        table, new = self._known[places], np.flatnonzero(self._known_keys[places] != keys)
        arguments, wires = np.divmod(keys[new] >> 3, self._width)
        made = map(self._gate, (keys[new] & 7).tolist(), wires.tolist(), arguments.tolist())
        table[new] = np.fromiter(made, object, len(new))
        if len(keys):
            self._known_keys, self._known = keys, table
        return coded(table.tolist(), codes)

    def _gate(self, kind: int, wire: int, argument: int) -> Gate:
        if kind == CX:
            return Gate("cx", (wire, argument))
        if kind in (RZ, ANY):
            return Gate(
                "rz", (wire,), _EIGHTHS[argument] if kind == RZ else (self._angles[argument],)
            )
        return self._fences[argument] if kind == LEAVE else Gate("h" if kind == H else "x", (wire,))

    def _with_whole_fences(self) -> Halves:
        """Between rounds a fence is only its first LEAVE."""
        places, added = list[int](), list[Row]()
        for place in np.flatnonzero(self._rows[:, 0] == LEAVE).tolist():
            wires = self._fences[self._rows[place, 2]].qubits
            places += [place] * len(wires) + [place + 1] * (len(wires) - 1)
            added += [(ENTER, wire, 0) for wire in wires] + [(LEAVE, w, -1) for w in wires[1:]]
        return np.insert(self._rows, places, added, axis=0) if added else self._rows
