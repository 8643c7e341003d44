"""Two ccz that share two operands, made into one or none.

Write a ccz as the phase `f * t`, with f the product of the shared parities. Then `f * s + f * t` is
`f * (s + t)`, one ccz wherever wires hold those three parities. And if s and t lie just outside the
two h around a piece of wire, the ccz compute f into that piece and out again; if only one cx reads
it, one Toffoli onto that cx's target does as well. Shared operands may differ by x and cx between
them, which changes f by a parity and leaves a cz.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from quartz_eqsat.algebra.parities import Label, Parities, linear
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate

_PARTNERS = 6  # How many earlier ccz with the same shared operands each one is tried with.


@dataclass
class _WirePiece:
    """A wire from one h to the next, and the indices of the gates that read it."""

    source: Label | None  # What the wire held before the h, if there was one.
    readers: list[int] = field(default_factory=list)
    rewritten: bool = False


@dataclass
class _Stay:
    """A wire holds `label` just before each of the gates `start` to `end`."""

    start: int
    end: int
    wire: int
    label: Label
    piece: _WirePiece


class _Ccz(NamedTuple):
    """A ccz, with the two shared operands first."""

    at: int
    wires: tuple[int, ...]
    labels: tuple[Label, ...]


def fuse_toffolis(body: Body) -> Body:
    """An equal body with fewer ccz, or `body` itself. Each ccz is fused at most once.

    New gates come as ccx, cz and z, so that the result has the same h gates, which a check needs.
    """
    if not any(gate.name == "ccz" for gate in body.gates):
        return body
    history = _History(body)
    replaced: dict[int, list[Gate]] = {}
    inserted: defaultdict[int, list[Gate]] = defaultdict(list)
    for kept, other in history.pairs():
        if kept.at in replaced or other.at in replaced:
            continue
        if found := history.add_up(kept, other) or history.forward(kept, other):
            inserted[found[0]] += found[1]
            replaced[kept.at], replaced[other.at] = [], _difference(kept, other)
    if not replaced:
        return body
    gates: list[Gate] = []
    for index, gate in enumerate(body.gates):
        gates += inserted.get(index, ())
        gates += replaced.get(index, (gate,))
    return replace(body, gates=gates)


def _difference(kept: _Ccz, other: _Ccz) -> list[Gate]:
    """What is left of `other` when it takes the shared operands of `kept`."""
    a, b, _ = other.labels

    def differs(x: int, y: int) -> int:
        values = {0: 0, a: x, b: y, a ^ b: x ^ y}
        p, q = (values[k] if k in values else 1 - values[k ^ 1] for k in kept.labels[:2])
        return p & q ^ x & y

    target, constant = other.wires[2], differs(0, 0)
    controls = zip(other.wires, (differs(1, 0), differs(0, 1)), strict=False)
    gates = [Gate("cz", (wire, target)) for wire, value in controls if value != constant]
    return gates + [Gate("z", (target,))] * constant


class _History:
    """Where and when each parity is held."""

    def __init__(self, body: Body) -> None:
        self.gates = body.gates
        self.stays: defaultdict[Label, list[_Stay]] = defaultdict(list)
        self.ended: dict[Label, _WirePiece] = {}  # By the label after the h that ends it.
        self.planes: defaultdict[Label, list[_Ccz]] = defaultdict(list)
        held = Parities(range(body.num_wires))
        now = [self._begin(0, wire, label, _WirePiece(None)) for wire, label in held.items()]
        for index, gate in enumerate(body.gates):
            name, wires, _ = gate
            for wire in () if name in ("h", "x") else wires[:1] if name == "cx" else wires:
                now[wire].piece.readers.append(index)
            if name == "ccz":
                for order in (wires, wires[1:] + wires[:1], wires[2:] + wires[:2]):
                    a, b, _ = labels = tuple([held[wire] for wire in order])
                    key = (a & -2) * (b & -2) * ((a ^ b) & -2)
                    self.planes[key].append(_Ccz(index, order, labels))
            for wire in held.apply(gate):
                old = now[wire]
                old.end, piece = index, old.piece
                if name == "h":
                    self.ended[held[wire]], piece = piece, _WirePiece(old.label)
                elif name not in ("cx", "x"):
                    piece = _WirePiece(None)
                now[wire] = self._begin(index + 1, wire, held[wire], piece)

    def _begin(self, start: int, wire: int, label: Label, piece: _WirePiece) -> _Stay:
        stay = _Stay(start, len(self.gates), wire, label, piece)
        self.stays[linear(label)].append(stay)
        return stay

    def pairs(self) -> Iterator[tuple[_Ccz, _Ccz]]:
        """ccz with two shared operands, nearest first and both ways round."""
        crowded = [plane for plane in self.planes.values() if len(plane) > 1]
        for gap in range(1, _PARTNERS + 1):
            for plane in crowded:
                for pair in zip(plane, plane[gap:], strict=False):
                    yield pair
                    yield pair[1], pair[0]

    def add_up(self, kept: _Ccz, other: _Ccz) -> tuple[int, list[Gate]] | None:
        """A place, and the gates there, for one ccz on the sum of the third operands."""
        total = kept.labels[2] ^ other.labels[2]
        if not total:
            return kept.at, []
        stays = self.stays.get(linear(total), [])
        first = bisect_right(stays, min(kept.at, other.at), key=lambda stay: stay.start)
        starts = [stay.start for stay in stays[first : first + _PARTNERS]]
        for time in (kept.at, other.at, *starts):
            if time < len(self.gates) and (gates := self._ccz(time, (*kept.labels[:2], total))):
                return time, gates
        return None

    def forward(self, kept: _Ccz, other: _Ccz) -> tuple[int, list[Gate]] | None:
        """A place, and the gates there, for a Toffoli onto the one wire that reads their result."""
        first, second = sorted((kept, other))
        piece = self.ended.get(second.labels[2])
        if piece is None or piece.rewritten or piece.source != first.labels[2]:
            return None
        time = kept.at
        gates: list[Gate] | None = None if piece.readers else []
        if len(piece.readers) == 1 and self.gates[piece.readers[0]].name == "cx":
            time = piece.readers[0]
            gates = self._ccz(time, kept.labels[:2], self.gates[time].qubits[1])
        if gates is None:
            return None
        piece.rewritten = True
        return time, gates

    def _ccz(
        self, time: int, labels: Sequence[Label], target: int | None = None
    ) -> list[Gate] | None:
        """A ccz on three parities, or a Toffoli from two, if wires hold them at this time."""
        holders = []
        for label in labels:
            stays = self.stays[linear(label)]
            at = bisect_right(stays, time, key=lambda stay: stay.start) - 1
            if at < 0 or stays[at].end < time or stays[at].piece.rewritten:
                return None
            holders.append(stays[at])
        wires = tuple(stay.wire for stay in holders) + (() if target is None else (target,))
        if len(set(wires)) < 3:
            return None
        around = []
        for stay, label in zip(holders, labels, strict=True):
            stay.piece.readers += [time, time]  # No longer a piece that one cx reads.
            around += [Gate("x", (stay.wire,))] * (stay.label != label)
        return [*around, Gate("ccz" if target is None else "ccx", wires), *around]
