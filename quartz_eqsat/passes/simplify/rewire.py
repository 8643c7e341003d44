"""Resynthesis of the cx gates in windows of a dozen wires, with the one-qubit gates kept."""

from __future__ import annotations

from random import Random

import numpy as np

from quartz_eqsat.check.simulate import phase_between
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.wires import compacted, cut_window, renumbered
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.simplify.goal import Goal
from quartz_eqsat.synthesis.networks.strings import StringRanking, rewired
from quartz_eqsat.synthesis.translate.plain import NAM_GATES

_MOST_WIRES = 14
_WHOLE = 320  # Gates. A circuit this short is one window, so its swaps can all cancel.
_WINDOW = (80, 240)
_REACH = 1000  # How far along the gate list a window may extend.
_FEWEST_CX = 4
_WIDEST_SIMULATED = 10
_STYLES = ((1.0, 0.3, 4.0), (1.5, 0.2, 4.0), (0.7, 0.3, 3.0), (1.0, 0.5, 3.0))


def rewire(
    body: Body, goal: Goal, rng: Random, deadline: Deadline, width: int = 16, patience: int = 3
) -> Body:
    """One sweep over a body on {h, x, rz, cx}; the result costs no more.

    `width` is the beam's. The sweep ends early once its windows without a gain outnumber those
    with one by `patience`.
    """
    done, rest = list[Gate](), list(reversed(body.gates))
    while rest and patience > 0 and not deadline.expired():
        length = _WHOLE if len(body.gates) <= _WHOLE else rng.randint(*_WINDOW)
        reach = rest[: -_REACH - 1 : -1]
        del rest[-_REACH:]
        before, inside, after = cut_window(
            reach, _MOST_WIRES, length, lambda g: g.name in NAM_GATES
        )
        if sum(gate.name == "cx" for gate in inside) >= _FEWEST_CX:
            new = _resynthesized(inside, goal, StringRanking(width, *rng.choice(_STYLES)), deadline)
            old_score, new_score = goal.cost.score(inside), goal.cost.score(new)
            patience += 1 if new_score < old_score else -1
            inside = new if new_score <= old_score else inside
        done += before + inside
        rest += reversed(after)
    result = Body(done + rest[::-1], body.num_wires, body.phase)
    return result if goal.cost.score(result.gates) <= goal.cost.score(body.gates) else body


def _resynthesized(
    gates: list[Gate], goal: Goal, ranking: StringRanking, deadline: Deadline
) -> list[Gate]:
    local, wires = compacted(gates)
    allowed = np.array([[goal.nam.allows(a, b) for b in wires] for a in wires])
    if (found := rewired(local, allowed, ranking, deadline)) is None:
        return gates
    if goal.check and len(wires) <= _WIDEST_SIMULATED and phase_between(local, found) is None:
        return gates
    return renumbered(found, wires)
