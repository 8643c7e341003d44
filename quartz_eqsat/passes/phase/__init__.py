"""Shorter cx networks through the parities that need a rotation: in windows, and on three wires."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from quartz_eqsat.check.equal import Method
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.packed import is_long, packed
from quartz_eqsat.passes.base import Context, Pass, Rewrite, Trait, When
from quartz_eqsat.passes.local import folded
from quartz_eqsat.passes.phase.windows import reroute

if TYPE_CHECKING:
    from quartz_eqsat.passes.phase.triples.rounds import Rounds

_WINDOWS_PER_GATE = 0.3  # For each unit of effort.
_LATER_SWEEPS, _HOT_SWEEPS = 3, 1000  # For each unit of effort.
_HEATS = 0.02, 0.035, 0.05  # Fitted on the gf2 multipliers.
_WORTHWHILE = 0.25, 0.02, 0.01, 1.0  # The share that each round must save, for one more to follow.
_CHEAP_ROTATION = 0.1  # In cx.


def resynthesize_networks(body: Body, context: Context) -> Rewrite:
    windows = math.ceil(_WINDOWS_PER_GATE * context.effort * len(body.gates))
    return Rewrite(body).then(folded(reroute(body, windows, context.rng, context.deadline)))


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
    from quartz_eqsat.passes.phase.triples.rounds import Rounds  # This loads Numba.

    price = _CHEAP_ROTATION if context.goal.cost.kind == "2q" else 1.0
    return Rounds(packed(body.gates), body.num_wires, price, context.rng)


_FREE = Trait.ENTANGLERS | Trait.ALL_PAIRS
PHASE_POLYNOMIAL = Pass(
    "phase_polynomial", resynthesize_networks, When(_FREE), most_effort=8, patience=96
)
_THREE_WIRES = Pass("three_wires", sweep_three_wires, When(Trait.LONG | Trait.ALL_PAIRS))
FIRST_THREE_WIRES = replace(_THREE_WIRES, region=20_000_000, is_quick=True)
THREE_WIRES = replace(_THREE_WIRES, region=500_000, most_effort=64, patience=128)
_HOT = Pass("hot_three_wires", anneal_three_wires, When(_FREE), smallest_share=1000, weight=4)
BRIEF_ANNEALING = replace(_HOT, when=When(_FREE | Trait.SHORT, costs=("gates", "2q")))
ANNEALING = replace(_HOT, most_effort=128, patience=256)
