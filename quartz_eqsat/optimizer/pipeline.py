"""The stages that one flat body goes through, from the input's gates to the target's."""

from __future__ import annotations

import math
from dataclasses import replace

from quartz_eqsat.circuit.body import FENCE, Body
from quartz_eqsat.circuit.commutation import written_operands
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.optimizer.engines import Engine
from quartz_eqsat.optimizer.search import Candidate
from quartz_eqsat.optimizer.starts import Starts, before_search, starting_points
from quartz_eqsat.optimizer.target import plainly_lowered
from quartz_eqsat.passes.paper import preprocess
from quartz_eqsat.passes.simplify import polish, retarget
from quartz_eqsat.synthesis.lower import lower
from quartz_eqsat.transforms.order import schedule
from quartz_eqsat.transforms.orient import orient

_NAM_SHARE = 0.65  # Of the time, where the search goes on in the target's gates.
_FINISH_SECONDS_PER_GATE = 2e-6  # Comparing, counting and joining cannot be cut short.
_EXPIRED = Deadline(-math.inf)


def optimize_body(body: Body, engine: Engine, deadline: Deadline) -> tuple[Body, Candidate]:
    """The body plainly lowered to the target, and the best equal body that was found."""
    plain = plainly_lowered(body, engine.target)
    best = Candidate(plain)
    if any(not gate.name.startswith(FENCE) for gate in plain.gates):
        deadline = deadline.less(_FINISH_SECONDS_PER_GATE * len(plain.gates))
        best = best if deadline.expired() else _improved(body, plain, engine, deadline)
        engine.out_of_time |= deadline.expired()
    return plain, best


def _improved(body: Body, plain: Body, engine: Engine, deadline: Deadline) -> Candidate:
    target, goal = engine.target, engine.target.goal
    in_nam, two_stages = deadline, not target.is_nam or goal.cost.kind == "depth"
    if two_stages:  # The translation cannot be cut short, so it needs time of its own.
        in_nam = deadline.less(_FINISH_SECONDS_PER_GATE * len(plain.gates)).share(_NAM_SHARE)
        if in_nam.expired():
            engine.out_of_time = True
            return Candidate(plain)
    lowered = lower(body, target.definitions)
    if engine.options.preprocess == "paper":
        starts = Starts([orient(preprocess(lowered, in_nam), goal.coupling)])
    else:
        starting = before_search(lowered, in_nam) if engine.searches else in_nam
        starts = starting_points(lowered, goal, engine.means.crew, engine.means.rng, starting)
    found = engine.search_nam(starts, in_nam)
    if two_stages:
        found = _retargeted(found, plain, engine, deadline.share(0.6))
    best = min(*found, Candidate(plain), key=lambda c: goal.cost.score(c.body.gates))
    return engine.search_target(best, deadline) if two_stages else best


def _retargeted(
    found: list[Candidate], plain: Body, engine: Engine, deadline: Deadline
) -> list[Candidate]:
    """The first Nam circuit in the target's gates, and the others as time allows.

    The plain translation is polished too, since the detour can lose what suits the target.
    """
    goal = engine.target.goal
    if engine.options.preprocess == "paper":
        deadline = _EXPIRED
    moved = [replace(found[0], body=retarget(found[0].body, goal, deadline))]
    moved.append(Candidate(polish(plain, goal, deadline)))
    for candidate in found[1:]:
        if not deadline.expired():
            moved.append(replace(candidate, body=retarget(candidate.body, goal, deadline)))
    if goal.cost.kind == "depth":
        writes = written_operands(goal.gate_set)
        for candidate in moved[:]:
            if not deadline.expired():
                ordered = schedule(candidate.body, writes, goal.cost.weights)
                moved.append(replace(candidate, body=ordered))
    return moved
