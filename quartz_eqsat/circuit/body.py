"""The flat form that passes and engines work on: nothing but gates on numbered wires."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from quartz_eqsat.circuit.angle import ZERO, Angle
from quartz_eqsat.circuit.circuit import Branch, Fence, Operation, Statement, wires_of
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.packed import Packed, coded, compact, distinct_of

FENCE = "#"
_FEW_BITS = 16  # A stand-in with no more than these is on all of them.
HOLE = f"{FENCE}hole"  # In a region, it stands in for a gate that reaches outside.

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
    width = num_qubits + num_bits
    others = operations
    if isinstance(operations, Packed):
        table, codes = list(operations.table), operations.codes.copy()
        places = np.flatnonzero(np.array([not isinstance(op, Gate) for op in table])[codes])
        others = [table[code] for code in codes[places].tolist()]
    fences = [op for op in others if not isinstance(op, Gate)]
    stand_ins = [
        Gate(f"{FENCE}{number}", wires or (width,))
        for number, wires in enumerate(_fence_wires(fences, num_qubits, num_bits))
    ]
    gates: Sequence[Gate]
    if isinstance(operations, Packed):
        codes[places] = len(table) + np.arange(len(places))
        gates = coded(table + stand_ins, codes)
    else:
        waiting = iter(stand_ins)
        gates = [op if isinstance(op, Gate) else next(waiting) for op in operations]
    is_wider = any(gate.qubits == (width,) for gate in stand_ins)
    names = [gate.name for gate in stand_ins]
    return Body(gates, width + is_wider), dict(zip(names, fences, strict=True))


def _fence_wires(
    fences: Sequence[Fence | Branch | Statement], num_qubits: int, num_bits: int
) -> list[tuple[int, ...]]:
    """Each fence's qubits, and enough of its bits to keep its order with the other fences.

    One shared bit orders two fences as well as all do. So a condition on a wide register is on
    one bit for each fence next to it, and the wires do not grow as fences times bits.
    """
    as_array = cache(partial(np.array, dtype=np.intp))
    last = np.full(num_bits, -1)  # The latest fence on each bit.
    qubits_of, bits_of = list[tuple[int, ...]](), list[set[int]]()
    for number, fence in enumerate(fences):
        qubits, inner = wires_of(replace(fence, bits=()))
        bits = kept = np.append(as_array(fence.bits), inner) if inner else as_array(fence.bits)
        if len(bits) > _FEW_BITS:
            kept = bits[np.unique(last[bits], return_index=True)[1]]
        qubits_of.append(qubits)
        bits_of.append(set())
        for bit in kept.tolist():  # Where no fence is earlier, -1 is this one.
            bits_of[last[bit]].add(num_qubits + bit)
            bits_of[number].add(num_qubits + bit)
        last[bits] = number
    return [qubits + tuple(sorted(bits)) for qubits, bits in zip(qubits_of, bits_of, strict=True)]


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
