"""The preprocessing of the Quartz paper: greedy Toffoli polarity, then rotation merging.

A ccz is its own inverse, so its decomposition may have every angle negated. Each ccz in turn
takes the polarity that leaves fewer rotations once merged. The paper merges the whole circuit to
find that out; a table of the total angle on each parity gives the same answer in constant time.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cache

from quartz_eqsat.algebra.parities import Parities, signed
from quartz_eqsat.circuit.angle import ZERO, Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.lower import expand_toffolis
from quartz_eqsat.passes.local.merge import merge_rotations
from quartz_eqsat.passes.toffoli.sites import CCZ_SIGNS, span


def preprocess(body: Body) -> Body:
    """From {h, x, rz, cx, ccz} to {h, x, rz, cx}."""
    ccz = expand_toffolis(Body([Gate("ccz", (0, 1, 2))], 3))
    signs = iter(_choose_polarities(body))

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
            sign = next(signs)
            balance += sign
            gates += decomposition(gate.qubits, sign)
        else:
            gates.append(gate)
    phase = (body.phase + ccz.phase * balance).wrap()[0]
    return merge_rotations(Body(gates, body.num_wires, phase))


def _choose_polarities(body: Body) -> list[int]:
    """1 or -1 for each ccz. Of equal choices it takes 1."""
    totals: defaultdict[int, Angle] = defaultdict(Angle)
    toffolis = []
    held = Parities(range(body.num_wires))
    for gate in body.gates:
        held.apply(gate)
        if gate.name == "ccz":
            toffolis.append([held[wire] for wire in gate.qubits])
        elif gate.name == "rz":
            totals[held[gate.qubits[0]] >> 1] += signed(gate.params[0], held[gate.qubits[0]])
    # Only whole eighths of a turn can be cancelled by a Toffoli's rotations.
    eighths = {
        parity: total.num * 4 // total.den
        for parity, total in totals.items()
        if total.is_multiple_of_pi_over(4)
    }
    signs = []
    for operands in toffolis:
        steps = [
            (label >> 1, -step if label & 1 else step)
            for label, step in zip(span(*operands), CCZ_SIGNS, strict=True)
            if label >> 1 in eighths or totals.get(label >> 1, ZERO) == ZERO
        ]
        plus, minus = (
            sum((eighths.get(parity, 0) + sign * step) % 8 != 0 for parity, step in steps)
            for sign in (1, -1)
        )
        signs.append(1 if plus <= minus else -1)
        for parity, step in steps:
            eighths[parity] = eighths.get(parity, 0) + signs[-1] * step
    return signs
