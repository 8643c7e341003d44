"""Resynthesis of whole Hadamard-free blocks: first fewer ccz, then shorter cx networks."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from dataclasses import replace

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.cost import Cost
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.toffoli.bilinear import Bilinear, bilinear_of
from quartz_eqsat.passes.toffoli.decompose import cancel_toffolis, decompose, rotation_price, tidy
from quartz_eqsat.passes.toffoli.frames import remove_hadamards, split_blocks
from quartz_eqsat.passes.toffoli.linear import combine, inverse
from quartz_eqsat.passes.toffoli.multiply import Multiplier, renumber
from quartz_eqsat.passes.toffoli.reroute import reroute

_CLOCKLESS_EFFORT = 0.5
_MOST_EFFORT = 30.0
_MOST_WINDOWS = 2000  # Under a deadline without a clock.
_FEWEST_CCZ = 2


def restructure(body: Body, cost: Cost, rng: random.Random, deadline: Deadline) -> Body | None:
    """The body without ccz, or None if it has no network to work on or there is no time."""
    if deadline.expired() or sum(gate.name in ("cx", "ccz") for gate in body.gates) < 3:
        return None
    body = cancel_toffolis(body, deadline)
    starts = [body]
    if any(gate.name == "ccz" for gate in body.gates):
        starts = _lower_rank(body, cost, rng, deadline.share(0.6)) + starts
    results = []
    for start in starts:
        if deadline.expired():
            break
        results.append(decompose(start, cost, rng, deadline))
        if _count_ccz(start.gates) < _count_ccz(body.gates) / 2:
            break
    if not results:
        return None
    best = min(results, key=lambda result: cost.score(result.gates))
    patience = 20 + 3 * sum(gate.name == "cx" for gate in best.gates)
    most = _MOST_WINDOWS if math.isinf(deadline.end) else 100 * patience
    rerouted = tidy(reroute(best, patience, most, rng, deadline.share(0.93)), deadline)
    return min(rerouted, best, key=lambda result: cost.score(result.gates))


def _count_ccz(gates: Sequence[Gate]) -> int:
    return sum(gate.name == "ccz" for gate in gates)


def _lower_rank(body: Body, cost: Cost, rng: random.Random, deadline: Deadline) -> list[Body]:
    """The body with fewer ccz in its blocks or fewer h between them, if either is possible."""
    turned = remove_hadamards(body)
    blocks = split_blocks(turned.gates, turned.num_wires)
    sizes = [size if (size := _count_ccz(block)) >= _FEWEST_CCZ else 0 for block in blocks]
    seconds = _CLOCKLESS_EFFORT if math.isinf(deadline.end) else deadline.remaining()
    effort_per_ccz = min(seconds, _MOST_EFFORT) / max(1, sum(sizes))
    gates: list[Gate] = []
    for block, size in zip(blocks, sizes, strict=True):
        shorter = None
        if size and not deadline.expired() and (form := bilinear_of(block)):
            price = 6 + 7 * rotation_price(cost)
            shorter = _rebuild(form, Multiplier(price, effort_per_ccz * size, rng, deadline))
        gates += shorter if shorter is not None and _count_ccz(shorter) < size else block
    if turned is body and _count_ccz(gates) == sum(map(_count_ccz, blocks)):
        return []
    return [replace(turned, gates=gates)]


def _rebuild(form: Bilinear, multiplier: Multiplier) -> list[Gate] | None:
    table, registers, final = form.table, form.registers, form.final()
    if not multiplier.can_gain(table, form.count):
        return None
    wires = [wire for register in registers for wire in register]
    identity = [1 << index for index in range(len(registers[2]))]
    gates = multiplier.search(table, final or identity, multiplier.effort)
    if gates is not None:
        return form.before + renumber(gates, wires) + ([] if final else form.rest) + form.after

    # The table may come before the block's own cx or after them, where its entries are lighter.
    first, last = [], form.rest
    if final:
        rows = inverse(final)
        moved = {entry: combine(entry, rows) for entry in set().union(*table)}
        if sum(map(int.bit_count, moved.values())) < sum(map(int.bit_count, moved)):
            table = tuple(tuple([moved[entry] for entry in row]) for row in table)
            first, last = last, first
    gates = multiplier.network(table, registers)
    return None if gates is None else form.before + first + gates + last + form.after
