"""Rebuild Hadamard-free blocks of Toffolis as bilinear maps with fewer products."""

from __future__ import annotations

from dataclasses import replace

from quartz_eqsat.check.steps import Method
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.passes.decompose import cancelled, count_ccz, decomposed
from quartz_eqsat.synthesis.bilinear.multiply import Multiplier, can_gain, rebuild
from quartz_eqsat.synthesis.bilinear.table import bilinear_of
from quartz_eqsat.synthesis.toffoli.decompose import rotation_price
from quartz_eqsat.transforms.hadamards import remove_hadamards, split_blocks

_SEARCH_PER_CCZ = 2e-3  # One unit of a pass's effort in the multiplier's units.
_MOST_CARE = 4
_SHORT = 500
_LONG, _WORTHWHILE = 6000, 0.9  # More gates are decomposed again only for so few of their ccz.


def lower_rank(body: Body, context: Context) -> Rewrite | None:
    """None unless the blocks get fewer ccz, or fewer h between them."""
    whole = cancelled(Rewrite(body))
    turned = whole.then(remove_hadamards(whole.body))
    pieces = [
        (block, Body(_rebuilt(block, context), body.num_wires))
        for block in split_blocks(turned.body.gates, body.num_wires)
    ]
    left = sum(count_ccz(new.gates) for _, new in pieces)
    if len(body.gates) > _LONG and left > _WORTHWHILE * count_ccz(whole.body.gates):
        return None
    if any(new.gates is not block for block, new in pieces):
        turned = turned.then_pieces(pieces, Method.PATHS)
    if turned is whole:
        return None
    if context.deadline.expired():  # The best that was found is worth a moment's finishing.
        if len(body.gates) > _SHORT:
            return None
        context = replace(context, effort=1, deadline=Deadline())
    return decomposed(cancelled(turned), min(context.effort, _MOST_CARE), context)


def _rebuilt(block: list[Gate], context: Context) -> list[Gate]:
    form = bilinear_of(block) if count_ccz(block) > 1 and not context.deadline.expired() else None
    if form is None or not can_gain(form.table, form.count):
        return block
    price, search = 6 + 7 * rotation_price(context.goal.cost), _SEARCH_PER_CCZ * form.count
    gates = rebuild(form, Multiplier(price, search * context.effort, context.rng, context.deadline))
    return gates if gates is not None and count_ccz(gates) < count_ccz(block) else block
