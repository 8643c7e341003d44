"""A circuit on a device's qubits, and what it is likely to cost once it is optimized there."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from quartz_eqsat.circuit.circuit import (
    Branch,
    Circuit,
    Fence,
    Operation,
    Register,
    every_operation,
    moved,
    wires_of,
)
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import InputError
from quartz_eqsat.routing.device import Device, Pair


@dataclass(frozen=True)
class Placement:
    """The state that starts on the device's qubit `initial[k]` ends on `final[k]`.

    Both list every qubit of the device: first those of the input's qubits, then the spare ones.
    """

    circuit: Circuit
    initial: tuple[int, ...]
    final: tuple[int, ...]

    @classmethod
    def of(
        cls,
        source: Circuit,
        operations: Iterable[Operation],
        initial: Sequence[int],
        final: Sequence[int],
    ) -> Placement:
        registers = (Register("q", len(initial)),)
        circuit = replace(source, qubit_registers=registers, operations=tuple(operations))
        return cls(circuit, tuple(initial), tuple(final))


class Proposal(NamedTuple):
    """`gates` have the two-qubit gates of a placement, which is enough to rank it.

    `checked` builds and checks it, and raises CheckError or UndecidedError if that fails.
    """

    gates: Sequence[Gate]
    checked: Callable[[Deadline], Placement]


def padded(places: Sequence[int], device: Device) -> list[int]:
    """The places, and then the device's other qubits: the best first, and the broken ones last."""
    rest = set(range(device.size)) - set(places)
    return [*places, *sorted(rest, key=lambda q: (q not in device.qubits, device.qubits.get(q), q))]


def without_swaps(circuit: Circuit) -> tuple[Circuit, list[int]]:
    """The circuit with its swaps left out, and the wire on which each qubit's state then ends."""
    places, operations, has_swapped = list(range(circuit.num_qubits)), [], False
    for operation in circuit.operations:
        if isinstance(operation, Gate) and operation.name == "swap":
            a, b = operation.qubits
            places[a], places[b], has_swapped = places[b], places[a], True
        else:
            operations.append(moved(operation, places) if has_swapped else operation)
    return replace(circuit, operations=tuple(operations)), places


def in_pieces(operations: Iterable[Operation]) -> Iterator[Operation]:
    """A branch that joins several pairs of qubits becomes one branch for each of its operations.

    That is the same program, unless the branch writes the bits that it tests.
    """
    for operation in operations:
        if isinstance(operation, Branch) and len(_joined(operation)) > 1:
            inner = (*operation.then, *operation.otherwise)
            if all(set(operation.bits).isdisjoint(wires_of(part)[1]) for part in inner):
                empty = replace(operation, then=(), otherwise=())
                yield from (replace(empty, then=(part,)) for part in in_pieces(operation.then))
                yield from (replace(empty, otherwise=(p,)) for p in in_pieces(operation.otherwise))
                continue
        yield operation


def pair_of(operation: Operation) -> Pair | None:
    """The two qubits that must be neighbours for it. Raises InputError if there are more."""
    if isinstance(operation, Gate) and len(operation.qubits) < 3:
        return (operation.qubits[0], operation.qubits[1]) if operation.qubits[1:] else None
    match list(_joined(operation)):
        case []:
            return None
        case [(a, b)]:
            return a, b
    what = operation.name if isinstance(operation, Gate | Fence) else "a loop, box or branch"
    raise InputError(f"cannot route {what} that joins more than two qubits")


def _joined(operation: Operation) -> set[tuple[int, ...]]:
    return {
        tuple(sorted(part.qubits))
        for part in every_operation([operation])
        if isinstance(part, Gate | Fence) and len(part.qubits) > 1
        if part.name not in ("barrier", "measure", "reset")
    }


def tally(gates: Iterable[Gate], device: Device) -> tuple[int, int, float]:
    """The two-qubit gates, their depth and the risk, if each block on one pair is rebuilt.

    A block takes at most three gates, and a swap beside one cx makes two.
    """
    blocks: list[tuple[tuple[int, ...], list[str]]] = []
    last: dict[int, int] = {}
    for name, qubits, _ in gates:
        if len(qubits) == 2:
            a, b = qubits
            if last.get(a, -1) != last.get(b, -2):
                last[a] = last[b] = len(blocks)
                blocks.append((qubits, []))
            blocks[last[a]][1].append(name)
    total, risk, times = 0, 0.0, dict[int, int]()
    for (a, b), names in blocks:
        count = min(3, len(names)) if "swap" not in names else 2 if len(names) == 2 else 3
        times[a] = times[b] = max(times.get(a, 0), times.get(b, 0)) + count
        total, risk = total + count, risk + count * device.links[a][b]
    return total, max(times.values(), default=0), risk + sum(map(device.qubits.__getitem__, last))
