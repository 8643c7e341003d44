"""Turning round the cx gates that a directed coupling allows only the other way."""

from __future__ import annotations

from dataclasses import replace

from quartz_eqsat.circuit.body import Body, Coupling
from quartz_eqsat.circuit.gates import Gate


def orient(body: Body, coupling: Coupling) -> Body:
    if coupling is None:
        return body
    gates = []
    for gate in body.gates:
        if gate.name == "cx" and gate.qubits not in coupling:
            hadamards = [Gate("h", (qubit,)) for qubit in gate.qubits]
            gates += [*hadamards, Gate("cx", gate.qubits[::-1]), *hadamards]
        else:
            gates.append(gate)
    return replace(body, gates=gates)
