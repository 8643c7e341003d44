"""Circuits made ready for comparison: no barriers, no declared gates, no idle qubits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from quartz_eqsat.check.simulate import radians
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.circuit import (
    Branch,
    Circuit,
    Fence,
    Operand,
    Operation,
    Statement,
    blocks_of,
    every_operation,
    moved,
    wires_of,
    with_blocks,
)
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.gateset import Translation
from quartz_eqsat.circuit.unrolling import unrolled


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
                parts, phase = Translation(declaration.body or (), declaration.phase).at(operation)
                phases.append(radians(phase))
                yield from parts
            elif isinstance(operation, Fence):
                if operation.name != "barrier":
                    yield operation
            elif isinstance(operation, Branch) and operation.value >> len(operation.bits):
                yield from expand(operation.otherwise, [])
            else:
                blocks = [tuple(expand(block, [])) for block in blocks_of(operation)]
                yield with_blocks(operation, blocks)

    phases = [radians(circuit.phase)]
    operations = [*_variables(circuit), *expand(unrolled(circuit, False).operations, phases)]
    if numbers := physical_numbers(circuit):
        operations = renumbered(operations, dict(enumerate(numbers)))
    return operations, sum(phases)


def _variables(circuit: Circuit) -> Iterator[Statement]:
    """A statement for each variable's declaration, since its type is part of the program."""
    wire = 0
    for register in circuit.bit_registers:
        if register.declared and not register.declared.startswith("output bit"):
            name = register.name if register.declared.startswith("input") else ""
            yield Statement((register.declared, name, Operand((wire,), quantum=False)))
        wire += register.size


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
    distinct = {operation: moved(operation, numbers) for operation in set(operations)}
    return [distinct[operation] for operation in operations]


def angles_in(operations: Iterable[Operation]) -> Iterator[Angle]:
    for operation in every_operation(operations):
        if isinstance(operation, Gate | Fence):
            yield from operation.params
