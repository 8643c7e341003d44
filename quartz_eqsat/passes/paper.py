"""The preprocessing of the Quartz paper: greedy Toffoli polarity, then rotation merging.

A ccz is its own inverse, so its decomposition may have every angle negated. Each ccz in turn
takes the polarity that leaves fewer rotations once merged. The paper merges the whole circuit to
find that out; a table of the total angle on each parity gives the same answer in constant time.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

from quartz_eqsat.algebra.parities import Parities
from quartz_eqsat.circuit.angle import ZERO, Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.synthesis.lower import expand_toffolis
from quartz_eqsat.transforms.merge import merge_rotations

_GATES_PER_CLOCK_CHECK = 1024
_MERGE_SECONDS_PER_GATE = 2e-6  # Merging cannot be stopped once it has begun.


def preprocess(body: Body, deadline: Deadline) -> Body:
    """From {h, x, rz, cx, ccz} to {h, x, rz, cx}. Out of time, it only decomposes."""
    ccz = expand_toffolis(Body([Gate("ccz", (0, 1, 2))], 3))
    signs = iter(_choose_polarities(body, deadline.share(0.5)))

    @cache
    def decomposition(qubits: tuple[int, ...], sign: int) -> list[Gate]:
        return [place(name, tuple([qubits[q] for q in at]), a, sign) for name, at, a in ccz.gates]

    @cache
    def place(name: str, qubits: tuple[int, ...], angles: tuple[Angle, ...], sign: int) -> Gate:
        return Gate(name, qubits, tuple(angle * sign for angle in angles))

    gates: list[Gate] = []
    balance = 0
    for gate in body.gates:
        if gate.name == "ccz":
            sign = next(signs, 1)
            balance += sign
            gates += decomposition(gate.qubits, sign)
        else:
            gates.append(gate)
    expanded = Body(gates, body.num_wires, (body.phase + ccz.phase * balance).wrap()[0])
    can_merge = deadline.remaining() > len(gates) * _MERGE_SECONDS_PER_GATE
    return merge_rotations(expanded) if can_merge else expanded


def _choose_polarities(body: Body, deadline: Deadline) -> list[int]:
    """1 or -1 for each ccz, as far as time allows. Of equal choices it takes 1."""
    totals: defaultdict[int, Angle] = defaultdict(Angle)
    toffolis = []
    for gate, held in _diagonal_gates(body, deadline):
        if gate.name == "ccz":
            toffolis.append(held)
        else:
            totals[held[0] >> 1] += -gate.params[0] if held[0] & 1 else gate.params[0]
    # Only whole eighths of a turn can be cancelled by a Toffoli's rotations.
    eighths = {
        parity: total.num * 4 // total.den
        for parity, total in totals.items()
        if total.is_multiple_of_pi_over(4)
    }
    signs = []
    for a, b, c in toffolis:
        if deadline.expired():
            break
        terms = [(held, 1) for held in (a, b, c, a ^ b ^ c)]
        terms += [(held, -1) for held in (a ^ b, a ^ c, b ^ c)]
        steps = [
            (held >> 1, -step if held & 1 else step)
            for held, step in terms
            if held >> 1 in eighths or totals.get(held >> 1, ZERO) == ZERO
        ]
        plus, minus = (
            sum((eighths.get(parity, 0) + sign * step) % 8 != 0 for parity, step in steps)
            for sign in (1, -1)
        )
        signs.append(1 if plus <= minus else -1)
        for parity, step in steps:
            eighths[parity] = eighths.get(parity, 0) + signs[-1] * step
    return signs


def _diagonal_gates(body: Body, deadline: Deadline) -> Iterator[tuple[Gate, Sequence[int]]]:
    """Each rz and ccz with the parities on its wires."""
    held = Parities(range(body.num_wires))
    for index, gate in enumerate(body.gates):
        if index % _GATES_PER_CLOCK_CHECK == 0 and deadline.expired():
            return
        name, wires, _ = gate
        if name in ("rz", "ccz"):
            yield gate, [held[wire] for wire in wires]
        held.apply(gate)
