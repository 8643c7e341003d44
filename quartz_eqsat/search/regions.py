"""Cutting a body into regions that can be rewritten independently, and joining them again.

Regions are usually stretches of the gate list. A wide circuit whose gates join only near wires is
cut between its wires instead. That keeps a gate together with the one that undoes it much later, as
in a long adder.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain, pairwise

from quartz_eqsat.check.structure import Joined, Piece
from quartz_eqsat.circuit.body import HOLE, Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.packed import compact, part
from quartz_eqsat.circuit.phase import total_phase
from quartz_eqsat.passes.base import Rewrite

_FEWEST_WIRES = 16  # In each group of wires.
_MOST_CROSSING = 0.02  # The share of the gates that may join two groups.


class Regions:
    """`gates[k]` is region k, on `num_wires` wires. `shift` moves the cuts by part of a region.

    A gate that joins two groups of wires stays as it is. In each group's region a stand-in takes
    its place. All those are on one more wire, so that they keep their order.
    """

    def __init__(self, body: Body, count: int, shift: float) -> None:
        self._body, size = body, len(body.gates)
        cuts = [round(size * (index + shift) / count) for index in range(1, count)]
        self._crossing: list[Gate] = []
        groups = self._by_wires(cuts) if 1 < count <= body.num_wires // _FEWEST_WIRES else None
        self.gates = groups or [
            part(body.gates, start, end) for start, end in pairwise([0, *cuts, size])
        ]
        self.num_wires = body.num_wires + bool(groups)

    def joined(self, pieces: Mapping[int, Piece]) -> Rewrite:
        """The body with these in place of their regions."""
        every = [
            pieces.get(number) or Piece(gates, Body(gates, self.num_wires))
            for number, gates in enumerate(self.gates)
        ]
        return joined(every, self._body.num_wires, self._crossing)

    def _by_wires(self, cuts: Sequence[int]) -> list[Sequence[Gate]] | None:
        """Wires are taken in the order of their first joint gates. None if too many gates cross."""
        gates, extra = self._body.gates, self._body.num_wires
        joint = chain.from_iterable(gate.qubits for gate in gates if len(gate.qubits) > 1)
        load = Counter(gate.qubits[0] for gate in gates)
        group_of, group, total = dict[int, int](), 0, 0
        for wire in dict.fromkeys(chain(joint, load)):
            group += group < len(cuts) and total >= cuts[group]
            group_of[wire], total = group, total + load[wire]
        groups: list[list[Gate]] = [[] for _ in range(group + 1)]
        crossing: list[Gate] = []
        for gate in gates:
            wires = gate.qubits
            if len(wires) == 1 or len(owners := {group_of[wire] for wire in wires}) == 1:
                groups[group_of[wires[0]]].append(gate)
                continue
            for owner in owners:
                own = (*(wire for wire in wires if group_of[wire] == owner), extra)
                groups[owner].append(Gate(f"{HOLE}{len(crossing)}", own))
            crossing.append(gate)
            if len(crossing) > _MOST_CROSSING * len(gates):
                return None
        self._crossing = crossing
        return [each for each in groups if each]


def joined(pieces: Sequence[Piece], num_wires: int, crossing: Sequence[Gate] = ()) -> Rewrite:
    parts = [piece.on_whole(piece.new.gates) for piece in pieces]
    gates = compact(_woven(parts, crossing) if parts[1:] or crossing else parts[0])
    body = Body(gates, num_wires, total_phase(piece.new.phase for piece in pieces))
    return Rewrite(body, (Joined(gates, pieces, crossing),), layout=pieces[0].layout)


def _woven(parts: Sequence[Sequence[Gate]], crossing: Sequence[Gate]) -> list[Gate]:
    """Each crossing gate goes after what the regions have before its stand-ins."""
    before: list[list[Gate]] = [[] for _ in range(len(crossing) + 1)]
    for piece in parts:
        start = 0
        for index, gate in enumerate(piece if crossing else ()):
            if gate.name.startswith(HOLE):
                before[int(gate.name.removeprefix(HOLE))] += piece[start:index]
                start = index + 1
        before[-1] += piece[start:]
    for gates, gate in zip(before, crossing, strict=False):
        gates.append(gate)
    return list(chain.from_iterable(before))
