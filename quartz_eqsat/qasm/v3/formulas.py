"""Expressions whose value is known only at run time, as the text that the output keeps."""

from __future__ import annotations

from collections.abc import Iterable

from openqasm3 import ast

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.circuit import Operand
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.v3.conditions import Truth, truth
from quartz_eqsat.qasm.v3.expressions import Evaluator, calls_subroutine
from quartz_eqsat.qasm.v3.syntax import walk
from quartz_eqsat.qasm.v3.values import (
    Formula,
    Measured,
    Parts,
    RunTimeError,
    Test,
    Value,
    Wires,
    Word,
    Wrapping,
    describe,
)
from quartz_eqsat.qasm.v3.variables import Place, Type


def value_or_formula(evaluator: Evaluator, node: ast.Expression, real: bool = False) -> Value:
    try:
        return evaluator.value(node, real)
    except RunTimeError:
        return Formula(spell(evaluator, node))


def typed(evaluator: Evaluator, node: ast.Expression, kind: Type, name: str) -> Value:
    """The value as a variable of this type holds it, or a formula if only a run can tell."""
    value = value_or_formula(evaluator, node, kind.is_real)
    if isinstance(value, Formula):
        return value
    try:
        return evaluator.converted(value, kind, name)
    except RunTimeError:
        return Formula(spell(evaluator, node))


def result_place(subroutine: str) -> Place:
    """Once this is deferred, the subroutine returns a measured value in a variable."""
    return None, None, subroutine


def condition(evaluator: Evaluator, node: ast.Expression) -> Truth | Formula:
    value = value_or_formula(evaluator, node)
    return value if isinstance(value, Formula) else truth(value)


def operand(wires: Wires) -> Operand:
    return Operand(tuple(wires.indices), wires.quantum, wires.scalar)


def literal(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Word):
        return f'"{value.value:0{value.width}b}"' if value.is_bits else str(value.value)
    if isinstance(value, Wrapping):
        if value.angle.symbols:
            return str(value.angle)
        return f"angle{f'[{value.width}]' if value.width else ''}({value.angle})"
    if isinstance(value, int | float | Angle):
        return str(value)
    raise InputError(f"{describe(value)} cannot be used in a run-time expression")


def listed(items: Iterable[Parts], separator: str = ", ") -> Parts:
    return tuple(part for item in items for part in (separator, *item))[1:]


def spell(evaluator: Evaluator, node: ast.QASMNode, nested: bool = False) -> Parts:
    """The expression with every known part worked out. `nested` asks for parentheses."""
    try:
        value = evaluator.reference(node)
    except RunTimeError:
        return _structure(evaluator, node, nested)
    if isinstance(value, Wires) and not value.quantum:
        evaluator.budget.spend(len(value.indices) // 4)
        return (operand(value),)
    if isinstance(value, Formula):
        return value.parts
    if isinstance(value, Measured | Test):
        return _structure(evaluator, node, nested)
    text = literal(value)
    compound = isinstance(value, Angle) and not text.isidentifier()
    return (f"({text})" if nested and (compound or text[0] == "-") else text,)


def _structure(evaluator: Evaluator, node: ast.QASMNode, nested: bool) -> Parts:
    def inner(child: ast.QASMNode) -> Parts:
        return spell(evaluator, child, nested=True)

    def index(item: ast.QASMNode) -> Parts:
        if isinstance(item, ast.RangeDefinition):
            ends = [item.start, item.step, item.end] if item.step else [item.start, item.end]
            return listed((inner(end) if end else () for end in ends), ":")
        return inner(item)

    match node:
        case ast.Identifier():
            binding = evaluator.variables.find(node.name)
            if not isinstance(binding.value, Formula):  # It is a copy of measured bits.
                evaluator.variables.defer(binding)
                raise InputError(
                    f"this use of `{node.name}`, a measurement result, is not supported"
                )
            parts = binding.value.parts
            nested = nested and len(parts) > 1
        case ast.DurationLiteral():
            return (f"{repr(float(node.value)).removesuffix('.0')}{node.unit.name}",)
        case ast.BinaryExpression():
            if node.op.name in ("&&", "||") and any(map(calls_subroutine, walk(node.rhs))):
                raise InputError(f"a call after `{node.op.name}` is not supported at run time")
            parts = (*inner(node.lhs), f" {node.op.name} ", *inner(node.rhs))
        case ast.UnaryExpression():
            parts = (node.op.name, *inner(node.expression))
        case ast.Cast():
            return (f"{evaluator.type(node.type)}(", *spell(evaluator, node.argument), ")")
        case ast.FunctionCall() if calls_subroutine(node):
            evaluator.variables.deferred.add(result_place(node.name.name))
            raise InputError(f"this use of the result of `{node.name.name}` is not supported")
        case ast.FunctionCall():
            return (f"{node.name.name}(", *listed(map(inner, node.arguments)), ")")
        case ast.IndexExpression(whole, [item]) | ast.IndexedIdentifier(whole, [[item]]):
            return (*inner(whole), "[", *index(item), "]")
        case _:
            raise InputError("this run-time expression is not supported")
    return ("(", *parts, ")") if nested else parts
