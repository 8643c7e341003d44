"""The two choices for each ccz: its polarity, then its cx network. Both anneal local scores."""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Iterator

from quartz_eqsat.algebra.parities import Label
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.toffoli.networks import CczNetwork, Networks
from quartz_eqsat.passes.toffoli.sites import Outline

# These were fitted on the 26-circuit suite.
_HOTTEST = 1.4
_FIRST_SWEEPS, _GROUP_SWEEPS = 24, 5
_GROUP_SIZES = 2, 8


def _schedule(
    sites: list[int], hottest: float, sweeps: int, rng: random.Random, deadline: Deadline
) -> Iterator[tuple[int, float]]:
    """Each site many times over, with a temperature that is zero in the last sweeps."""
    for sweep in range(sweeps):
        temperature = hottest * max(0.0, 1 - (sweep + 1) / (0.85 * sweeps)) ** 0.5
        rng.shuffle(sites)
        for count, site in enumerate(sites):
            if not count % 256 and deadline.expired():
                return
            yield site, temperature


def choose_polarities(
    outline: Outline, rotation_price: float, sweeps: int, rng: random.Random, deadline: Deadline
) -> tuple[list[int], Counter[Label]]:
    """The polarities, and each term's angle in units of pi/4.

    A rotation costs `rotation_price`, and one cx more if no wire holds its parity anyway.
    """
    sites = outline.sites
    totals = outline.eighths.copy()
    polarities = [rng.choice((1, -1)) for _ in sites]
    for site, polarity in zip(sites, polarities, strict=True):
        for term, turn in zip(site.terms, site.signs, strict=True):
            totals[term] += turn * polarity
    on_wires = outline.placed.union(site.terms[i] for site in sites for i in (0, 1, 3))
    stakes = [
        [
            (term, 2 * turn, rotation_price + (term not in on_wires))
            for term, turn in zip(site.terms, site.signs, strict=True)
            if not totals[term] & 1 and term not in outline.others
        ]
        for site in sites
    ]
    movable = [index for index, stake in enumerate(stakes) if stake]
    for index, temperature in _schedule(movable, 1.2, 3 * sweeps, rng, deadline):
        polarity, change = polarities[index], 0.0
        for term, turn, price in stakes[index]:
            if not totals[term] & 7:
                change += price
            elif not totals[term] - turn * polarity & 7:
                change -= price
        if change <= -temperature * math.log(1 - rng.random()):
            polarities[index] = -polarity
            for term, turn in zip(sites[index].terms, sites[index].signs, strict=True):
                totals[term] -= 2 * turn * polarity
    return polarities, totals


def choose_networks(
    outline: Outline, totals: Counter[Label], sweeps: int, rng: random.Random, deadline: Deadline
) -> list[CczNetwork]:
    """Networks with few cx left after `absorb_cx`, that between them show every parity needed.

    Toffolis that undo each other must change together. So after the first sweeps, small groups are
    annealed afresh, and each is put back if it has got worse.
    """
    state = Networks(outline, totals, rng)
    movable, first = state.movable(), min(sweeps, _FIRST_SWEEPS + sweeps // 4)
    for index, temperature in _schedule(movable, _HOTTEST, first, rng, deadline):
        state.visit(index, temperature)
    visits = (sweeps - first) * len(movable)
    while visits > 0 and not deadline.expired():
        group = state.group(rng.choice(movable), rng.randint(*_GROUP_SIZES))
        old, price = [(index, state.choices[index]) for index in group], state.price
        for index, temperature in _schedule(group, 2 * _HOTTEST, _GROUP_SWEEPS, rng, deadline):
            state.visit(index, temperature)
        for index, choice in old if state.price > price else ():
            state.put(index, choice)
        visits -= _GROUP_SWEEPS * len(group)
    return state.choices
