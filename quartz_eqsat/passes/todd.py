"""TODD: fewer t gates in each Hadamard-free block."""

from __future__ import annotations

from dataclasses import replace

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.passes.bilinear import lower_rank
from quartz_eqsat.passes.phase_folding import folded
from quartz_eqsat.synthesis.todd.blocks import reduce_t
from quartz_eqsat.transforms.hadamards import split_blocks


def todd(body: Body, context: Context) -> Rewrite | None:
    """Blocks are filled from the front or from the back, which gives them different gates."""
    pieces, way = [], context.rng.choice((1, -1))
    for gates in split_blocks(body.gates[::way], body.num_wires, late=True)[::way]:
        block = gates[::way]
        gates, phase = reduce_t(block, context.effort, context.rng, context.deadline)
        pieces.append((block, Body(gates, body.num_wires, phase)))
    if all(new.gates is block for block, new in pieces):
        return None
    rewrite = Rewrite(body).then_pieces(pieces)
    return rewrite.then(folded(rewrite.body))


def todd_from_low_rank(body: Body, context: Context) -> Rewrite | None:
    """TODD ends lowest from few Toffolis, and cannot go back there from its own result."""
    start = lower_rank(body, replace(context, effort=1 + context.effort // 4))
    if start is None or (rest := todd(start.body, context)) is None:
        return start
    return Rewrite(rest.body, start.steps + rest.steps)
