"""The Quartz paper's backtracking search, as a pass."""

from __future__ import annotations

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.cost import Cost
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.ruleset.rules import EccSet

_STEPS_PER_EFFORT = 25  # Circuits visited.


def backtrack(gamma: float, body: Body, context: Context) -> Rewrite:
    from quartz_eqsat.backtrack import Settings, search

    goal = context.goal
    assert goal.rules is not None
    rules = goal.rules.transformations() if isinstance(goal.rules, EccSet) else goal.rules.rules
    settings = Settings(
        cost=goal.cost if goal.gate_set is goal.target else Cost(goal.cost.kind),
        coupling=goal.coupling,
        deadline=context.deadline,
        gamma=gamma,
        max_steps=_STEPS_PER_EFFORT * context.effort,
        seed=context.rng.getrandbits(64),
    )
    outcome = search(body, rules, goal.gate_set, settings)
    context.tally.replacements += outcome.replacements_checked
    return Rewrite(body).then(outcome.body)
