"""An order for a sum of products, and the cx that bring each one's three parities onto wires."""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from quartz_eqsat.algebra.gf2 import Cx, express, inverse, units
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.phase.networks import ParityRanking, Route, search
from quartz_eqsat.passes.toffoli.bilinear.table import Product

_TOGETHER = ParityRanking(concavity=1.7, homing=(0.0, 0.16), power=0.5)
_IN_ORDER = ParityRanking(slope=0.5, concavity=0.5, homing=(0.0, 0.2))

Finals = tuple[Sequence[int], Sequence[int], Sequence[int]]


@dataclass(frozen=True)
class Schedule:
    """Each register's network shows its parities in the order of `products`, then `finals`."""

    products: Sequence[Product]
    networks: Sequence[Sequence[Cx]]
    finals: Finals

    def moves(self) -> int:
        return sum(map(len, self.networks))

    def gates(self) -> list[Gate]:
        """On the registers' wires, numbered in a row."""
        offsets = [0, *accumulate(map(len, self.finals))]
        held = [units(len(final)) for final in self.finals]
        waiting = [iter(network) for network in self.networks]
        gates = []
        for product in self.products:
            for axis, parity in enumerate(product):
                while parity not in held[axis]:
                    control, target = next(waiting[axis])
                    held[axis][target] ^= held[axis][control]
                    gates.append(Gate("cx", (offsets[axis] + control, offsets[axis] + target)))
            wires = (offsets[axis] + held[axis].index(product[axis]) for axis in range(3))
            gates.append(Gate("ccz", tuple(wires)))
        for offset, moves in zip(offsets, waiting, strict=False):
            gates += [Gate("cx", (offset + control, offset + target)) for control, target in moves]
        return gates


def _mirrored(products: Sequence[Product], finals: Finals) -> bool:
    """Whether the second register can simply copy the first one's network."""
    return finals[0] == finals[1] and all(u == v for u, v, _ in products)


def plan(
    products: Sequence[Product], finals: Finals, width: int, rng: random.Random, deadline: Deadline
) -> Schedule | None:
    """Search for the order and the networks together, forwards or backwards in time."""
    axes = (0, 2) if _mirrored(products, finals) else (0, 1, 2)
    offsets = dict(zip(axes, accumulate((len(finals[a]) for a in axes), initial=0), strict=False))
    stops = [[product[axis] << offsets[axis] for axis in axes] for product in products]
    final = [row << offsets[axis] for axis in axes for row in finals[axis]]
    limit = len(final) * (len(stops) + len(final))
    network = _either_way(Route(stops, final), _TOGETHER, width, limit, rng, deadline)
    if network is None:
        return None
    networks = [
        [(c - start, t - start) for c, t in network if 0 <= c - start < len(finals[axis])]
        for axis, start in ((axis, offsets.get(axis, 0)) for axis in range(3))
    ]
    if sum(len(networks[axis]) for axis in axes) < len(network):  # It mixed the registers.
        return None
    return Schedule([products[i] for i in _arrivals(stops, network, len(final))], networks, finals)


def refine(schedule: Schedule, width: int, rng: random.Random, deadline: Deadline) -> Schedule:
    """Keep the order, and search for a shorter network for each register by itself."""
    networks = list(schedule.networks)
    for axis, final in enumerate(schedule.finals):
        if axis == 1 and _mirrored(schedule.products, schedule.finals):
            networks[1] = networks[0]
            continue
        route = Route([(product[axis],) for product in schedule.products], final, ordered=True)
        ranking = replace(_IN_ORDER, foresight=rng.uniform(0.65, 0.88))
        shorter = _either_way(route, ranking, width, len(networks[axis]) - 1, rng, deadline)
        networks[axis] = networks[axis] if shorter is None else shorter
    return replace(schedule, networks=networks)


def _either_way(
    route: Route,
    ranking: ParityRanking,
    width: int,
    limit: int,
    rng: random.Random,
    deadline: Deadline,
) -> list[Cx] | None:
    if rng.random() < 0.5:
        return search(route, ranking, width, limit, rng, deadline)
    stops = [express(stop, route.final) for stop in reversed(route.stops)]
    backwards = replace(route, stops=stops, final=inverse(route.final))
    network = search(backwards, ranking, width, limit, rng, deadline)
    return network and network[::-1]


def _arrivals(stops: Sequence[Sequence[int]], network: Sequence[Cx], size: int) -> Iterator[int]:
    """The stops' indices, in the order that the network reaches them."""
    held, waiting = units(size), dict(enumerate(stops))
    for move in (None, *network):
        if move:
            held[move[1]] ^= held[move[0]]
        for index in [i for i, stop in waiting.items() if all(p in held for p in stop)]:
            del waiting[index]
            yield index
    assert not waiting
