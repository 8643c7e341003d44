"""Rotation merging: rz gates that act on the same parity of the same values add up."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from random import Random

from quartz_eqsat.algebra.parities import Label, Parities, linear, signed
from quartz_eqsat.circuit.angle import PI, Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate


def merge_rotations(body: Body, rng: Random | None = None) -> Body:
    """Leave one rz for each parity, on {h, x, rz, cx}.

    It stays where the parity's first rz was or, given `rng`, goes to a random place where some
    wire holds the parity.
    """
    held = Parities(range(body.num_wires))
    totals: dict[int, Angle] = {}
    # parity -> (number of other gates before the place, wire, negated, places seen)
    places: dict[int, tuple[int, int, int, int]] = {}
    others: list[Gate] = []

    def offer(wire: int, rng: Random) -> None:
        parity = held[wire] >> 1
        place = places.get(parity)
        seen = place[3] + 1 if place else 1
        if place is None or rng.random() * seen < 1:
            places[parity] = (len(others), wire, held[wire] & 1, seen)
        else:
            places[parity] = (*place[:3], seen)

    if rng:
        for wire in range(body.num_wires):
            offer(wire, rng)
    for gate in body.gates:
        name, wires, params = gate
        if name == "rz":
            parity, negated = held[wires[0]] >> 1, held[wires[0]] & 1
            angle = -params[0] if negated else params[0]
            if parity in totals:
                totals[parity] += angle
            else:
                totals[parity] = angle
                places.setdefault(parity, (len(others), wires[0], negated, 1))
            continue
        others.append(gate)
        wires = held.apply(gate)
        if rng:
            for wire in wires:
                offer(wire, rng)

    rotations: dict[tuple[int, Angle], Gate] = {}  # Equal gates share one object.
    gates: list[Gate] = []
    copied = turns = 0
    for parity in sorted(totals, key=lambda parity: places[parity][0]):
        position, wire, negated, _ = places[parity]
        angle, odd = (-totals[parity] if negated else totals[parity]).wrap()
        turns ^= odd
        if angle:
            gates += others[copied:position]
            copied = position
            if (wire, angle) not in rotations:
                rotations[wire, angle] = Gate("rz", (wire,), (angle,))
            gates.append(rotations[wire, angle])
    return Body(gates + others[copied:], body.num_wires, body.phase + PI * turns)


def with_rotations(
    gates: Iterable[Gate], held: Parities, angles: Mapping[Label, Angle]
) -> list[Gate]:
    """The gates, which start from `held`, with each angle where its parity first shows."""
    left, result = dict(angles), list[Gate]()

    def rotate(wires: Iterable[int]) -> None:
        for wire in wires:
            if angle := left.pop(linear(held[wire]), None):
                result.append(Gate("rz", (wire,), (signed(angle, held[wire]),)))

    rotate(held)
    for gate in gates:
        result.append(gate)
        rotate(held.apply(gate))
    assert not left
    return result
