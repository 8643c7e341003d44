"""One saturated window of a circuit, for e-graph tools and visualizers."""

from __future__ import annotations

from dataclasses import replace

from quartz_eqsat.circuit.body import flatten
from quartz_eqsat.circuit.circuit import Circuit
from quartz_eqsat.circuit.wires import cut_window
from quartz_eqsat.egraph.angles import MAX_ATOMS, AngleCode, count_atoms
from quartz_eqsat.egraph.plain import code_window
from quartz_eqsat.egraph.saturate import rules_of
from quartz_eqsat.egraph.saturation import Saturator
from quartz_eqsat.optimizer.setup import problem_of, with_standard_gates
from quartz_eqsat.passes.base import Context
from quartz_eqsat.passes.lowering.spelling import plainly
from quartz_eqsat.problem.goal import Level, Stage
from quartz_eqsat.problem.options import Options

_GATES, _QUBITS, _REACH = 6, 3, 1000


def dump_window(circuit: Circuit, options: Options, format: str) -> str:
    """The first window of the lowered circuit, as egraph-serialize `json` or Graphviz `dot`."""
    circuit = with_standard_gates(circuit, options)
    problem = problem_of(circuit, replace(options, engine="eqsat", sweeps=1))
    goal = problem.goal(Stage(Level.NATIVE))
    body, _ = flatten(circuit.operations[:_REACH], circuit.num_qubits, circuit.num_bits)
    gate_set, plain = goal.target, plainly(body, Context(goal)).body
    gates = cut_window(plain.gates, _QUBITS, _GATES, lambda gate: gate.name in gate_set.gates)[1]
    while count_atoms(angle for gate in gates for angle in gate.params) > MAX_ATOMS:
        gates.pop()
    window, _, _ = code_window(gates, AngleCode.of(gate_set))
    return Saturator(rules_of(goal)).serialize(window, format)
