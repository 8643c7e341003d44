"""What a gate's name means, and what can be told of it and its calls without expanding them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeVar

from openqasm3 import ast
from pyqasm.maps.expressions import CONSTANTS_MAP

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.limits import MAX_NESTING
from quartz_eqsat.qasm.v3 import modifiers
from quartz_eqsat.qasm.v3.arithmetic import known
from quartz_eqsat.qasm.v3.expressions import Evaluator
from quartz_eqsat.qasm.v3.syntax import walk
from quartz_eqsat.qasm.v3.values import Wires

_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class GateDefinition:
    """A gate name's meaning: the standard gate `name` if `node` is None, else a file's own.

    `leaves` estimates the standard gates in its expansion, and `callees` fixes what the names
    in its body meant where it was defined. `has_u` says that it rests on `U`, `u2` or `u3`,
    whose phases the specification and Qiskit disagree on.
    """

    name: str
    num_qubits: int
    num_params: int
    leaves: Mapping[str, int]
    node: ast.QuantumGateDefinition | None = None
    callees: dict[str, GateDefinition] = field(default_factory=dict)
    file: str | None = None
    depth: int = 0
    has_u: bool = False


@dataclass(frozen=True)
class Modifiers:
    """Whether each control is positive, and the exponents from the innermost out."""

    controls: tuple[bool, ...] = ()
    exponents: tuple[Fraction, ...] = ()


UNMODIFIED = Modifiers()
GPHASE = GateDefinition("gphase", 0, 1, {"p": 1})


def standard(name: str) -> GateDefinition:
    kind = STANDARD_GATES[name]
    return GateDefinition(
        name, kind.num_qubits, kind.num_params, {name: 1}, has_u=name in ("u2", "u3")
    )


def is_plain(gate: GateDefinition) -> bool:
    """Whether the body is only calls, with arithmetic that can be done on symbols."""
    if gate.node is None:
        return True
    if gate.depth > 3:
        return False
    names = {name.name for name in (*gate.node.arguments, *gate.node.qubits)}
    names |= {*gate.callees, *CONSTANTS_MAP}
    return all(map(is_plain, gate.callees.values())) and all(
        isinstance(node, ast.QuantumGate | ast.QuantumPhase | ast.IntegerLiteral | ast.FloatLiteral)
        or (isinstance(node, ast.Identifier) and node.name in names)
        or (
            isinstance(node, ast.BinaryExpression | ast.UnaryExpression)
            and node.op.name in ("+", "-", "*", "/")
        )
        for node in walk(gate.node.body)
    )


def specified_phase(gate: Gate) -> Angle:
    """The phase by which the specification's `U`, `u2` or `u3` is ahead of Qiskit's."""
    return gate.params[0] / 2 if gate.name == "u" else -(gate.params[-2] + gate.params[-1]) / 2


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


def counted_operands(
    definition: GateDefinition, controls: int, operands: list[Wires]
) -> list[Wires]:
    """The operands, if there are as many as needed. `gphase` may name more, to no effect."""
    needed = definition.num_qubits + controls
    if definition is GPHASE and all(operand.scalar for operand in operands):
        return operands[:needed]
    if len(operands) != needed:
        raise InputError(f"`{definition.name}` acts on {needed} qubit(s) here, not {len(operands)}")
    return operands


def distinct(qubits: tuple[_T, ...], definition: GateDefinition) -> tuple[_T, ...]:
    if len(qubits) > 1 and len(set(qubits)) < len(qubits):
        raise InputError(f"`{definition.name}` is given the same qubit twice")
    return qubits


def estimated_size(definition: GateDefinition, applied: Modifiers) -> int:
    """An estimate of the gates in a call, made without expanding it."""
    count = len(applied.controls)
    size = sum(n * modifiers.controlled_size(name, count) for name, n in definition.leaves.items())
    if definition.node or not (definition is GPHASE or modifiers.folds(definition.name)):
        for exponent in applied.exponents:
            size *= abs(exponent.numerator) if exponent.denominator == 1 else 1
    return max(1, size)
