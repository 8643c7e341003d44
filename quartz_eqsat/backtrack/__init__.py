"""The cost-based backtracking search of the Quartz paper, and its row of the table."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from quartz_eqsat.backtrack.run import Settings, search
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.passes.base import Context, Pass, Rewrite
from quartz_eqsat.problem.cost import Cost
from quartz_eqsat.problem.goal import Goal, Level, per_goal
from quartz_eqsat.ruleset.rules import EccSet, Rule
from quartz_eqsat.ruleset.store import shipped_ecc

_STEPS_PER_EFFORT = 25  # Circuits visited.


def backtrack(gamma: float, body: Body, context: Context) -> Rewrite:
    goal = context.goal
    settings = Settings(
        cost=goal.cost if goal.gate_set is goal.target else Cost(goal.cost.kind),
        coupling=goal.coupling,
        deadline=context.deadline,
        gamma=gamma,
        max_steps=_STEPS_PER_EFFORT * context.effort,
        seed=context.rng.getrandbits(64),
    )
    outcome = search(body, _rules(goal), goal.gate_set, settings)
    context.tally.replacements += outcome.replacements_checked
    return Rewrite(body).then(outcome.body)


@per_goal
def _rules(goal: Goal) -> Sequence[Rule]:
    own = goal.problem.rules if goal.gate_set is goal.target else None
    rules = own or shipped_ecc(goal.gate_set.name)
    return list(rules.transformations()) if isinstance(rules, EccSet) else rules.rules


def backtracking(gamma: float) -> Pass:
    return Pass(
        "backtrack",
        partial(backtrack, gamma),
        takes=(Level.NAM, Level.NATIVE),
        most_effort=1024,
        patience=400,
        weight=4,
        engine="backtrack",
    )
