"""What can be read off a gate call without expanding it: its modifiers, operands and size."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

from openqasm3 import ast

from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.limits import MAX_NESTING
from quartz_eqsat.qasm.v3 import modifiers
from quartz_eqsat.qasm.v3.arithmetic import known
from quartz_eqsat.qasm.v3.definitions import GPHASE, Definition
from quartz_eqsat.qasm.v3.expressions import Evaluator
from quartz_eqsat.qasm.v3.values import Wires

_T = TypeVar("_T")


@dataclass(frozen=True)
class Modifiers:
    """Whether each control is positive, and the exponents from the innermost out."""

    controls: tuple[bool, ...] = ()
    exponents: tuple[Fraction, ...] = ()


UNMODIFIED = Modifiers()


def read_modifiers(evaluator: Evaluator, node: ast.QASMNode) -> Modifiers:
    controls: list[bool] = []
    exponents: list[Fraction] = []
    evaluator.budget.spend(10 * len(node.modifiers))
    for modifier in node.modifiers:
        kind, argument = modifier.modifier.name, modifier.argument
        if kind in ("inv", "pow"):
            exponents.append(Fraction(-1) if kind == "inv" else _exponent(evaluator, argument))
            continue
        count = 1 if argument is None else evaluator.integer(argument)
        if not 0 < count <= len(node.qubits) - len(controls):
            raise InputError(f"`{kind}` needs a positive count, and a qubit for each control")
        controls += [kind == "ctrl"] * count
    evaluator.budget.spend(sum(150 for exponent in exponents if exponent.denominator > 1))
    if len(exponents) > MAX_NESTING:
        raise InputError(f"modifiers nest deeper than the limit of {MAX_NESTING}")
    return Modifiers(tuple(controls), tuple(reversed(exponents)))


def _exponent(evaluator: Evaluator, node: ast.Expression) -> Fraction:
    match node:  # Versions of stdgates.inc itself write a root as `pow(1/2)`.
        case ast.BinaryExpression(op, ast.IntegerLiteral(1), ast.IntegerLiteral(degree)) if (
            op.name == "/"
        ):
            return Fraction(1, degree)
    value = known(evaluator.value(node, True))
    if not abs(value) < 1 << 63:
        raise InputError("the exponent of `pow` is too large: the limit is 2**63")
    simple = Fraction(value).limit_denominator(10**6)
    return simple if float(simple) == value else Fraction(value)


def counted_operands(definition: Definition, controls: int, operands: list[Wires]) -> list[Wires]:
    """The operands, if there are as many as needed. `gphase` may name more, to no effect."""
    needed = definition.num_qubits + controls
    if definition is GPHASE and all(operand.scalar for operand in operands):
        return operands[:needed]
    if len(operands) != needed:
        raise InputError(f"`{definition.name}` acts on {needed} qubit(s) here, not {len(operands)}")
    return operands


def distinct(qubits: tuple[_T, ...], definition: Definition) -> tuple[_T, ...]:
    if len(qubits) > 1 and len(set(qubits)) < len(qubits):
        raise InputError(f"`{definition.name}` is given the same qubit twice")
    return qubits


def estimated_size(definition: Definition, applied: Modifiers) -> int:
    """An estimate of the gates in a call, made without expanding it."""
    count = len(applied.controls)
    size = sum(n * modifiers.controlled_size(name, count) for name, n in definition.leaves.items())
    if definition.node or not (definition is GPHASE or modifiers.folds(definition.name)):
        for exponent in applied.exponents:
            size *= abs(exponent.numerator) if exponent.denominator == 1 else 1
    return max(1, size)
