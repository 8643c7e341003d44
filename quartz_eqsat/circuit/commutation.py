"""Which gates commute: two do if both are diagonal on every wire that they share."""

from __future__ import annotations

import numpy as np

from quartz_eqsat.circuit.gates import GateType


def written_operands(gate: GateType) -> tuple[int, ...]:
    """The operands whose value the gate can change. On the others it is diagonal."""
    rows, columns = np.nonzero(gate.matrix(*np.linspace(0.4, 1.3, gate.num_params)))
    flipped = int(np.bitwise_or.reduce(rows ^ columns))
    return tuple(i for i in range(gate.num_qubits) if flipped >> gate.num_qubits - 1 - i & 1)
