"""Merge, cancel and rebuild blocks on three wires, in compiled loops. It is for long bodies."""

from __future__ import annotations

from quartz_eqsat.check.steps import Method
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.packed import packed
from quartz_eqsat.passes.base import Context, Rewrite

_MOST_ROUNDS = 4
_SWEEPS_PER_EFFORT = 4
_WORTHWHILE = 0.01  # The share of the gates that a round must save for another to follow.
_CHEAP_ROTATION = 0.1  # In cx.


def sweep_three_wires(body: Body, context: Context) -> Rewrite:
    """The first round is made however late it is, since it gains most."""
    from quartz_eqsat.synthesis.triples.rounds import Rounds  # This loads Numba.

    price = _CHEAP_ROTATION if context.goal.cost.kind == "2q" else 1.0
    rounds = Rounds(packed(body.gates), body.num_wires, price, context.rng)
    rewrite, sweeps = Rewrite(body, knows_phase=False), 1
    for _ in range(_MOST_ROUNDS):
        size, gates = len(rewrite.body.gates), rounds.run(sweeps, context.deadline)
        rewrite = rewrite.then(Body(gates, body.num_wires), Method.SAME_PATHS)
        if context.deadline.expired() or (sweeps > 1 and len(gates) > (1 - _WORTHWHILE) * size):
            break
        sweeps = _SWEEPS_PER_EFFORT * context.effort
    return rewrite
