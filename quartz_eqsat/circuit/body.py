"""The flat form that passes and engines work on: nothing but gates on numbered wires."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quartz_eqsat.circuit.angle import ZERO, Angle
from quartz_eqsat.circuit.circuit import Operation, wires_of
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.packed import Packed, coded, compact, distinct_of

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
    fences: dict[str, Operation] = {}
    width = num_qubits + num_bits

    def stand_in(operation: Operation) -> Gate:
        qubits, bits = wires_of(operation)
        name = f"{FENCE}{len(fences)}"
        fences[name] = operation
        return Gate(name, qubits + tuple(num_qubits + bit for bit in bits) or (width,))

    gates: Sequence[Gate]
    if isinstance(operations, Packed):
        table, codes = list(operations.table), operations.codes.copy()
        places = np.flatnonzero(np.array([not isinstance(op, Gate) for op in table])[codes])
        table += [stand_in(table[code]) for code in codes[places].tolist()]
        codes[places] = np.arange(len(table) - len(places), len(table))
        gates = coded(table, codes)
    else:
        gates = [op if isinstance(op, Gate) else stand_in(op) for op in operations]
    is_wider = any(wires_of(fence) == ((), ()) for fence in fences.values())
    return Body(gates, width + is_wider), fences


def unflatten(body: Body, fences: dict[str, Operation]) -> tuple[Operation, ...]:
    gates = compact(body.gates)
    if not isinstance(gates, Packed):
        return tuple(_restored(gates, fences) if fences else gates)
    if not fences:
        return coded(gates.table, gates.codes)  # Without what has been derived from it.
    table, codes = distinct_of(_restored(gates.table, fences))
    return coded(table, codes[gates.codes])


def _restored(gates: Sequence[Gate], fences: dict[str, Operation]) -> list[Operation]:
    return [fences.get(gate.name, gate) for gate in gates]
