"""Pauli-network synthesis straight onto a tree of the device, without the last permutation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, groupby
from operator import ne
from typing import NamedTuple

import numpy as np

from quartz_eqsat.circuit.body import FENCE, Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.gateset import NAM_GATES
from quartz_eqsat.circuit.layout import Layout
from quartz_eqsat.circuit.lower import textbook_ccz
from quartz_eqsat.circuit.wires import renumbered
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.passes.local.cancel import cancel_gates
from quartz_eqsat.passes.local.hadamards import split_blocks
from quartz_eqsat.passes.local.pauli_merge import merge_pauli_rotations
from quartz_eqsat.passes.lowering.spelling import spelt
from quartz_eqsat.passes.pauli.gates import is_rotation, synthesized_up_to_order
from quartz_eqsat.passes.pauli.resynthesis import (
    MOST_TREE_WIRES,
    TREE_RANKINGS,
    suited,
    widest_beam,
)
from quartz_eqsat.passes.pauli.rotations import PauliRanking, Plan
from quartz_eqsat.passes.pauli.trees import Tree
from quartz_eqsat.problem.cost import Rank
from quartz_eqsat.problem.device import Site
from quartz_eqsat.problem.goal import Goal, per_goal

_PROBE_WIDTH, _WIDTH_PER_EFFORT = 3, 12
_PROBING = 0.25  # Of a turn's time. A narrow beam's is mostly overhead, which no effort lessens.


class Recipe(NamedTuple):
    """The body's qubit `order[k]` starts on the site's k-th."""

    site: Site
    order: Sequence[int]
    ranking: PauliRanking


def synthesize_on_device(body: Body, context: Context) -> Rewrite | None:
    """At the least effort narrow beams probe the recipes. At more, the best gets a wide one."""
    plain = spelt(Rewrite(body, knows_phase=False), textbook_ccz)
    synthesizer, found = _synthesizer(context.goal, tuple(plain.body.gates), body.num_wires), []
    if context.effort > 1 and (recipe := synthesizer.best_recipe()):
        width = min(_WIDTH_PER_EFFORT * context.effort, synthesizer.widest_beam)
        return synthesizer.propose(plain, recipe, width, context)
    probing = context.deadline.share(_PROBING)
    while not probing.expired() and (recipe := synthesizer.next_recipe()):
        found.append(probe := synthesizer.propose(plain, recipe, _PROBE_WIDTH, context))
        synthesizer.probed[recipe] = synthesizer.rank(probe) if probe else None
    return min(filter(None, found), key=synthesizer.rank, default=None)


@per_goal
def _synthesizer(goal: Goal, gates: tuple[Gate, ...], num_wires: int) -> Synthesizer:
    return Synthesizer(Body(gates, num_wires), goal)


class Synthesizer:
    """For one body in {h, x, rz, cx}. Only the qubits that meet others go on the tree."""

    def __init__(self, body: Body, goal: Goal) -> None:
        assert goal.problem.device is not None
        self._body, self._goal, self._device = body, goal, goal.problem.device
        self._pairs = [gate.qubits for gate in body.gates if gate.name == "cx"]
        self._active = sorted(set(chain.from_iterable(self._pairs)))
        self.probed: dict[Recipe, Rank | None] = {}

    @cached_property
    def _stretches(self) -> list[tuple[list[Gate], Sequence[Gate]]]:
        return list(_stretches(self._body, set(self._active)))

    @cached_property
    def _rotations(self) -> int:
        return max(sum(map(is_rotation, new)) for _, new in self._stretches)

    @property
    def widest_beam(self) -> int:
        return widest_beam(len(self._active), self._rotations)

    @cached_property
    def recipes(self) -> list[Recipe]:
        """The likeliest first. There are none if a fence needs its qubits to be neighbours."""
        if not 2 < len(self._active) <= MOST_TREE_WIRES or self._goal.problem.joins:
            return []
        is_dense = len(self._pairs) > 3 * self._rotations > 0
        rankings = TREE_RANKINGS[:2] if is_dense else TREE_RANKINGS[::-1]
        sites = list(self._device.sites(len(self._active)))
        orders = sorted({tuple(self._active), self._spectral_order()}, key=self._length)
        return [
            Recipe(site, order, suited(ranking, self._goal))
            for order in orders
            for ranking in rankings[: None if self._rotations else 1]
            for site in sites
        ]

    def best_recipe(self) -> Recipe | None:
        ranks = {recipe: rank for recipe, rank in self.probed.items() if rank}
        return min(ranks, key=ranks.__getitem__, default=None)

    def next_recipe(self) -> Recipe | None:
        """One that differs from the best in one choice, or any while none has worked."""
        best = self.best_recipe()
        near = (r for r in self.recipes if best is None or sum(map(ne, r, best)) == 1)
        return next((recipe for recipe in near if recipe not in self.probed), None)

    def rank(self, rewrite: Rewrite) -> Rank:
        return self._goal.rank(rewrite.body.gates, self._device.risk(rewrite.body.gates))

    def propose(
        self, plain: Rewrite, recipe: Recipe, width: int, context: Context
    ) -> Rewrite | None:
        """None if the deadline comes first, or if it is on course for too many cx.

        For the check, each stretch is first written on its own qubits, with its last swaps.
        """
        (qubits, edges), size = recipe.site, len(recipe.order)
        pairs = [pair for edge in edges for pair in (edge, edge[::-1])]
        pairs = [(a, b) for a, b in pairs if (qubits[a], qubits[b]) in self._device.couplers]
        tree = Tree(edges, frozenset(pairs), permutes=True)
        plan = Plan(recipe.ranking, width, context.rng.getrandbits(32), tree, context.most_cx)
        spare = iter(self._device.padded(qubits)[size:])
        taken = dict(zip(recipe.order, qubits, strict=True))
        initial = [taken[q] if q in taken else next(spare) for q in range(self._device.size)]
        places = [*initial, *range(len(initial), self._body.num_wires)]
        wires = {qubit: wire for wire, qubit in enumerate(recipe.order)}
        placed, pieces = list[Gate](), []
        for old, merged in self._stretches:
            if not merged:
                placed += renumbered(old, places)
                pieces.append((old, Body(old, 0)))
                continue
            found = synthesized_up_to_order(renumbered(merged, wires), size, plan, context.deadline)
            if found is None:
                return None
            gates, ends = list(cancel_gates(Body(found[0], size)).gates), found[1]
            holders = sorted(wires, key=wires.__getitem__)
            pieces.append((old, Body(renumbered(gates + _swaps_back(ends), holders), 0)))
            placed += renumbered(gates, qubits)
            for qubit, wire in wires.items():
                wires[qubit], places[qubit] = ends[wire], qubits[ends[wire]]
        layout = Layout(tuple(initial), tuple(places[: len(initial)]))
        return plain.then_pieces(pieces).then_moved(placed, layout)

    def _length(self, order: tuple[int, ...]) -> tuple[int, tuple[int, ...]]:
        """How far the cx reach along a line in that order."""
        place = {qubit: k for k, qubit in enumerate(order)}
        return sum([abs(place[a] - place[b]) for a, b in self._pairs]), order

    def _spectral_order(self) -> tuple[int, ...]:
        """Qubits that meet often come close together: sorted by the graph's Fiedler vector."""
        counts = np.zeros((len(self._active),) * 2)
        np.add.at(counts, tuple(np.searchsorted(self._active, self._pairs).T), 1)
        counts += counts.T
        vector = np.linalg.eigh(np.diag(counts.sum(axis=1)) - counts)[1][:, 1].round(9)
        order = tuple(self._active[place] for place in vector.argsort(kind="stable"))
        return min(order, order[::-1])


def _stretches(body: Body, active: set[int]) -> Iterator[tuple[list[Gate], Sequence[Gate]]]:
    """Gates to synthesize, each list with its rotations merged, and between them those to keep."""
    blocks = split_blocks(body.gates, body.num_wires, NAM_GATES)
    for is_fence, group in groupby(blocks, lambda block: block[0].name.startswith(FENCE)):
        gates = list(chain.from_iterable(group))
        if not is_fence and any(gate.name == "cx" for gate in gates):
            inside = [gate for gate in gates if gate.qubits[0] in active]
            yield inside, merge_pauli_rotations(Body(inside, body.num_wires)).gates
            gates = [gate for gate in gates if gate.qubits[0] not in active]
        yield gates, ()


def _swaps_back(ends: Sequence[int]) -> list[Gate]:
    """Swaps that bring the state on wire `ends[k]` to wire k."""
    places, swaps = list(ends), []
    for wire in range(len(places)):
        if (place := places[wire]) != wire:
            swaps.append(Gate("swap", (wire, place)))
            places[places.index(wire)], places[wire] = place, wire
    return swaps
