"""Circuits made ready for comparison: no barriers, no declared gates, no idle qubits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from quartz_eqsat.check.simulate import radians
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.circuit import Branch, Circuit, Operation, wires_of
from quartz_eqsat.circuit.gates import Gate


def physical_numbers(circuit: Circuit) -> list[int] | None:
    """The hardware number of each qubit, if they are written as `$3`."""
    names = [register.name for register in circuit.qubit_registers]
    return [int(name[1:]) for name in names] if all(n.startswith("$") for n in names) else None


def plain_operations(circuit: Circuit) -> tuple[list[Operation], float]:
    """The operations that do something, with declared gates expanded, and the global phase."""
    declarations = {d.name: d for d in circuit.declarations if d.body is not None}

    def expand(operations: Iterable[Operation], phases: list[float]) -> Iterator[Operation]:
        for operation in operations:
            if isinstance(operation, Gate):
                if (declaration := declarations.get(operation.name)) is None:
                    yield operation
                    continue
                bindings = {f"p{index}": angle for index, angle in enumerate(operation.params)}
                phases.append(radians(declaration.phase.substitute(bindings)))
                for name, qubits, params in declaration.body or ():
                    angles = tuple(angle.substitute(bindings) for angle in params)
                    yield Gate(name, tuple(operation.qubits[q] for q in qubits), angles)
            elif not isinstance(operation, Branch):
                if operation.name != "barrier":
                    yield operation
            elif not 0 <= operation.value < 1 << len(operation.bits):
                yield from expand(operation.otherwise, [])
            else:
                then, otherwise = expand(operation.then, []), expand(operation.otherwise, [])
                yield replace(operation, then=tuple(then), otherwise=tuple(otherwise))

    phases = [radians(circuit.phase)]
    operations = list(expand(circuit.operations, phases))
    if numbers := physical_numbers(circuit):
        operations = renumbered(operations, dict(enumerate(numbers)))
    return operations, sum(phases)


def compacted(
    a: Sequence[Operation], b: Sequence[Operation]
) -> tuple[Sequence[Operation], Sequence[Operation], int]:
    """Both on qubits `0 .. width - 1`, each of which one of them uses, and that width."""
    used = sorted({qubit for operation in {*a, *b} for qubit in wires_of(operation)[0]})
    if used and used[-1] >= len(used):
        numbers = {qubit: number for number, qubit in enumerate(used)}
        a, b = renumbered(a, numbers), renumbered(b, numbers)
    return a, b, len(used)


def renumbered(operations: Sequence[Operation], numbers: Mapping[int, int]) -> list[Operation]:
    def moved(operation: Operation) -> Operation:
        if isinstance(operation, Branch):
            then, otherwise = map(moved, operation.then), map(moved, operation.otherwise)
            return replace(operation, then=tuple(then), otherwise=tuple(otherwise))
        qubits = tuple([numbers[qubit] for qubit in operation.qubits])
        if isinstance(operation, Gate):
            return Gate(operation.name, qubits, operation.params)
        return replace(operation, qubits=qubits)

    distinct = {operation: moved(operation) for operation in set(operations)}
    return [distinct[operation] for operation in operations]


def angles_in(operations: Iterable[Operation]) -> Iterator[Angle]:
    for operation in operations:
        if isinstance(operation, Branch):
            yield from angles_in(operation.then + operation.otherwise)
        else:
            yield from operation.params
