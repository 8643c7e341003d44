"""Phase folding: merge rotations on one parity, and cancel the gates that this frees."""

from __future__ import annotations

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.transforms.absorb import absorb_cx
from quartz_eqsat.transforms.cancel import cancel_gates
from quartz_eqsat.transforms.merge import merge_rotations

_MOST_ROUNDS = 6


def fold_phases(body: Body, context: Context) -> Rewrite:
    return Rewrite(body).then(folded(cancel_gates(body)))


def folded(body: Body) -> Body:
    """A few rounds, ending when one changes next to nothing."""
    for _ in range(_MOST_ROUNDS):
        size = len(body.gates)
        body = cancel_gates(merge_rotations(absorb_cx(body)))
        if size - len(body.gates) <= size // 500:
            break
    return body
