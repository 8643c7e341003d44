"""Cancel and fuse whole Toffolis, then decompose each to suit its neighbours."""

from __future__ import annotations

from collections.abc import Sequence

from quartz_eqsat.check.steps import Method
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.passes.phase_folding import folded
from quartz_eqsat.synthesis.lower import lower
from quartz_eqsat.synthesis.toffoli.decompose import decompose
from quartz_eqsat.transforms.absorb import absorb_cx
from quartz_eqsat.transforms.cancel import cancel_gates
from quartz_eqsat.transforms.cancel_toffolis import cancel_pairs
from quartz_eqsat.transforms.fuse_toffolis import fuse_toffolis
from quartz_eqsat.transforms.values import Values

_MOST_ROUNDS = 6


def decompose_toffolis(body: Body, context: Context) -> Rewrite:
    return decomposed(cancelled(Rewrite(body)), context.effort, context)


def count_ccz(gates: Sequence[Gate]) -> int:
    return sum([gate.name == "ccz" for gate in gates])


def cancelled(rewrite: Rewrite) -> Rewrite:
    """Cancel and fuse while each ccz is whole."""
    for _ in range(_MOST_ROUNDS):
        before = rewrite.body.gates
        rewrite = rewrite.then(absorb_cx(cancel_pairs(rewrite.body)))
        rewrite = rewrite.then(fuse_toffolis(rewrite.body), Method.PATHS)
        rewrite = rewrite.then(lower(rewrite.body))
        after = rewrite.body.gates
        if (
            abs(len(before) - len(after)) + count_ccz(before) - count_ccz(after)
            <= len(after) // 500
        ):
            break
    return rewrite


def decomposed(rewrite: Rewrite, care: int, context: Context) -> Rewrite:
    """First with relative phases wherever they cancel. That is dropped if no check could follow."""
    for sees_toffolis in True, False:
        values, cost = Values(rewrite.body, sees_toffolis), context.goal.cost
        body = decompose(rewrite.body, values, cost, care, context.rng, context.deadline)
        body = absorb_cx(body, values)
        if not values.has_moved():
            break
        if steps := values.steps():
            rewrite = rewrite.then(steps[0]).then(steps[1], Method.VALUES)
            break
    return rewrite.then(folded(cancel_gates(body)))
