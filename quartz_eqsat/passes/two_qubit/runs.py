"""Resynthesis of the one-qubit gates: Euler angles, and the choices that the entanglers leave."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from quartz_eqsat.check.equal import Equal, Method
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.lower import lower
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.passes.two_qubit.zz.circuit import ZzCircuit, gates_of, zz_circuit_of
from quartz_eqsat.passes.two_qubit.zz.gauge import Effort, write, write_shallow
from quartz_eqsat.passes.two_qubit.zz.placement import place_rotations
from quartz_eqsat.passes.two_qubit.zz.tables import tables_of


def fuse_runs(body: Body, context: Context) -> Rewrite | None:
    """Write each one-qubit run as its cheapest word."""
    return written(body, zz_circuit_of(body.gates, tables_of(context.goal)), Effort.NONE, context)


def choose_gauge(body: Body, context: Context) -> Rewrite | None:
    """Also turn entanglers round and pass gates through them, to make the runs cheaper."""
    circuit = zz_circuit_of(body.gates, tables_of(context.goal))
    if context.goal.in_nam and is_clifford_t(body.gates):
        # The rules do better here, so search only if there is a sign of slack.
        quick = written(body, circuit, Effort.NONE, context)
        if quick is None or len(quick.body.gates) >= len(body.gates):
            return None
    return written(body, circuit, Effort.FULL, context)


def choose_shallow_gauge(body: Body, context: Context) -> Rewrite | None:
    """The same choices, made for the least depth."""
    tables = tables_of(context.goal)
    circuit = zz_circuit_of(body.gates, tables)
    found = write_shallow(circuit, tables, 2 + context.effort, context.rng, context.deadline)
    return found and Rewrite(body).then(Body(found[0], body.num_wires, found[1]), Method.BLOCKS)


def place_and_choose(body: Body, context: Context) -> Rewrite | None:
    """First move each rotation to the place that holds its parity at the lowest price."""
    tables = tables_of(context.goal)
    if not (tables.links.one_way and tables.words.has_turns):
        return None
    lowered = Rewrite(body).then(lower(body, tables.gate_set.definitions), Method.BLOCKS)
    placed = lowered.then(replace(lowered.body, gates=place_rotations(lowered.body.gates, tables)))
    circuit = zz_circuit_of(placed.body.gates, tables, placed.body.phase)
    result = written(body, circuit, Effort.FULL, context)
    return result and replace(result, steps=placed.steps + result.steps)


def written(body: Body, circuit: ZzCircuit, effort: Effort, context: Context) -> Rewrite | None:
    """The circuit, which was read from the body, in the goal's gates."""
    if (found := write(circuit, tables_of(context.goal), effort, context.deadline)) is None:
        return None
    steps = []
    for before, after in circuit.fusions:
        steps += [Equal(gates_of(before), Method.BLOCKS), Equal(gates_of(after))]
    gates, phase = found
    return Rewrite(Body(gates, body.num_wires, phase), (*steps, Equal(gates, Method.BLOCKS)))


def is_clifford_t(gates: Sequence[Gate]) -> bool:
    return all(angle.is_multiple_of_pi_over(4) for gate in gates for angle in gate.params)
