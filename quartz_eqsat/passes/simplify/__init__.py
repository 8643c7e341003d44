"""Resynthesis for a gate set and a cost: `simplify`, `retarget` and `polish`.

All three read the circuit as ZZ rotations between one-qubit runs (`skeleton`), shorten that
(`fuse`, `blocks`), and write it in the wanted gates as cheaply as they can (`gauge`).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from quartz_eqsat.check.simulate import phase_between
from quartz_eqsat.circuit.angle import HALF_PI, ZERO
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.euler.phase import total_phase
from quartz_eqsat.passes.pauli import merge_pauli_rotations
from quartz_eqsat.passes.simplify.blocks import resynthesize_blocks
from quartz_eqsat.passes.simplify.fuse import fuse
from quartz_eqsat.passes.simplify.gauge import Written, write
from quartz_eqsat.passes.simplify.goal import Goal
from quartz_eqsat.passes.simplify.kit import Kit
from quartz_eqsat.passes.simplify.skeleton import skeleton_of
from quartz_eqsat.passes.translate import translate

__all__ = ["Goal", "polish", "retarget", "simplify"]

_CHUNK = 20_000  # Gates. It bounds the memory, and the time between looks at the deadline.
EFFORT = 2


def simplify(body: Body, goal: Goal, deadline: Deadline) -> Body:
    """A body on {h, x, rz, cx} that costs no more."""
    merged = _cheaper(body, merge_pauli_rotations(body, deadline), goal)
    return _cheaper(merged, _resynthesize(merged, goal.nam, EFFORT, deadline), goal)


def retarget(body: Body, goal: Goal, deadline: Deadline) -> Body:
    """A body on {h, x, rz, cx} in the goal's gate set."""
    return translate(_resynthesize(body, goal.target, EFFORT, deadline, True), goal.gate_set)


def polish(body: Body, goal: Goal, deadline: Deadline) -> Body:
    """A body in the goal's gate set that costs no more."""
    return _cheaper(body, _resynthesize(body, goal.target, EFFORT, deadline), goal)


def _cheaper(old: Body, new: Body, goal: Goal) -> Body:
    return new if goal.cost.score(new.gates) < goal.cost.score(old.gates) else old


def _resynthesize(body: Body, kit: Kit, effort: int, deadline: Deadline, force=False) -> Body:
    gates, phases = list[Gate](), [body.phase]
    for start in range(0, len(body.gates), _CHUNK):
        chunk = body.gates[start : start + _CHUNK]
        options = list(_rewritings(chunk, kit, effort, deadline))
        if not force or not options:
            options.insert(0, (list(chunk), ZERO))
        best = min(options, key=lambda option: kit.cost.score(option[0]))
        gates += best[0]
        phases.append(best[1])
    return Body(gates, body.num_wires, total_phase(phases))


def _rewritings(
    gates: Sequence[Gate], kit: Kit, effort: int, deadline: Deadline
) -> Iterator[Written]:
    if deadline.expired():
        return
    plain = skeleton_of(gates, kit)
    if written := write(plain, kit, effort, deadline):
        yield written
    if not kit.links.one_way:
        return
    fused = fuse(plain, kit, deadline)
    shorter = resynthesize_blocks(fused, kit, deadline)
    if shorter is not fused:
        shorter = fuse(shorter, kit, deadline)
    if shorter is not plain and (written := write(shorter, kit, effort, deadline)):
        yield written
        if again := write(skeleton_of(written[0], kit, written[1]), kit, effort, deadline):
            yield again
