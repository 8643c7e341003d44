"""From {h, x, rz, cx, ccz} to {h, x, rz, cx}, each ccz in the way that suits its neighbours."""

from __future__ import annotations

import random
from collections import Counter

from quartz_eqsat.circuit.angle import QUARTER_PI, Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.cost import Cost
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.cancel import cancel_gates
from quartz_eqsat.passes.lower import expand_toffolis
from quartz_eqsat.passes.merge import merge_rotations
from quartz_eqsat.passes.toffoli.absorb import absorb_cx
from quartz_eqsat.passes.toffoli.choose import Choice, choose_networks, choose_polarities
from quartz_eqsat.passes.toffoli.labels import Label, linear, sign
from quartz_eqsat.passes.toffoli.networks import ENDS, Move, networks
from quartz_eqsat.passes.toffoli.pairs import cancel_pairs
from quartz_eqsat.passes.toffoli.skeleton import Site, Skeleton, Slot, skeleton_of

_ROUNDS = 4


def decompose(body: Body, cost: Cost, rng: random.Random, deadline: Deadline) -> Body:
    """The body without ccz, merged and cancelled as far as the deadline allows."""
    body = cancel_toffolis(body, deadline)
    if deadline.expired():
        return expand_toffolis(body)
    skeleton = skeleton_of(body, spread_x=rng.random() < 0.5)
    if deadline.expired():
        return expand_toffolis(body)
    polarity, totals = choose_polarities(skeleton, rotation_price(cost), rng, deadline.share(0.2))
    if deadline.expired():
        return expand_toffolis(body)
    choices = choose_networks(skeleton, totals, rng, deadline.share(0.4))
    if deadline.expired():
        return expand_toffolis(body)
    phase = skeleton.phase + Angle.of_pi(polarity, 8)
    phase += Angle.of_pi(sum(total + 3 >> 3 for total in totals.values()))
    return tidy(Body(_emit(skeleton, totals, choices, rng), body.num_wires, phase), deadline)


def rotation_price(cost: Cost) -> float:
    """What a t costs, in cx."""
    t, cx = Gate("rz", (0,), (QUARTER_PI,)), Gate("cx", (0, 1))
    return min(8.0, max(0.1, cost.of_gate(t) / max(cost.of_gate(cx), 1e-12)))


def cancel_toffolis(body: Body, deadline: Deadline) -> Body:
    """Cancel what can be cancelled while each ccz is whole."""
    for _ in range(_ROUNDS):
        if deadline.expired():
            break
        body = cancel_pairs(body)
        size = len(body.gates)
        if deadline.expired() or len((body := absorb_cx(body)).gates) == size:
            break
    return body


def tidy(body: Body, deadline: Deadline) -> Body:
    """Absorb, merge and cancel, for a few rounds or until nothing changes."""
    for _ in range(_ROUNDS):
        size = len(body.gates)
        for step in (absorb_cx, merge_rotations, cancel_gates):
            if deadline.expired():
                return body
            body = step(body)
        if size - len(body.gates) <= size // 2000:
            break
    return body


def _emit(
    skeleton: Skeleton, totals: Counter[Label], choices: list[Choice], rng: random.Random
) -> list[Gate]:
    """The gates, with each angle brought into (-pi, pi] and put at one place."""
    table, chosen = networks(), iter(choices)
    left = {term: (total + 3) % 8 - 3 for term, total in totals.items() if total & 7}
    angles = {turn: (Angle.of_pi(turn, 4),) for turn in range(-4, 5)}
    gates: list[Gate] = []

    def rotate(wire: int, label: Label) -> None:
        if turn := left.pop(linear(label), 0):
            gates.append(Gate("rz", (wire,), angles[turn * sign(label)]))

    def add(site: Site, *moves: Move) -> None:
        for control, target in moves:
            gates.append(Gate("cx", (site.wires[control], site.wires[target])))

    for item in skeleton.items:
        if isinstance(item, Site):
            head, tail, shows = next(chosen)
            add(item, *ENDS[head])
            for move, basis in table.core(head, tail, shows, rng):
                if move:
                    add(item, move)
                for operand in move[1:] if move else range(3):
                    bit = basis[operand] - 1
                    if shows >> bit & 1:
                        rotate(item.wires[operand], item.terms[bit] | item.constants[bit])
            add(item, *ENDS[tail])
        elif isinstance(item, Slot):
            rotate(item.wire, item.label)
        else:
            gates.append(item)
    assert not left
    return gates
