"""Which gates commute: two do if both are diagonal on every wire that they share."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from quartz_eqsat.circuit.gates import GateType, Matrix
from quartz_eqsat.circuit.gateset import GateSet

# For each gate name, the operands on which it is not diagonal. An unknown gate writes all.
Writes = Mapping[str, tuple[int, ...]]


def written_operands(gate_set: GateSet) -> Writes:
    return {name: _written(gate) for name, gate in gate_set.gates.items()}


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
