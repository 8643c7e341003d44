"""From {h, x, rz, cx, ccz} to {h, x, rz, cx}, each ccz in the way that suits its neighbours."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Callable, Sequence

from quartz_eqsat.algebra.parities import Label, linear, sign
from quartz_eqsat.circuit.angle import QUARTER_PI, Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.cost import Cost
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.toffoli.budget import count_ccz, has_time
from quartz_eqsat.synthesis.lower import expand_toffolis
from quartz_eqsat.synthesis.toffoli.choose import Network, choose_networks, choose_polarities
from quartz_eqsat.synthesis.toffoli.cores import ENDS, Move, cores
from quartz_eqsat.synthesis.toffoli.layout import Layout, Place, Site, layout_of
from quartz_eqsat.transforms.absorb import absorb_cx
from quartz_eqsat.transforms.cancel import cancel_gates
from quartz_eqsat.transforms.cancel_toffolis import cancel_pairs
from quartz_eqsat.transforms.fuse_toffolis import fuse_toffolis
from quartz_eqsat.transforms.merge import merge_rotations

_ROUNDS = 6
_SWEEPS = 30
_VISITS = 20_000  # Large circuits get fewer sweeps, but two at least.


def decompose(
    body: Body, cost: Cost, rng: random.Random, deadline: Deadline, care: int = 1
) -> Body:
    """The body without ccz, merged and cancelled as far as the deadline allows.

    `care` multiplies the length of the annealing.
    """
    body = cancel_toffolis(body, deadline.share(0.3))
    if not has_time(body, 5, deadline):
        return tidy(expand_toffolis(body), deadline)
    layout = layout_of(body)
    sweeps = care * max(2, min(_SWEEPS, _VISITS // (len(layout.sites) + 1)))
    price = rotation_price(cost)
    polarity, totals = choose_polarities(layout, price, sweeps, rng, deadline.share(0.2))
    if deadline.expired():
        return expand_toffolis(body)
    choices = choose_networks(layout, totals, sweeps, rng, deadline.share(0.5))
    phase = layout.phase + Angle.of_pi(polarity, 8)
    phase += Angle.of_pi(sum(total + 3 >> 3 for total in totals.values()))
    return tidy(Body(_emit(layout, totals, choices, rng), body.num_wires, phase), deadline)


def rotation_price(cost: Cost) -> float:
    """What a t costs, in cx."""
    t, cx = Gate("rz", (0,), (QUARTER_PI,)), Gate("cx", (0, 1))
    return min(8.0, max(0.1, cost.of_gate(t) / max(cost.of_gate(cx), 1e-12)))


def cancel_toffolis(body: Body, deadline: Deadline) -> Body:
    """Cancel and fuse while each ccz is whole."""
    return _repeat((cancel_pairs, absorb_cx, fuse_toffolis), body, deadline)


def tidy(body: Body, deadline: Deadline) -> Body:
    """Absorb, merge and cancel, on a body without ccz."""
    return _repeat((absorb_cx, merge_rotations, cancel_gates), body, deadline)


def _repeat(steps: Sequence[Callable[[Body], Body]], body: Body, deadline: Deadline) -> Body:
    """A few rounds, ending early when one changes next to nothing."""
    for _ in range(_ROUNDS):
        size, toffolis = len(body.gates), count_ccz(body.gates)
        for step in steps:
            if not has_time(body, 1, deadline):
                return body
            body = step(body)
        if abs(size - len(body.gates)) + toffolis - count_ccz(body.gates) <= size // 2000:
            break
    return body


def _emit(
    layout: Layout, totals: Counter[Label], choices: list[Network], rng: random.Random
) -> list[Gate]:
    """The gates, with each angle brought into (-pi, pi] and put at one place."""
    table, chosen = cores(), iter(choices)
    left = {term: (total + 3) % 8 - 3 for term, total in totals.items() if total & 7}
    angles = {turn: (Angle.of_pi(turn, 4),) for turn in range(-4, 5)}
    gates: list[Gate] = []

    def rotate(wire: int, label: Label) -> None:
        if turn := left.pop(linear(label), 0):
            gates.append(Gate("rz", (wire,), angles[turn * sign(label)]))

    def add(site: Site, *moves: Move) -> None:
        for control, target in moves:
            gates.append(Gate("cx", (site.wires[control], site.wires[target])))

    for item in layout.items:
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
        elif isinstance(item, Place):
            rotate(item.wire, item.label)
        else:
            gates.append(item)
    assert not left
    return gates
