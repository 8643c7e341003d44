"""Resynthesis of whole Hadamard-free blocks: first fewer ccz, then shorter cx networks."""

from __future__ import annotations

import math
import random
from dataclasses import replace

from quartz_eqsat.algebra.gf2 import combine, inverse, units
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.cost import Cost
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.wires import renumbered
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.toffoli.budget import count_ccz, has_time, less_scans
from quartz_eqsat.passes.toffoli.decompose import cancel_toffolis, decompose, rotation_price, tidy
from quartz_eqsat.synthesis.bilinear.multiply import Multiplier, can_gain
from quartz_eqsat.synthesis.bilinear.table import Bilinear, bilinear_of
from quartz_eqsat.synthesis.todd import reduce_t
from quartz_eqsat.transforms.hadamards import remove_hadamards, split_blocks
from quartz_eqsat.transforms.reroute import reroute

_CLOCKLESS_SECONDS = 0.5  # A deadline without a clock buys the work of about this long.
_MOST_SECONDS = 60.0
_WINDOWS_A_SECOND = 2000
_SECONDS_PER_CCZ = 2e-3  # To decompose with a `care` of 1.
_MOST_CARE = 12


def restructure(body: Body, cost: Cost, rng: random.Random, deadline: Deadline) -> Body | None:
    """The body without ccz, or None if it has no network to work on or there is no time."""
    network = sum(gate.name == "cx" for gate in body.gates) + 6 * count_ccz(body.gates)
    if network < 3 or not has_time(body, 4, deadline):
        return None
    body = cancel_toffolis(body, deadline.share(0.2))
    best = _decomposed(body, cost, rng, deadline.share(0.4) if cost.kind == "t" else deadline)
    if cost.kind == "t" and has_time(best, 6, deadline):
        fewer = tidy(reduce_t(best, rng, less_scans(best, 3, deadline.share(0.9))), deadline)
        best = min(best, fewer, key=lambda result: cost.score(result.gates))
    if not has_time(best, 6, deadline):
        return best
    patience = 20 + 8 * sum(gate.name == "cx" for gate in best.gates)
    most = int(_WINDOWS_A_SECOND * _seconds(deadline))
    rerouted = reroute(best, patience, most, rng, less_scans(best, 4, deadline.share(0.97)))
    return min(tidy(rerouted, deadline), best, key=lambda result: cost.score(result.gates))


def _seconds(deadline: Deadline) -> float:
    if math.isinf(deadline.end):
        return _CLOCKLESS_SECONDS
    return min(deadline.remaining(), _MOST_SECONDS)


def _decomposed(body: Body, cost: Cost, rng: random.Random, deadline: Deadline) -> Body:
    """The better decomposition: of the body as it is, or with its blocks rebuilt."""
    toffolis = count_ccz(body.gates)
    rebuilt = _lower_rank(body, cost, rng, deadline) if toffolis else None
    starts = [body] if rebuilt is None else [rebuilt, body]
    if count_ccz(starts[0].gates) < toffolis / 2:
        del starts[1:]
    share = 0.2 if rebuilt is None else 0.02
    care = max(
        1, min(int(share * _seconds(deadline) / _SECONDS_PER_CCZ / (toffolis + 1)), _MOST_CARE)
    )
    results = [decompose(starts[0], cost, rng, deadline, care)]
    if len(starts) > 1 and has_time(body, 20, deadline):
        results.append(decompose(body, cost, rng, deadline.share(0.4), care))
    return min(results, key=lambda result: cost.score(result.gates))


def _lower_rank(body: Body, cost: Cost, rng: random.Random, deadline: Deadline) -> Body | None:
    """The body with fewer ccz in its blocks or fewer h between them, if either is possible."""
    turned = remove_hadamards(body)
    blocks = split_blocks(turned.gates, turned.num_wires)
    last_call = deadline.share(0.85)
    forms = {}
    for index, block in enumerate(blocks):
        form = bilinear_of(block) if count_ccz(block) > 1 and not last_call.expired() else None
        if form and can_gain(form.table, form.count):
            forms[index] = form
    searching = less_scans(body, 3, deadline.share(0.6))
    effort_per_ccz = _seconds(searching) / max(1, sum(form.count for form in forms.values()))
    price = 6 + 7 * rotation_price(cost)
    changed = turned is not body
    for index, form in forms.items():
        multiplier = Multiplier(price, effort_per_ccz * form.count, rng, searching, last_call)
        shorter = _rebuild(form, multiplier)
        if shorter is not None and count_ccz(shorter) < count_ccz(blocks[index]):
            blocks[index], changed = shorter, True
    return replace(turned, gates=[gate for block in blocks for gate in block]) if changed else None


def _rebuild(form: Bilinear, multiplier: Multiplier) -> list[Gate] | None:
    table, registers, final = form.table, form.registers, form.final()
    wires = [wire for register in registers for wire in register]
    gates = multiplier.search(table, final or units(len(registers[2])), multiplier.effort)
    if gates is not None:
        return form.before + renumbered(gates, wires) + ([] if final else form.rest) + form.after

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
