"""Unrolling a circuit's multi-controlled x gates, with the qubits that it has to spare."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from quartz_eqsat.circuit.circuit import Circuit, Operation, blocks_of, wires_of, with_blocks
from quartz_eqsat.circuit.controls import inverted, is_controlled_not, unrolled_not
from quartz_eqsat.circuit.cost import gate_counts
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate

_FEWEST_WIRES = 5  # With three controls, a spare wire saves nothing.


def unrolled(circuit: Circuit, borrows: bool) -> Circuit:
    """With standard gates for those that are not. If it `borrows`, a c4x is unrolled too.

    Any qubit may be borrowed, the unused ones first, unless it was last measured or opaque. In a
    branch or a loop, only those that it already acts on may be.
    """
    distinct = gate_counts(circuit.operations)
    wide = {gate for gate in distinct if len(gate.qubits) >= _FEWEST_WIRES}
    if not (whole := set(filter(is_controlled_not, wide))):
        return circuit
    used = {qubit for gate in distinct for qubit in gate.qubits}
    qubits = sorted(range(circuit.num_qubits), key=used.__contains__) if borrows else None
    return replace(circuit, operations=tuple(_unrolled(circuit.operations, whole, qubits)))


def _unrolled(
    operations: Iterable[Operation], whole: set[Gate], qubits: Sequence[int] | None
) -> Iterator[Operation]:
    """A gate's second use is the inverse of its first, so that their ends can cancel."""
    fenced, words = set[int](), dict[tuple[Gate, tuple[int, ...]], list[Gate]]()
    for operation in operations:
        if not isinstance(operation, Gate):
            own = wires_of(operation)[0]
            inside = None if qubits is None else own
            blocks = [tuple(_unrolled(block, whole, inside)) for block in blocks_of(operation)]
            if getattr(operation, "name", None) not in ("barrier", "reset") and not blocks:
                fenced.update(own)
            yield with_blocks(operation, blocks)
            continue
        if fenced:
            fenced.difference_update(operation.qubits)
        if operation not in whole:
            yield operation
            continue
        taken = set(chain(fenced, wires := operation.qubits))
        spare = tuple(islice((q for q in qubits or () if q not in taken), len(wires) // 2))
        if not spare and operation.name in STANDARD_GATES:
            yield operation
            continue
        last = words.get(key := (operation, spare))
        words[key] = inverted(last) if last else unrolled_not(wires, spare)
        yield from words[key]
