"""The flat form that passes and engines work on: nothing but gates on numbered wires."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from quartz_eqsat.circuit.angle import ZERO, Angle
from quartz_eqsat.circuit.circuit import Operation, wires_of
from quartz_eqsat.circuit.gates import Gate

FENCE = "#"

# The (first operand, second operand) pairs that a two-qubit gate may use; None allows all.
Coupling = frozenset[tuple[int, int]] | None


@dataclass(frozen=True)
class Body:
    """Gates on wires `0 .. num_wires - 1`, times `exp(i phase)`.

    A fence or a branch appears as a stand-in gate whose name starts with `FENCE`, and classical
    bits are wires after the qubits. A pass must keep any gate whose name it does not know, and
    must move nothing past it on its wires; that alone makes the pass safe around fences.
    """

    gates: Sequence[Gate]
    num_wires: int
    phase: Angle = ZERO


def flatten(
    operations: Sequence[Operation], num_qubits: int, num_bits: int
) -> tuple[Body, dict[str, Operation]]:
    """The operations as a body, and what each stand-in's name stands for.

    Fences that have no wire share one more, and so keep their order.
    """
    gates: list[Gate] = []
    fences: dict[str, Operation] = {}
    width = num_qubits + num_bits
    for operation in operations:
        if isinstance(operation, Gate):
            gates.append(operation)
        else:
            qubits, bits = wires_of(operation)
            name = f"{FENCE}{len(fences)}"
            fences[name] = operation
            wires = qubits + tuple(num_qubits + bit for bit in bits)
            gates.append(Gate(name, wires or (num_qubits + num_bits,)))
            width = width if wires else num_qubits + num_bits + 1
    return Body(gates, width), fences


def unflatten(body: Body, fences: dict[str, Operation]) -> tuple[Operation, ...]:
    return tuple([fences.get(gate.name, gate) for gate in body.gates] if fences else body.gates)
