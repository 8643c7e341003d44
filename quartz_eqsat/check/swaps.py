"""The check of a routing: with its swaps undone, each wire must have the same operations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from quartz_eqsat.circuit.circuit import Operation, moved, wires_of
from quartz_eqsat.circuit.gates import Gate


def is_routing_of(
    routed: Iterable[Operation],
    source: Iterable[Operation],
    initial: Sequence[int],
    final: Sequence[int],
) -> bool:
    """Qubit k of the source, which has no swaps, is to go from `initial[k]` to `final[k]`."""
    holders, undone = sorted(range(len(initial)), key=initial.__getitem__), []
    for operation in routed:
        if isinstance(operation, Gate) and operation.name == "swap":
            a, b = operation.qubits
            holders[a], holders[b] = holders[b], holders[a]
        else:
            undone.append(moved(operation, holders))
    ends_right = all(final[qubit] == place for place, qubit in enumerate(holders))
    return ends_right and _by_wire(undone) == _by_wire(source)


def _by_wire(operations: Iterable[Operation]) -> dict[int | None, list[Operation]]:
    lists: defaultdict[int | None, list[Operation]] = defaultdict(list)
    for operation in operations:
        qubits, bits = wires_of(operation)
        for wire in (*qubits, *[~bit for bit in bits]) or (None,):
            lists[wire].append(operation)
    return lists
