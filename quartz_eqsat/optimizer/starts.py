"""The whole-circuit passes in {h, x, rz, cx}, and the starting points that they give."""

from __future__ import annotations

from collections.abc import Iterable
from random import Random
from typing import NamedTuple

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.optimizer.crew import Crew
from quartz_eqsat.optimizer.tasks import Restructure
from quartz_eqsat.passes.simplify import Goal, simplify
from quartz_eqsat.passes.toffoli import absorb_cx, recognise
from quartz_eqsat.synthesis.lower import expand_toffolis
from quartz_eqsat.transforms.cancel import cancel_gates
from quartz_eqsat.transforms.merge import merge_rotations
from quartz_eqsat.transforms.orient import orient

# Seconds for each gate once Toffolis are expanded. They decide what a large circuit has time for.
_SCAN_SECONDS = 2.5e-6  # One linear pass, which cannot be stopped once begun.
_THOROUGH_SECONDS = 1e-4  # Everything here.
_AMPLE_SECONDS = 0.7  # Up to this much in all, more time still pays well.
_START_SHARE = 0.2  # Of the time, if a search follows and the circuit needs no more.
_CCZ_GATES = 13


class Starts(NamedTuple):
    """One or more equal bodies without ccz, and the body with its Toffolis whole if it has any."""

    bodies: list[Body]
    whole: Body | None = None


def lowered_size(gates: Iterable[Gate]) -> int:
    """About how many gates these become."""
    return sum(1 if len(gate.qubits) < 3 else _CCZ_GATES for gate in gates)


def before_search(lowered: Body, deadline: Deadline) -> Deadline:
    """When the passes should end. They gain more in a second than the search, so they go first."""
    size = lowered_size(lowered.gates)
    seconds = max(_THOROUGH_SECONDS * size, min(5 * _THOROUGH_SECONDS * size, _AMPLE_SECONDS))
    needed = seconds / max(deadline.remaining(), 1e-9)
    return deadline.share(min(1.0, max(_START_SHARE, needed)))


def starting_points(
    lowered: Body, goal: Goal, crew: Crew, rng: Random, deadline: Deadline
) -> Starts:
    scans = deadline.remaining() / _SCAN_SECONDS / max(1, lowered_size(lowered.gates))
    if goal.coupling is not None or scans < 8:  # The Toffoli passes may join any two qubits.
        return Starts([tidy(orient(expand_toffolis(lowered), goal.coupling), goal, deadline)])
    whole = recognise(lowered, deadline.share(0.2))
    has_toffolis = any(gate.name == "ccz" for gate in whole.gates)
    bodies = []
    if not has_toffolis:
        bodies.append(whole := tidy(whole, goal, deadline.share(0.7)))
    elif len(whole.gates) != len(lowered.gates) and scans > 100:
        # An input that is optimized already can lose by having its Toffolis put back.
        bodies.append(tidy(expand_toffolis(lowered), goal, deadline.share(0.15)))
    bodies += restructured(whole, goal, crew, rng, deadline)
    bodies = bodies or [tidy(expand_toffolis(lowered), goal, deadline)]
    return Starts(bodies, whole if has_toffolis else None)


def restructured(
    whole: Body, goal: Goal, crew: Crew, rng: Random, deadline: Deadline
) -> list[Body]:
    """What each lane makes of the body, tidied. Nothing, if time is short."""
    scan = _SCAN_SECONDS * lowered_size(whole.gates) / max(deadline.remaining(), 1e-9)
    if scan > 0.2:
        return []
    tasks = [Restructure(whole, goal.cost, rng.getrandbits(64)) for _ in range(crew.idle())]
    found = filter(None, crew.run(tasks, deadline.share(1 - max(3 * scan, 0.1))))
    ranked = sorted(found, key=lambda body: goal.cost.score(body.gates))
    return [tidy(body, goal, deadline) for body in ranked]


def tidy(body: Body, goal: Goal, deadline: Deadline) -> Body:
    """Merge, cancel and resynthesize. The result costs no more."""
    steps = [cancel_gates, merge_rotations, absorb_cx, cancel_gates]
    if deadline.remaining() < 6 * _SCAN_SECONDS * len(body.gates):
        steps = [merge_rotations, cancel_gates]
    for step in steps:
        if deadline.remaining() > _SCAN_SECONDS * len(body.gates):
            body = step(body)
    return simplify(body, goal, deadline)
