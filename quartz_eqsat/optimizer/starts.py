"""The whole-circuit passes in {h, x, rz, cx}, and the starting points that they give."""

from __future__ import annotations

from random import Random

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.optimizer.crew import Crew
from quartz_eqsat.optimizer.tasks import Start
from quartz_eqsat.passes.cancel import cancel_gates
from quartz_eqsat.passes.lower import expand_toffolis
from quartz_eqsat.passes.merge import merge_rotations
from quartz_eqsat.passes.orient import orient
from quartz_eqsat.passes.simplify import Goal, simplify
from quartz_eqsat.passes.toffoli import absorb_cx, recognise

_SCAN_SECONDS_PER_GATE = 3e-6  # The linear scans cannot be stopped, so they must fit.


def starting_points(
    lowered: Body, goal: Goal, crew: Crew, rng: Random, deadline: Deadline
) -> list[Body]:
    """Equal bodies without ccz, within the goal's coupling. There is at least one."""
    plain = orient(expand_toffolis(lowered), goal.coupling)
    if goal.coupling is not None:  # The Toffoli passes may join any two qubits.
        return [tidy(plain, goal, deadline)]
    whole = recognise(lowered, deadline.share(0.2))
    if not any(gate.name == "ccz" for gate in whole.gates):
        whole = plain = tidy(plain, goal, deadline.share(0.7))
        starts = [plain]
    else:
        first = Start(whole, goal.cost, False, rng.getrandbits(64))
        starts = [
            tidy(crew.run([first], deadline.share(0.5))[0] or plain, goal, deadline.share(0.3))
        ]
    if not deadline.expired():
        tasks = [Start(whole, goal.cost, True, rng.getrandbits(64)) for _ in range(crew.idle())]
        found = crew.run(tasks, deadline.share(0.9))
        starts += [tidy(body, goal, deadline) for body in found if body]
    return starts


def tidy(body: Body, goal: Goal, deadline: Deadline) -> Body:
    """Merge, cancel and resynthesize. The result costs no more."""
    for step in (cancel_gates, merge_rotations, absorb_cx, cancel_gates):
        if deadline.remaining() > _SCAN_SECONDS_PER_GATE * len(body.gates):
            body = step(body)
    return simplify(body, goal, deadline)
