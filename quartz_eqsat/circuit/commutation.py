"""Which gates commute: two do if both are diagonal in one basis on every wire that they share."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from quartz_eqsat.circuit.gates import GateType, Matrix
from quartz_eqsat.circuit.gateset import GateSet

# For each gate name, the operands on which it is not diagonal. An unknown gate writes all.
Writes = Mapping[str, tuple[int, ...]]

# For each gate name, what it commutes with on each operand: z, x, or - for neither.
Axes = Mapping[str, str]


def written_operands(gate_set: GateSet) -> Writes:
    return {name: _written(gate) for name, gate in gate_set.gates.items()}


def commuting_axes(gate_set: GateSet) -> Axes:
    found = {}
    for name, gate in gate_set.gates.items():
        matrix, rows, axes = _sample(gate), np.arange(1 << gate.num_qubits), ""
        for operand in range(gate.num_qubits):
            flipped = rows ^ 1 << gate.num_qubits - 1 - operand
            is_x = np.allclose(matrix, matrix[flipped][:, flipped], rtol=0, atol=1e-15)
            axes += "z" if operand not in _written(gate) else "x" if is_x else "-"
        found[name] = axes
    return found


def symmetric_gates(gate_set: GateSet) -> frozenset[str]:
    """The gates whose first two operands can change places."""
    names = []
    for name, gate in gate_set.gates.items():
        if gate.num_qubits > 1:
            tensor = _sample(gate).reshape(2, 2, -1, 2, 2, 1 << gate.num_qubits - 2)
            if np.allclose(tensor, tensor.transpose(1, 0, 2, 4, 3, 5)):
                names.append(name)
    return frozenset(names)


def _sample(gate: GateType) -> Matrix:
    return gate.matrix(*np.linspace(0.4, 1.3, gate.num_params))


def _written(gate: GateType) -> tuple[int, ...]:
    rows, columns = np.nonzero(_sample(gate))
    flipped = int(np.bitwise_or.reduce(rows ^ columns))
    return tuple(i for i in range(gate.num_qubits) if flipped >> gate.num_qubits - 1 - i & 1)
