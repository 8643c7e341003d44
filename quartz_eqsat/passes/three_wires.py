"""Merge, cancel and rebuild blocks on three wires, in compiled loops."""

from __future__ import annotations

from typing import TYPE_CHECKING

from quartz_eqsat.check.steps import Method
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.packed import is_long, packed
from quartz_eqsat.passes.base import Context, Rewrite

if TYPE_CHECKING:
    from quartz_eqsat.synthesis.triples.rounds import Rounds

_LATER_SWEEPS, _HOT_SWEEPS = 3, 1000  # For each unit of effort.
_HEATS = 0.02, 0.035, 0.05  # Fitted on the gf2 multipliers.
_WORTHWHILE = 0.25, 0.02, 0.01, 1.0  # The share that each round must save, for one more to follow.
_CHEAP_ROTATION = 0.1  # In cx.


def sweep_three_wires(body: Body, context: Context) -> Rewrite:
    """For long bodies. The first round is made however late it is, since it gains most."""
    rounds, sweeps = _rounds(body, context), context.effort
    rewrite = Rewrite(body, knows_phase=False)
    for share in _WORTHWHILE:
        size, gates = len(rewrite.body.gates), rounds.run([0.0] * sweeps, context.deadline)
        rewrite = rewrite.then(Body(gates, body.num_wires), Method.SAME_PATHS)
        if context.deadline.expired() or len(gates) > (1 - share) * size:
            break
        sweeps = _LATER_SWEEPS * context.effort
    return rewrite


def anneal_three_wires(body: Body, context: Context) -> Rewrite:
    count, hottest = _HOT_SWEEPS * context.effort, context.rng.choice(_HEATS)
    heats = [hottest * max(0.0, 1 - 1.05 * sweep / count) for sweep in range(count)]
    gates = _rounds(body, context).run(heats, context.deadline)
    result = Body(gates if is_long(gates) else list(gates), body.num_wires)
    return Rewrite(body, knows_phase=False).then(result, Method.SAME_PATHS)


def _rounds(body: Body, context: Context) -> Rounds:
    from quartz_eqsat.synthesis.triples.rounds import Rounds  # This loads Numba.

    price = _CHEAP_ROTATION if context.goal.cost.kind == "2q" else 1.0
    return Rounds(packed(body.gates), body.num_wires, price, context.rng)
