"""Equality saturation over whole Toffolis, judged by what they decompose into.

Fewer ccx are not always better: a computed and uncomputed pair costs little more than one alone.
So a walk over {x, cx, ccx} only proposes, and a quick decomposition decides.
"""

from __future__ import annotations

from collections import Counter

from quartz_eqsat.check.steps import Method
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.egraph.anneal import sweep
from quartz_eqsat.egraph.plain import PlainWalk
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.passes.decompose import cancelled, decomposed
from quartz_eqsat.passes.goal import TOFFOLI_PRICES
from quartz_eqsat.synthesis.lower import lower
from quartz_eqsat.transforms.reversible import with_ccx
from quartz_eqsat.transforms.shuffle import shuffle

_SHARES = (0.0, 0.0, 0.3, 1.0)  # How much of the circuit one proposal sweeps; 0 is one zone.
_HEAT = 0.4  # Many quick proposals find more than a few thorough ones.
_CCX_PENALTY = 2.0  # Later passes take more out of the cx around a ccx than out of the ccx.
_TOLERANCES = 3.0, 10.0  # The mean loss that a walk accepts. Some forms lie behind a high ridge.


def saturate_toffolis(body: Body, context: Context) -> Rewrite | None:
    """The best form that one proposal for each unit of effort finds, if it is a new one."""
    first = best = current = Rewrite(body).then(with_ccx(body))
    lowest = level = _judged(current.body, context)
    tolerance = context.rng.choice(_TOLERANCES)
    for _ in range(context.effort):
        proposal = _proposal(current, context)
        if context.deadline.expired():
            break
        if _inventory(proposal.body) == _inventory(current.body):
            continue
        score = _judged(proposal.body, context)
        if score[0] <= level[0] + context.rng.expovariate(1 / tolerance):
            current, level = proposal, score
        if score < lowest:
            best, lowest = proposal, score
    return None if best is first else best.then(lower(best.body))


def _proposal(rewrite: Rewrite, context: Context) -> Rewrite:
    """Each zone is a step of its own, since a sum over paths can follow only local changes."""
    atlas, rng = context.goal.toffoli_atlas, context.rng
    rewrite = rewrite.then(shuffle(rewrite.body, atlas.writes, rng), Method.PATHS)
    walk = PlainWalk(rewrite.body, atlas, TOFFOLI_PRICES, None, None)
    for windows in sweep(walk, atlas, _HEAT, rng, context.deadline, rng.choice(_SHARES)):
        context.tally.windows += windows
        rewrite = rewrite.then(walk.body(), Method.PATHS)
    context.tally.replacements += walk.replacements
    return rewrite


def _judged(form: Body, context: Context) -> tuple[float, int]:
    gates, goal = decomposed(cancelled(Rewrite(lower(form))), 1, context).body.gates, context.goal
    penalty = _CCX_PENALTY * sum(gate.name == "ccx" for gate in form.gates)
    return goal.prices.total(gates) / goal.unit + penalty, len(gates)


def _inventory(body: Body) -> Counter[tuple[frozenset[int], int]]:
    """The gates, whatever their order and the order of their controls."""
    return Counter((frozenset(gate.qubits), gate.qubits[-1]) for gate in body.gates)
