"""The two choices for each ccz: its polarity, then its cx network. Both anneal local scores."""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from quartz_eqsat.algebra.parities import Label
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.synthesis.toffoli.cores import ENDS, cores
from quartz_eqsat.synthesis.toffoli.layout import Layout, Site, Stretch


class Network(NamedTuple):
    """A network's head and tail in `ENDS`, and the mask of the parities that it must show."""

    head: int
    tail: int
    shows: int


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
    layout: Layout, rotation_price: float, sweeps: int, rng: random.Random, deadline: Deadline
) -> tuple[list[int], Counter[Label]]:
    """The polarities, and each term's angle in units of pi/4.

    A rotation costs `rotation_price`, and one cx more if no wire holds its parity anyway.
    """
    sites = layout.sites
    totals = layout.eighths.copy()
    polarities = [rng.choice((1, -1)) for _ in sites]
    for site, polarity in zip(sites, polarities, strict=True):
        for term, turn in zip(site.terms, site.signs, strict=True):
            totals[term] += turn * polarity
    on_wires = layout.placed.union(site.terms[i] for site in sites for i in (0, 1, 3))
    stakes = [
        [
            (term, 2 * turn, rotation_price + (term not in on_wires))
            for term, turn in zip(site.terms, site.signs, strict=True)
            if not totals[term] & 1 and term not in layout.others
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
    layout: Layout, totals: Counter[Label], sweeps: int, rng: random.Random, deadline: Deadline
) -> list[Network]:
    """Networks with few cx left after `absorb_cx`, that between them show every parity needed.

    A cx of a head or a tail is known by a key, the product of the two labels that make it a cz.
    """
    sites, table = layout.sites, cores()
    present = Counter(control * stretch.name for control, stretch in layout.additions)
    possible = present.copy()
    for site in sites:
        for stretches in (site.before, site.after):
            possible.update(_keys(site, stretches).values())
    heads = [_useful_ends(layout, site, site.before, possible, totals) for site in sites]
    tails = [_useful_ends(layout, site, site.after, possible, totals) for site in sites]
    needs = [
        [
            (1 << bit, term)
            for bit, term in enumerate(site.terms)
            if totals[term] & 7 and term not in layout.placed
        ]
        for site in sites
    ]
    choices = [Network(0, 0, sum(bit for bit, _ in need)) for need in needs]
    shown = Counter(term for need in needs for _, term in need)

    def count(index: int, step: int) -> None:
        head, tail, shows = choices[index]
        for key in heads[index][head] + tails[index][tail]:
            present[key] += step
        for bit, term in needs[index]:
            if shows & bit:
                shown[term] += step

    def priced(ends: dict[int, list[int]], noise: float) -> list[tuple[int, float]]:
        return [
            (end, sum([-1 if present[key] & 1 else 1 for key in keys]) + noise * rng.random())
            for end, keys in ends.items()
        ]

    movable = [
        index
        for index, need in enumerate(needs)
        if len(heads[index]) + len(tails[index]) > 2 or any(shown[term] > 1 for _, term in need)
    ]
    for index, temperature in _schedule(movable, 1.4, sweeps, rng, deadline):
        count(index, -1)
        wanted = sum([bit for bit, term in needs[index] if not shown[term]])
        spare = [bit for bit, term in needs[index] if shown[term]]
        rng.shuffle(spare)
        if spare and rng.random() < temperature / 3:
            wanted |= spare[0]
        endings = priced(tails[index], temperature + 0.05)
        _, head, tail = min(
            (table.length(head, tail, wanted) + first + last, head, tail)
            for head, first in priced(heads[index], temperature + 0.05)
            for tail, last in endings
        )
        length = table.length(head, tail, wanted)
        for bit in spare:
            if table.length(head, tail, wanted | bit) == length:
                wanted |= bit
        choices[index] = Network(head, tail, wanted)
        count(index, 1)
    return choices


def _keys(site: Site, stretches: tuple[Stretch, ...]) -> dict[tuple[int, int], int]:
    return {
        (control, target): site.terms[(1 << control) - 1] * stretches[target].name
        for control in range(3)
        for target in range(3)
        if control != target
    }


def _useful_ends(
    layout: Layout,
    site: Site,
    stretches: tuple[Stretch, ...],
    possible: Counter[int],
    totals: Counter[Label],
) -> dict[int, list[int]]:
    """The ends whose every cx might vanish, with the keys of those that need a partner for it."""
    keys: dict[tuple[int, int], list[int]] = {}
    for move, key in _keys(site, stretches).items():
        a, b = site.terms[(1 << move[0]) - 1], stretches[move[1]].name
        if totals[a] & 7 and totals[b] & 7 and totals[layout.term(a ^ b)] & 7:
            keys[move] = []
        elif possible[key] > 1:
            keys[move] = [key]
    if not keys:
        return {0: []}
    return {
        index: [key for move in end for key in keys[move]]
        for index, end in enumerate(ENDS)
        if all(move in keys for move in end)
    }
