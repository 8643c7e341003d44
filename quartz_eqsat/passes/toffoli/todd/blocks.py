"""Fewer t gates in a Hadamard-free block, by TODD. It pays for them in cx and s."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Mapping, Sequence

from quartz_eqsat.algebra.gf2 import Cx, ones
from quartz_eqsat.algebra.parities import Parities, signed, unit_labels
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.wires import wires_in
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.local.merge import with_rotations
from quartz_eqsat.passes.phase.networks import ParityRanking, Route, search

_TERMS = range(8, 1000)  # Fewer cannot be reduced, and more take too long.
_MOST_WIRES = 48  # So many of the move's 64-bit hashes are seldom dependent by chance.
_RANKING = ParityRanking(slope=0.6, concavity=1.1, homing=(0.0, 0.05))


def _is_t(gate: Gate) -> bool:
    return _is_eighths(gate) and gate.params[0].den == 4


def _is_eighths(gate: Gate) -> bool:
    return gate.name == "rz" and gate.params[0].is_multiple_of_pi_over(4)


def reduce_t(
    block: list[Gate], effort: int, rng: random.Random, deadline: Deadline
) -> tuple[list[Gate], Angle]:
    """A block of x, rz and cx with no more t gates, and the global phase that it leaves out."""
    wires = wires_in(block)
    if len(wires) > _MOST_WIRES or sum(map(_is_t, block)) not in _TERMS:
        return block, Angle()
    held = Parities(wires, unit_labels())
    old: Counter[int] = Counter()
    for gate in block:
        held.apply(gate)
        if _is_eighths(gate):
            angle = signed(gate.params[0], label := held[gate.qubits[0]])
            old[label >> 1] += angle.num * 4 // angle.den

    from quartz_eqsat.passes.toffoli.todd.search import fewer_points  # This loads Numba.

    before = sorted(parity for parity, eighths in old.items() if eighths & 1)
    odd = fewer_points(before, len(wires), effort, rng, deadline)
    if len(odd) == len(before):
        return block, Angle()
    new = _with_cliffords(odd, old, len(wires))
    phase = Angle.of_pi(sum(new.values()) - old.total(), 8)

    rest = [gate for gate in block if not _is_eighths(gate)]
    network = None
    if all(gate.name != "rz" for gate in rest):
        route = Route([(parity,) for parity in new], [label >> 1 for label in held.values()])
        network = search(route, _RANKING, 4, len(wires) * (len(new) + len(wires)), rng, deadline)
    if network is None:
        network = [move for parity in new for move in _gadget(parity)]
    else:
        rest = [Gate("x", (wire,)) for wire in wires if held[wire] & 1]
    gates = [Gate("cx", (wires[control], wires[target])) for control, target in network]
    angles = {parity << 1: Angle.of_pi(eighths, 4) for parity, eighths in new.items()}
    return with_rotations(gates, Parities(wires, unit_labels()), angles) + rest, phase


def _with_cliffords(odd: Sequence[int], old: Mapping[int, int], size: int) -> dict[int, int]:
    """Angles in units of pi/4, odd on just these parities, with the same effect as `old`."""
    new = Counter(odd)

    def shortfall(mask: int) -> int:
        had, has = (sum([k for p, k in terms.items() if p & mask == mask]) for terms in (old, new))
        return had - has

    for a in range(size):
        if partners := sum(1 << b for b in range(a + 1, size) if shortfall(1 << a | 1 << b) & 2):
            new[partners | 1 << a] += 2
    for a in range(size):
        new[1 << a] += shortfall(1 << a)
    return {parity: (eighths + 3) % 8 - 3 for parity, eighths in new.items() if eighths & 7}


def _gadget(parity: int) -> list[Cx]:
    target, *controls = ones(parity)
    return [(control, target) for control in controls + controls[::-1]]
