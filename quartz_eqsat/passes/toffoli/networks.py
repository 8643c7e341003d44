"""A cx network for each ccz, and the number of cx that `absorb_cx` should leave of them all."""

from __future__ import annotations

import random
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from quartz_eqsat.algebra.parities import Label
from quartz_eqsat.passes.toffoli.cores import ENDS, Move, cores
from quartz_eqsat.passes.toffoli.sites import CczSite, Outline, Stretch

_STRAY = 2  # The cx that stay on account of one cz between controls that does not cancel.
_MAKESHIFT = 1.25  # One cx makes it, with luck, if it joins an input and the variable of an h.


class CczNetwork(NamedTuple):
    """A network's head and tail in `ENDS`, and the mask of the parities that it must show."""

    head: int
    tail: int
    shows: int


class _Cx(NamedTuple):
    """Of a head or a tail. It vanishes with another of the same `key`, or alone if that is 0.

    A key is the product of the labels that make it a cz. `side` is that of the h that it crosses.
    """

    key: int
    control: Label
    side: int


class Networks:
    """`price` follows the `choices`, up to a constant."""

    def __init__(self, outline: Outline, totals: Counter[Label], rng: random.Random) -> None:
        sites, self._table, self._rng = outline.sites, cores(), rng
        self._present = Counter(control * stretch.name for control, stretch in outline.additions)
        possible = self._present.copy()
        for site in sites:
            for stretches in (site.before, site.after):
                possible.update(_keys(site, stretches).values())
        self._heads = [_useful_ends(outline, site, site.before, possible, totals) for site in sites]
        self._tails = [_useful_ends(outline, site, site.after, possible, totals) for site in sites]
        self._needs = [
            [
                (1 << bit, term)
                for bit, term in enumerate(site.terms)
                if totals[term] & 7 and term not in outline.placed
            ]
            for site in sites
        ]
        self.choices = [CczNetwork(0, 0, sum(bit for bit, _ in need)) for need in self._needs]
        self.price, self._inputs, self._variables = 0.0, outline.inputs, outline.variables
        self._shown = Counter(term for need in self._needs for _, term in need)
        self._controls: defaultdict[int, set[Label]] = defaultdict(set)  # By the side of an h.
        self._strays: set[int] = set()

    def movable(self) -> list[int]:
        return [
            index
            for index, need in enumerate(self._needs)
            if len(self._heads[index]) + len(self._tails[index]) > 2
            or any(self._shown[term] > 1 for _, term in need)
        ]

    def visit(self, index: int, temperature: float) -> None:
        """Choose the site's best network, with noise."""
        table, rng, shown, need = self._table, self._rng, self._shown, self._needs[index]
        self._count(index, -1)
        wanted = sum([bit for bit, term in need if not shown[term]])
        spare = [bit for bit, term in need if shown[term]]
        rng.shuffle(spare)
        if spare and rng.random() < temperature / 3:
            wanted |= spare[0]
        endings = self._priced(self._tails[index], temperature + 0.05)
        _, head, tail = min(
            (table.length(head, tail, wanted) + first + last, head, tail)
            for head, first in self._priced(self._heads[index], temperature + 0.05)
            for tail, last in endings
        )
        length = table.length(head, tail, wanted)
        for bit in spare:
            if table.length(head, tail, wanted | bit) == length:
                wanted |= bit
        self.choices[index] = CczNetwork(head, tail, wanted)
        self._count(index, 1)

    def put(self, index: int, choice: CczNetwork) -> None:
        self._count(index, -1)
        self.choices[index] = choice
        self._count(index, 1)

    def group(self, index: int, size: int) -> list[int]:
        """Up to so many sites whose choices bear on this one's."""
        group = [index]
        for _ in range(4 * size):
            if (ties := self._ties[self._rng.choice(group)]) and len(group) < size:
                other = self._rng.choice(self._rng.choice(ties))
                group += [other] * (other not in group)
        return group

    @cached_property
    def _ties(self) -> list[list[list[int]]]:
        """For each site, the sites of each key, h or term that it shares."""

        def ties_of(index: int) -> Iterator[int]:
            for cx in chain(*self._heads[index].values(), *self._tails[index].values()):
                yield from filter(None, (cx.key, -(cx.side >> 1)))
            yield from (term for _, term in self._needs[index])

        users: defaultdict[int, list[int]] = defaultdict(list)
        ties = [set(ties_of(index)) for index in range(len(self.choices))]
        for index, own in enumerate(ties):
            for tie in own:
                users[tie].append(index)
        return [[users[tie] for tie in own if len(users[tie]) > 1] for own in ties]

    def _count(self, index: int, step: int) -> None:
        head, tail, shows = choice = self.choices[index]
        self.price += step * self._table.length(*choice)
        for cx in self._heads[index][head] + self._tails[index][tail]:
            self.price += self._change(cx)
            self._present[cx.key] += step
            if cx.side:
                self._controls[cx.side] ^= {cx.control}
                self._strays ^= {cx.control * other for other in self._controls[cx.side ^ 1]}
        for bit, term in self._needs[index]:
            if shows & bit:
                self._shown[term] += step

    def _change(self, cx: _Cx) -> float:
        """In the price, if the cx comes or goes."""
        change: float = cx.key and (-1 if self._present[cx.key] & 1 else 1)
        for other in self._controls[cx.side ^ 1]:
            pair = cx.control, other
            is_cheap = not (self._inputs.isdisjoint(pair) or self._variables.isdisjoint(pair))
            price = _MAKESHIFT if is_cheap else _STRAY
            change += -price if cx.control * other in self._strays else price
        return change

    def _priced(self, ends: dict[int, list[_Cx]], noise: float) -> list[tuple[int, float]]:
        change, draw = self._change, self._rng.random
        return [(end, sum(map(change, gates)) + noise * draw()) for end, gates in ends.items()]


def _keys(site: CczSite, stretches: tuple[Stretch, ...]) -> dict[Move, int]:
    return {
        (control, target): site.terms[(1 << control) - 1] * stretches[target].name
        for control in range(3)
        for target in range(3)
        if control != target
    }


def _useful_ends(
    outline: Outline,
    site: CczSite,
    stretches: tuple[Stretch, ...],
    possible: Counter[int],
    totals: Counter[Label],
) -> dict[int, list[_Cx]]:
    """The ends whose every cx might vanish."""
    useful: dict[Move, _Cx] = {}
    for move, key in _keys(site, stretches).items():
        a, b = site.terms[(1 << move[0]) - 1], stretches[move[1]].name
        side = stretches[move[1]].side
        if totals[a] & 7 and totals[b] & 7 and totals[outline.term(a ^ b)] & 7:
            useful[move] = _Cx(0, a, side)
        elif possible[key] > 1:
            useful[move] = _Cx(key, a, side)
    if not useful:
        return {0: []}
    return {
        index: [useful[move] for move in end]
        for index, end in enumerate(ENDS)
        if all(move in useful for move in end)
    }
