"""Removal of cx gates by the parities they act on, at any distance.

Between two gates that read a wire, the cx onto it only add parities to it, and equal ones cancel.
If that stretch ends at an h, such a cx is a cz between its control's parity and the parity on the
h's other side. Two cz on the same parities cancel, which turns a computed and uncomputed Toffoli
into two relative-phase ones. A single cz is three quarter turns, free where rotations exist.
Removing cx on both sides of one h leaves a cz between their controls, which must cancel too, or
else be made with one cx at another h.

The scan follows the labels inline: with `Parities.apply`, `absorb_cx` takes about 30% longer.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Sequence
from itertools import count, product
from typing import NamedTuple

from quartz_eqsat.algebra.parities import Label, Parities, fresh_labels, linear, sign
from quartz_eqsat.algebra.values import Values, is_inner
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate

_ATTEMPTS = 2  # After so many, no h may lose cx on both sides.

# A rotation is its index, its label and the usual label of that value, by the last's parity.
_RotationTable = dict[Label, tuple[int, Label, Label]]
_Pair = tuple[Label, Label]
_Removed = dict[tuple[int, bool], list[Label]]  # Controls, by their h and whether they followed it.


class _Cz(NamedTuple):
    """The cx at index `cx`, seen through the h at index `h`. In a target piece it is `by_value`."""

    cx: int
    h: int
    control: Label
    other: Label
    by_value: bool


def absorb_cx(body: Body, values: Values | None = None) -> Body:
    """An equal body with no more gates of any name, x apart: two cx may become one x.

    With `values`, parities of the same value count as one, and what moves is noted there. Only then
    may a cx join a new pair of wires.
    """
    gates: list[Gate | None] = list(body.gates)
    groups, rotations = _scan(gates, body.num_wires, values)
    one_sided: set[int] = set()
    outcomes: list[tuple[list[Gate], int, Counter[Label]]] = []
    for attempt in count():
        left, barred = gates[:], one_sided if attempt <= _ATTEMPTS else range(len(gates))
        eighths, moved, removed = _remove(left, groups, rotations, values, barred)
        strays = _strays(removed)
        added = _makeshifts(body, values, strays, removed) if values and strays else {}
        if len(added) == len(strays):
            for index, gate in sorted(added.values(), reverse=True):
                left.insert(index, gate)
            outcomes.append(([gate for gate in left if gate is not None], eighths, moved))
            if not strays:
                break
        one_sided.update(strays[pair] for pair in strays.keys() - added.keys() or strays)
    result, eighths, moved = min(reversed(outcomes), key=lambda outcome: len(outcome[0]))
    if values:
        values.moved.update(moved)
    return Body(result, body.num_wires, body.phase + Angle.of_pi(eighths, 4))


def _strays(removed: _Removed) -> dict[_Pair, int]:
    """Each cz between two controls that no equal one cancels, with an h that leaves it."""
    places: defaultdict[_Pair, list[int]] = defaultdict(list)
    for (h, is_after), controls in removed.items():
        for a, b in product(controls, removed.get((h, False), ()) if is_after else ()):
            places[min(a, b), max(a, b)].append(h)
    return {pair: own[-1] for pair, own in places.items() if len(own) & 1}


def _makeshifts(
    body: Body, values: Values, strays: Iterable[_Pair], removed: _Removed
) -> dict[_Pair, tuple[int, Gate]]:
    """A cx that makes the cz, and the h that it goes before, where one label is that h's variable.

    The other must be on a wire that nothing has written since it was last read.
    """
    held, found = Parities(range(body.num_wires), values.names()), {}
    steady = dict(held)
    wanted: defaultdict[Label, list[tuple[Label, _Pair]]] = defaultdict(list)
    for pair in strays:
        wanted[pair[0]].append((pair[1], pair))
        wanted[pair[1]].append((pair[0], pair))
    for index, gate in enumerate(body.gates):
        name, wires, _ = gate
        for wire in held.apply(gate):
            steady.pop(wire, None)
        if name in ("cx", "rz"):
            steady[wires[0]] = held[wires[0]]
        elif name == "h" and (index, True) not in removed:
            for other, pair in wanted.get(held[wires[0]], ()):
                for wire in [wire for wire, label in steady.items() if label == other]:
                    found[pair] = index, Gate("cx", (wire, wires[0]))
    return found


def _remove(
    gates: list[Gate | None],
    groups: list[list[_Cz]],
    rotations: _RotationTable,
    values: Values | None,
    one_sided: Container[int],
) -> tuple[int, Counter[Label], _Removed]:
    """Returns the phase in units of pi/4, what moves between values, and what was removed."""
    removed: _Removed = {}
    eighths, all_moved = 0, Counter[Label]()

    def usable(cz: _Cz) -> bool:
        is_barred = cz.h in one_sided and (cz.h, cz.cx < cz.h) in removed
        return gates[cz.cx] is not None and not is_barred

    def remove(chosen: Sequence[_Cz]) -> bool:
        nonlocal eighths
        turns: Counter[Label] = Counter()
        quarters = [
            (label, turn)
            for (_, _, a, b, _), polarity in zip(chosen, (1, -1), strict=False)
            for label, turn in ((a, polarity), (b, polarity), (a ^ b, -polarity))
        ]
        for label, turn in quarters:
            label = values.usual(label) if values else label
            turns[linear(label)] += turn * sign(label)
        if any(turn and label not in rotations for label, turn in turns.items()):
            return False
        moved = Counter[Label]()
        for term, turn in turns.items():
            if turn:
                _, label, usual = rotations[term]
                moved[linear(label)] += 2 * turn * sign(usual ^ label)
        for label, turn in quarters:
            moved[linear(label)] -= 2 * turn * sign(label)
        if values and any(moved.values()):
            if not all(cz.by_value for cz in chosen):
                return False
            all_moved.update(moved)
        for term, turn in turns.items():
            if turn:
                index, _, usual = rotations[term]
                rotation = gates[index]
                assert rotation is not None
                angle = rotation.params[0] + Angle.of_pi(turn * sign(usual), 2)
                gates[index] = Gate("rz", rotation.qubits, (angle,))
        for cz in chosen:
            gates[cz.cx] = None
            removed.setdefault((cz.h, cz.cx > cz.h), []).append(cz.control)
        eighths += len(chosen) % 2
        return True

    for group in groups:
        held: _Cz | None = None
        for cz in filter(usable, group):
            apart = held is not None and held.cx != cz.cx and held.h != cz.h
            held = None if held and apart and remove((held, cz)) else cz
    for group in groups:
        for cz in filter(usable, group):
            label = cz.control ^ cz.other
            if linear(values.usual(label) if values else label) in rotations:
                remove((cz,))
    return eighths, all_moved, removed


def _scan(
    gates: list[Gate | None], num_wires: int, values: Values | None
) -> tuple[list[list[_Cz]], _RotationTable]:
    """Cancel cx within stretches. Return the cz in groups that are alike, and the rotations."""
    fresh = values.names() if values else fresh_labels()
    labels = [next(fresh) for _ in range(num_wires)]
    added: list[dict[Label, tuple[int, Label]]] = [{} for _ in labels]
    opener: list[tuple[int, Label, Label] | None] = [None] * num_wires
    groups: defaultdict[Label, list[_Cz]] = defaultdict(list)
    rotations: _RotationTable = {}

    def close(wire: int, closer: tuple[int, Label, Label] | None = None) -> None:
        if added[wire]:
            for h, own, other in filter(None, (opener[wire], closer)):
                for control, (index, label) in added[wire].items():
                    key, by_value = control * linear(other), is_inner(own) and not is_inner(label)
                    if by_value and values:
                        key = linear(values.usual(control)) * linear(values.usual(other))
                    groups[key].append(_Cz(index, h, label, other, by_value))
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
            label = labels[wires[0]]
            usual = values.usual(label) if values else label
            rotations[linear(usual)] = index, label, usual
        elif name == "x":
            labels[wires[0]] ^= 1
        elif name == "h":
            wire, label = wires[0], next(fresh)
            close(wire, (index, labels[wire], label))
            opener[wire], labels[wire] = (index, label, labels[wire]), label
        else:
            for wire in wires:
                close(wire)
                if name != "ccz":
                    labels[wire] = next(fresh)
    for wire in range(num_wires):
        close(wire)
    return list(groups.values()), rotations
