"""Removal of cx gates by the parities they act on, at any distance.

Between two gates that read a wire, the cx onto it only add parities to it, and equal ones cancel.
If that stretch ends at an h, such a cx is a cz between its control's parity and the parity on the
h's other side. Two cz on the same parities cancel, which turns a computed and uncomputed Toffoli
into two relative-phase ones. A single cz is three quarter turns, free where rotations exist.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from quartz_eqsat.algebra.parities import Label, fresh_labels, linear, sign
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate


class _Cz(NamedTuple):
    """The cx at index `cx`, seen through the h at index `h`."""

    cx: int
    h: int
    control: Label
    other: Label


def absorb_cx(body: Body) -> Body:
    """An equal body with no more gates of any name, x apart: two cx may become one x."""
    gates: list[Gate | None] = list(body.gates)
    groups, rotations = _scan(gates, body.num_wires)
    removed_before: dict[int, bool] = {}  # Removing cx on both sides of one h would leave a cz.
    eighths = 0

    def usable(cz: _Cz) -> bool:
        return gates[cz.cx] is not None and removed_before.get(cz.h) != (cz.cx > cz.h)

    def remove(chosen: Sequence[_Cz]) -> bool:
        nonlocal eighths
        turns: Counter[Label] = Counter()
        for (_, _, a, b), polarity in zip(chosen, (1, -1), strict=False):
            for label, turn in ((a, polarity), (b, polarity), (a ^ b, -polarity)):
                turns[linear(label)] += turn * sign(label)
        if any(turn and label not in rotations for label, turn in turns.items()):
            return False
        for label, turn in turns.items():
            if turn:
                index, direction = rotations[label]
                rotation = gates[index]
                assert rotation is not None
                angle = rotation.params[0] + Angle.of_pi(turn * direction, 2)
                gates[index] = Gate("rz", rotation.qubits, (angle,))
        for cz in chosen:
            gates[cz.cx], removed_before[cz.h] = None, cz.cx < cz.h
        eighths += len(chosen) % 2
        return True

    for group in groups:
        held: _Cz | None = None
        for cz in filter(usable, group):
            apart = held is not None and held.cx != cz.cx and held.h != cz.h
            held = None if held and apart and remove((held, cz)) else cz
    for group in groups:
        for cz in filter(usable, group):
            if linear(cz.control ^ cz.other) in rotations:
                remove((cz,))
    phase = body.phase + Angle.of_pi(eighths, 4)
    return Body([gate for gate in gates if gate is not None], body.num_wires, phase)


def _scan(
    gates: list[Gate | None], num_wires: int
) -> tuple[list[list[_Cz]], dict[Label, tuple[int, int]]]:
    """Cancel cx within stretches. Return the cz by parities, and each rotation's index and sign."""
    fresh = fresh_labels()
    labels = [next(fresh) for _ in range(num_wires)]
    added: list[dict[Label, tuple[int, Label]]] = [{} for _ in labels]
    opener: list[tuple[int, Label] | None] = [None] * num_wires
    groups: defaultdict[Label, list[_Cz]] = defaultdict(list)
    rotations: dict[Label, tuple[int, int]] = {}

    def close(wire: int, closer: tuple[int, Label] | None = None) -> None:
        if added[wire]:
            for h, other in filter(None, (opener[wire], closer)):
                for control, (index, label) in added[wire].items():
                    groups[control * linear(other)].append(_Cz(index, h, label, other))
            added[wire] = {}
        opener[wire] = None

    for index, gate in enumerate(gates):
        assert gate is not None
        name, wires, _ = gate
        if name == "cx":
            control, target = wires
            close(control)
            label = labels[control]
            labels[target] ^= label
            if (earlier := added[target].pop(linear(label), None)) is None:
                added[target][linear(label)] = index, label
            else:
                gates[earlier[0]] = None
                gates[index] = None if earlier[1] == label else Gate("x", (target,))
        elif name == "rz":
            close(wires[0])
            rotations[linear(labels[wires[0]])] = index, sign(labels[wires[0]])
        elif name == "x":
            labels[wires[0]] ^= 1
        elif name == "h":
            wire, label = wires[0], next(fresh)
            close(wire, (index, label))
            opener[wire], labels[wire] = (index, labels[wire]), label
        else:
            for wire in wires:
                close(wire)
                if name != "ccz":
                    labels[wire] = next(fresh)
    for wire in range(num_wires):
        close(wire)
    return list(groups.values()), rotations
