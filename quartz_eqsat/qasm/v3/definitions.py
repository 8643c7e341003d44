"""What a gate's name means, and what can be told of it without expanding it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from openqasm3 import ast
from pyqasm.maps.expressions import CONSTANTS_MAP

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.qasm.v3.syntax import walk


@dataclass(frozen=True, eq=False)
class Definition:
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
    callees: dict[str, Definition] = field(default_factory=dict)
    file: str | None = None
    depth: int = 0
    has_u: bool = False


GPHASE = Definition("gphase", 0, 1, {"p": 1})


def standard(name: str) -> Definition:
    kind = STANDARD_GATES[name]
    return Definition(name, kind.num_qubits, kind.num_params, {name: 1}, has_u=name in ("u2", "u3"))


def is_plain(gate: Definition) -> bool:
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
