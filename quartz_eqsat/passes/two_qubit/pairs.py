"""Fewer entanglers: fuse those on one pair of qubits, and rebuild two-qubit blocks by KAK."""

from __future__ import annotations

from dataclasses import replace

from quartz_eqsat.circuit.angle import HALF_PI
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.passes.two_qubit.runs import is_clifford_t, written
from quartz_eqsat.passes.two_qubit.zz.blocks import resynthesize_blocks
from quartz_eqsat.passes.two_qubit.zz.circuit import ZzCircuit, zz_circuit_of
from quartz_eqsat.passes.two_qubit.zz.fuse import fuse
from quartz_eqsat.passes.two_qubit.zz.gauge import Effort
from quartz_eqsat.passes.two_qubit.zz.tables import GateTables, tables_of

_MOST_ROUNDS = 6
_WORTH_ANOTHER = 0.98  # A round that leaves more than this share of the entanglers is the last.


def resynthesize_pairs(body: Body, context: Context) -> Rewrite | None:
    """Go on from each result for as long as entanglers disappear."""
    goal, tables = context.goal, tables_of(context.goal)
    # In a target whose entangler has no angle, only one-qubit gates are left to gain.
    if not tables.links.one_way or not (
        goal.in_nam or goal.cost.counts_all_gates or tables.links.has_free_angle
    ):
        return None
    counts_all = goal.cost.counts_all_gates
    effort = Effort.FULL if counts_all else Effort.NONE
    circuit = zz_circuit_of(body.gates, tables)
    found: list[Rewrite | None] = []
    for _ in range(_MOST_ROUNDS):
        shorter = _shortened(circuit, tables, context.deadline)
        if _entanglers(shorter, tables) >= _entanglers(circuit, tables) and (
            found or shorter is circuit or is_clifford_t(body.gates) or not counts_all
        ):
            break
        found.append(rewrite := written(body, shorter, effort, context))
        if rewrite is None or (
            not counts_all
            and _entanglers(shorter, tables) > _WORTH_ANOTHER * _entanglers(circuit, tables)
        ):
            break
        # A rotation that takes two entanglers was placed whole. Now each is placed on its own.
        circuit = zz_circuit_of(rewrite.body.gates, tables, rewrite.body.phase)
        circuit = replace(circuit, fusions=shorter.fusions)
        if len(circuit.nodes) > len(shorter.nodes) and counts_all:
            found.append(written(body, circuit, effort, context))
    return min(filter(None, found), key=lambda r: goal.rank(r.body.gates), default=None)


def _shortened(circuit: ZzCircuit, tables: GateTables, deadline: Deadline) -> ZzCircuit:
    fused = fuse(circuit, tables, deadline)
    shorter = resynthesize_blocks(fused, tables, deadline)
    return fused if shorter is fused else fuse(shorter, tables, deadline)


def _entanglers(circuit: ZzCircuit, tables: GateTables) -> int:
    weight = 1 if tables.links.has_free_angle else 2
    angles = [node.angle for node in circuit.nodes if node.angle is not None]
    return sum(1 if angle == HALF_PI else weight for angle in angles)
