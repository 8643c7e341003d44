"""Subroutine definitions, and the passing of their arguments."""

from __future__ import annotations

from dataclasses import dataclass

from openqasm3 import ast

from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.limits import MAX_OPERATIONS
from quartz_eqsat.qasm.v3 import formulas
from quartz_eqsat.qasm.v3.arithmetic import FUNCTIONS
from quartz_eqsat.qasm.v3.expressions import calls_subroutine
from quartz_eqsat.qasm.v3.memory import Memory
from quartz_eqsat.qasm.v3.syntax import walk
from quartz_eqsat.qasm.v3.values import Formula, Measured, Test, Value, Wires, is_array
from quartz_eqsat.qasm.v3.variables import Place, Type


@dataclass(frozen=True)
class Subroutine:
    """`size` counts its statements and its callees'. `result` is the variable it always returns."""

    node: ast.SubroutineDefinition
    file: str | None
    size: int
    measures: bool
    result: str | None

    @property
    def returns_measurement(self) -> bool:
        return self.measures and isinstance(self.node.return_type, ast.BitType)


@dataclass(frozen=True)
class Argument:
    """A value for a parameter. A mutable array has the `origin` that it is copied back to.

    A scalar has the `place` by which it can be made a run-time variable.
    """

    name: str
    value: Value
    type: Type | None = None
    readonly: bool = False
    origin: ast.QASMNode | None = None
    place: Place | None = None


class Subroutines:
    def __init__(self, memory: Memory) -> None:
        self.memory, self.evaluator = memory, memory.evaluator
        self.table: dict[str, Subroutine] = {}

    def define(self, node: ast.SubroutineDefinition) -> None:
        name = node.name.name
        if name in self.table:
            raise InputError(f"the subroutine `{name}` is already defined")
        if name in FUNCTIONS:
            raise InputError(f"`{name}` is a built-in function: give the subroutine another name")
        nodes = list(walk(node.body))
        calls = [call.name.name for call in nodes if calls_subroutine(call)]
        callees = [self.table[callee] for callee in calls if callee in self.table]
        size = sum(isinstance(n, ast.Statement) for n in nodes) + sum(c.size for c in callees)
        measures = any(isinstance(n, ast.QuantumMeasurement) for n in nodes)
        returned = {
            n.expression.name if isinstance(n.expression, ast.Identifier) else None
            for n in nodes
            if isinstance(n, ast.ReturnStatement)
        }
        self.table[name] = Subroutine(
            node,
            self.evaluator.budget.file,
            min(size, MAX_OPERATIONS + 1),
            measures or any(callee.measures for callee in callees),
            returned.pop() if len(returned) == 1 else None,
        )

    def is_measurement(self, node: ast.QASMNode | None) -> bool:
        """Whether an expression is `measure`, or a call that returns measured bits."""
        if isinstance(node, ast.FunctionCall) and node.name.name in self.table:
            return self.table[node.name.name].returns_measurement
        return isinstance(node, ast.QuantumMeasurement)

    def arguments(self, call: ast.FunctionCall) -> list[Argument]:
        name = call.name.name
        if name not in self.table:
            raise InputError(f"unknown function or subroutine `{name}`")
        formals = self.table[name].node.arguments
        if len(call.arguments) != len(formals):
            raise InputError(
                f"`{name}` takes {len(formals)} argument(s), not {len(call.arguments)}"
            )
        pairs = zip(formals, call.arguments, strict=True)
        arguments = [self._argument(self.table[name], *pair) for pair in pairs]
        groups = [a.value.indices for a in arguments if isinstance(a.value, Wires)]
        if len(groups) > 1:
            self.evaluator.budget.spend(sum(map(len, groups)) // 8)
            if len(set().union(*groups)) < sum(map(len, groups)):
                raise InputError(f"`{name}` is given the same qubit twice")
        arrays = [
            _root(actual)
            for a, actual in zip(arguments, call.arguments, strict=True)
            if is_array(a.value)
        ]
        if any(a.origin and arrays.count(_root(a.origin)) > 1 for a in arguments):
            raise InputError(f"`{name}` is given the same mutable array twice")
        return arguments

    def _argument(
        self, callee: Subroutine, formal: ast.QASMNode, actual: ast.Expression
    ) -> Argument:
        name, evaluator = formal.name.name, self.evaluator
        if isinstance(formal, ast.QuantumArgument):
            wires, size = evaluator.wires(actual, quantum=True), evaluator.global_size(formal.size)
            if len(wires.indices) != (size or 1):
                raise InputError(f"`{name}` needs {size or 1} qubit(s), not {len(wires.indices)}")
            return Argument(name, wires._replace(scalar=size is None))
        if not isinstance(formal.type, ast.ArrayReferenceType):
            kind = evaluator.global_type(formal.type)
            value = formulas.typed(evaluator, actual, kind, name)
            place = callee.file, callee.node.span.start_line, name
            if isinstance(value, Measured | Test) and place in evaluator.variables.deferred:
                value = Formula(self.memory.spelt(value, actual, None))
            return Argument(name, value, kind, place=place)
        value = item = evaluator.value(actual)
        dims = []
        while is_array(item) and item:
            dims.append(len(item))
            item = item[0]
        stated = formal.type.dimensions
        if isinstance(stated, list):
            fits = dims == [evaluator.global_size(size) for size in stated]
        else:
            fits = len(dims) == evaluator.global_size(stated)
        if not fits:
            raise InputError(f"`{name}` needs an array of another shape")
        base = evaluator.global_type(formal.type.base_type)
        kind, mutable = (
            Type(base.node, base.width, tuple(dims)),
            formal.access is ast.AccessControl.mutable,
        )
        if mutable and not isinstance(actual, ast.Identifier):
            raise InputError(f"passing part of an array as the mutable `{name}` is not supported")
        return Argument(name, value, kind, not mutable, actual if mutable else None)


def _root(node: ast.QASMNode) -> ast.QASMNode:
    while isinstance(node, ast.IndexExpression):
        node = node.collection
    return node
