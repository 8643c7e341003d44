"""Fences under routing: those that need neighbours, and moving them with their stand-ins."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.circuit import (
    Branch,
    Fence,
    Operation,
    Statement,
    every_operation,
    wires_of,
)
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.errors import InputError
from quartz_eqsat.problem.device import Pair
from quartz_eqsat.qasm.braket import RESULT

_APART = ("barrier", "measure", "reset", "delay", "nop", RESULT)  # Each qubit is on its own.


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


def joins_of(fences: Mapping[str, Operation]) -> dict[str, Pair]:
    """For each that joins two qubits, their places among its own. More raise InputError."""
    joins = {}
    for name, fence in fences.items():
        match list(_joined(fence)):
            case [(a, b)]:
                qubits = wires_of(fence)[0]
                joins[name] = qubits.index(a), qubits.index(b)
            case [_, *_]:
                what = fence.name if isinstance(fence, Fence) else "a block or statement"
                raise InputError(f"cannot route {what} that joins more than two qubits")
    return joins


def moves_of(body: Body, fences: Mapping[str, Operation]) -> dict[str, dict[int, int]]:
    """For each fence: the wires on which the body's stand-in has its qubits."""
    return {
        name: dict(zip(wires_of(fences[name])[0], wires, strict=False))
        for name, wires, _ in body.gates
        if name in fences
    }


def _joined(operation: Operation) -> set[tuple[int, ...]]:
    """The groups of qubits that interact in it."""
    groups = {tuple(sorted(_interacting(part))) for part in every_operation([operation])}
    return {group for group in groups if group[1:]}


def _interacting(operation: Operation) -> Sequence[int]:
    """A statement kept as text may be a gate too, as in a verbatim box."""
    if isinstance(operation, Statement) and not str(operation.parts[0]).startswith(_APART):
        return [wire for operand in operation.operands if operand.quantum for wire in operand.wires]
    if isinstance(operation, Gate | Fence) and operation.name not in _APART:
        return operation.qubits
    return ()
