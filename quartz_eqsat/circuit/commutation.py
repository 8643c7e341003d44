"""Which gates commute: two do if both are diagonal on every wire that they share."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from quartz_eqsat.circuit.gates import GateType
from quartz_eqsat.circuit.gateset import GateSet

# For each gate name, the operands on which it is not diagonal. An unknown gate writes all.
Writes = Mapping[str, tuple[int, ...]]


def written_operands(gate_set: GateSet) -> Writes:
    return {name: _written(gate) for name, gate in gate_set.gates.items()}


def _written(gate: GateType) -> tuple[int, ...]:
    rows, columns = np.nonzero(gate.matrix(*np.linspace(0.4, 1.3, gate.num_params)))
    flipped = int(np.bitwise_or.reduce(rows ^ columns))
    return tuple(i for i in range(gate.num_qubits) if flipped >> gate.num_qubits - 1 - i & 1)
