"""Statements that the circuit keeps as text: timing, pragmas, and blocks that run as written."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from openqasm3 import ast

from quartz_eqsat.circuit.circuit import (
    Operand,
    Operation,
    Statement,
    blocks_of,
    wires_of,
    with_blocks,
)
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.braket import FEED_FORWARD, PRAGMA, RESULT
from quartz_eqsat.qasm.limits import MAX_NESTING
from quartz_eqsat.qasm.v3.expressions import Evaluator
from quartz_eqsat.qasm.v3.formulas import operand, value_or_formula
from quartz_eqsat.qasm.v3.output import Block, Output
from quartz_eqsat.qasm.v3.values import Formula, Parts

_BRAKET_QUBIT = re.compile(
    r"(\$[0-9]+|(?<![\w.])[^\W\d]\w*)(?:\s*\[\s*([0-9]{1,18})\s*\])?(?![\w(\[])"
)


def add_blocks(
    output: Output, heading: Parts, bodies: Sequence[Block], *, loop: bool = False
) -> None:
    """Add a statement with blocks, unless it touches no wire. Their phases are dropped."""
    depth = 1 + max(body.depth for body in bodies)
    if depth > MAX_NESTING:
        raise InputError(f"blocks nest deeper than the limit of {MAX_NESTING}")
    output.block.depth = max(output.block.depth, depth)
    statement = Statement(heading, tuple(body.build()[0] for body in bodies))
    qubits, bits = wires_of(statement)
    output.budget.spend(sum(map(len, statement.blocks)))
    if loop:
        body = _with_jumps_on(statement.blocks[0], qubits, bits)
        statement = replace(statement, blocks=(body,))
    if qubits or bits:
        output.keep(replace(statement, qubits=qubits, bits=bits))


def duration(evaluator: Evaluator, node: ast.Expression) -> Parts:
    value = value_or_formula(evaluator, node)
    if not isinstance(value, Formula):
        raise InputError("expected a duration, such as `100ns`")
    return value.parts


def on_qubits(heading: Parts, qubits: Sequence[int]) -> Statement:
    return Statement((*heading, " ", Operand(tuple(qubits), quantum=True)))


def pragma(evaluator: Evaluator, text: str) -> Statement:
    """Braket's pragmas stand on the qubits that they name, and `with_pragmas_placed` adds more."""
    scopes, words = evaluator.variables.scopes, text.split()
    if words[1:2] != ["braket"]:
        for name in re.findall(r"[^\W\d]\w*", text)[2:]:
            binding = scopes.get_from_visible_scope(name)
            if binding is not None and not binding.is_register:
                raise InputError(f"a pragma cannot name `{name}`, which the output does not keep")
        return Statement((text,))
    text = " ".join(["#pragma", *words[1:]])
    parts: list[str | Operand] = [RESULT if text.startswith(RESULT) else PRAGMA]
    position = len(str(parts[0]))
    for match in _BRAKET_QUBIT.finditer(text, position):
        binding = scopes.get_from_visible_scope(match[1])
        if match[2] is None and not (binding and binding.is_qubit):
            continue
        node = ast.Identifier(match[1])
        if match[2] is not None:
            node = ast.IndexedIdentifier(node, [[ast.IntegerLiteral(int(match[2]))]])
        parts += [text[position : match.start()], operand(evaluator.wires(node, quantum=True))]
        position = match.end()
    if "[" in re.sub(
        r"\(\[.*?\]\)", "", "".join(p for p in (*parts, text[position:]) if isinstance(p, str))
    ):
        raise InputError("a Braket pragma is supported only on qubits with plain numbers")
    return Statement((*parts, text[position:]))


def with_pragmas_placed(
    operations: tuple[Operation, ...], num_qubits: int
) -> tuple[Operation, ...]:
    """A result stands on every qubit in use, and a pragma that names none on every qubit.

    Feed-forward stands on those in use too, since no wire carries its key.
    """
    used = tuple(sorted({qubit for op in set(operations) for qubit in wires_of(op)[0]}))
    every = tuple(range(num_qubits))

    def placed(operation: Operation) -> Operation:
        if blocks := blocks_of(operation):
            return with_blocks(operation, [tuple(map(placed, block)) for block in blocks])
        if not isinstance(operation, Statement):
            return operation
        if operation.parts[0] in (RESULT, *FEED_FORWARD):
            return replace(operation, qubits=used or every)
        return operation if any(wires_of(operation)) else replace(operation, qubits=every)

    if not every:
        raise InputError("a pragma in a program without qubits is not supported")
    return tuple(map(placed, operations))


def _with_jumps_on(
    operations: tuple[Operation, ...], qubits: tuple[int, ...], bits: tuple[int, ...]
) -> tuple[Operation, ...]:
    """Put each `break` and `continue` of a loop on its wires. Inner loops' are placed already."""

    def placed(operation: Operation) -> Operation:
        if isinstance(operation, Statement) and operation.is_jump and not any(wires_of(operation)):
            return replace(operation, qubits=qubits, bits=bits)
        blocks = [_with_jumps_on(block, qubits, bits) for block in blocks_of(operation)]
        return with_blocks(operation, blocks)

    return tuple(map(placed, operations))
