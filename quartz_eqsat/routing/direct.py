"""Pauli-network synthesis straight onto a tree of the device, without the last permutation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from quartz_eqsat.check.steps import Step, follow
from quartz_eqsat.circuit.body import FENCE, Body, flatten
from quartz_eqsat.circuit.circuit import Circuit, Operation, moved
from quartz_eqsat.circuit.cost import gates_in
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.phase import total_phase
from quartz_eqsat.circuit.wires import renumbered
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import CheckError
from quartz_eqsat.passes.pauli_network import MOST_TREE_WIRES, TREE_RANKINGS, widest_beam
from quartz_eqsat.routing.device import Device, Site
from quartz_eqsat.routing.placement import Placement, Proposal, padded, pair_of
from quartz_eqsat.synthesis.networks.rotations import PauliRanking, Plan
from quartz_eqsat.synthesis.networks.trees import Tree
from quartz_eqsat.synthesis.pauli_network import is_rotation, synthesized_up_to_order
from quartz_eqsat.synthesis.translate.plain import NAM_GATES
from quartz_eqsat.transforms.cancel import cancel_gates
from quartz_eqsat.transforms.hadamards import split_blocks
from quartz_eqsat.transforms.pauli_merge import merge_pauli_rotations


class Recipe(NamedTuple):
    """The circuit's qubit `order[k]` starts on the site's k-th. More cx are of no use."""

    site: Site
    order: Sequence[int]
    ranking: PauliRanking
    most_cx: float


class Synthesizer:
    """For one circuit in {h, x, rz, cx}. Only the qubits that meet others go on the tree."""

    def __init__(self, circuit: Circuit, device: Device) -> None:
        self._circuit, self._device = circuit, device
        body, self._fences = flatten(circuit.operations, circuit.num_qubits, circuit.num_bits)
        self._pairs = [gate.qubits for gate in body.gates if gate.name == "cx"]
        self._active = sorted(set(chain.from_iterable(self._pairs)))
        self._stretches = list(_stretches(body, set(self._active)))
        self._rotations = max((sum(map(is_rotation, new)) for _, new in self._stretches), default=0)

    @property
    def widest_beam(self) -> int:
        return widest_beam(len(self._active), self._rotations)

    def recipes(self, most_cx: float) -> list[Recipe]:
        """The likeliest first. There are none if a fence needs its qubits to be neighbours."""
        if not 2 < len(self._active) <= MOST_TREE_WIRES or any(map(pair_of, self._fences.values())):
            return []
        is_dense = len(self._pairs) > 3 * self._rotations > 0
        rankings = TREE_RANKINGS[:2] if is_dense else TREE_RANKINGS[::-1]
        sites = list(self._device.sites(len(self._active)))
        orders = dict.fromkeys([tuple(self._active), self._spectral_order()])
        return [
            Recipe(site, order, ranking, most_cx)
            for ranking in rankings[: None if self._rotations else 1]
            for order in orders
            for site in sites
        ]

    def propose(self, recipe: Recipe, width: int, seed: int, deadline: Deadline) -> Proposal | None:
        """None if the deadline comes first, or if it is on course for too many cx."""
        (qubits, edges), size = recipe.site, len(recipe.order)
        pairs = [pair for edge in edges for pair in (edge, edge[::-1])]
        pairs = [(a, b) for a, b in pairs if (qubits[a], qubits[b]) in self._device.couplers]
        tree = Tree(edges, frozenset(pairs), permutes=True)
        plan = Plan(recipe.ranking, width, seed, tree, recipe.most_cx)
        spare = iter(padded(qubits, self._device)[size:])
        taken = dict(zip(recipe.order, qubits, strict=True))
        initial = [taken[q] if q in taken else next(spare) for q in range(self._device.size)]
        places, wires = list(initial), {qubit: wire for wire, qubit in enumerate(recipe.order)}
        operations, claims = list[Operation](), []
        for old, merged in self._stretches:
            if not merged:
                operations += [moved(self._fences.get(gate.name, gate), places) for gate in old]
                continue
            found = synthesized_up_to_order(renumbered(merged, wires), size, plan, deadline)
            if found is None:
                return None
            gates, ends = list(cancel_gates(Body(found[0], size)).gates), found[1]
            claims.append((renumbered(old, wires), gates + _swaps_back(ends)))
            operations += renumbered(gates, qubits)
            for qubit, wire in wires.items():
                wires[qubit], places[qubit] = ends[wire], qubits[ends[wire]]
        placement = Placement.of(self._circuit, operations, initial, places)
        return Proposal(list(gates_in(operations)), partial(_checked, placement, claims))

    def _spectral_order(self) -> tuple[int, ...]:
        """Qubits that meet often come close together: sorted by the graph's Fiedler vector."""
        counts = np.zeros((len(self._active),) * 2)
        np.add.at(counts, tuple(np.searchsorted(self._active, self._pairs).T), 1)
        counts += counts.T
        vector = np.linalg.eigh(np.diag(counts.sum(axis=1)) - counts)[1][:, 1].round(9)
        order = tuple(self._active[place] for place in vector.argsort(kind="stable"))
        return min(order, order[::-1])


def _checked(
    placement: Placement, claims: Sequence[tuple[list[Gate], list[Gate]]], deadline: Deadline
) -> Placement:
    """Each claim is old gates and new ones that are equal, up to a phase that the check finds."""
    phases = [placement.circuit.phase]
    for old, new in claims:
        if (proof := follow(old, [Step(new)], {}, deadline)) is None:
            raise CheckError("the gates differ")
        phases.append(phase := proof.exact_phase())
        if not proof.has_phase(phase):
            raise CheckError("the global phase differs")
    return replace(placement, circuit=replace(placement.circuit, phase=total_phase(phases)))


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
