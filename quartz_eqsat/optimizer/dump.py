"""One saturated window of a circuit, for e-graph tools and visualizers."""

from __future__ import annotations

from quartz_eqsat.circuit.body import flatten
from quartz_eqsat.circuit.circuit import Circuit
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.egraph.angles import MAX_ATOMS, AngleCode, count_atoms
from quartz_eqsat.egraph.plain import code_window
from quartz_eqsat.egraph.saturation import Saturator
from quartz_eqsat.optimizer.options import Options
from quartz_eqsat.optimizer.target import plainly_lowered, target_of

_GATES, _QUBITS, _REACH = 6, 3, 1000


def dump_window(circuit: Circuit, options: Options, format: str) -> str:
    """The first window of the lowered circuit, as egraph-serialize `json` or Graphviz `dot`."""
    target = target_of(circuit, options)
    body, _ = flatten(circuit.operations[:_REACH], circuit.num_qubits, circuit.num_bits)
    gate_set = target.goal.gate_set
    gates: list[Gate] = []
    used: set[int] = set()
    blocked: set[int] = set()
    for gate in plainly_lowered(body, target).gates:
        wires = set(gate.qubits)
        if (
            gate.name in gate_set.gates
            and not wires & blocked
            and len(used | wires) <= _QUBITS
            and len(gates) < _GATES
            and count_atoms(a for g in (*gates, gate) for a in g.params) <= MAX_ATOMS
        ):
            gates.append(gate)
            used |= wires
        elif wires & (used | blocked):
            blocked |= wires
    window, _, _ = code_window(gates, AngleCode.of(gate_set))
    return Saturator(target.rules).serialize(window, format)
