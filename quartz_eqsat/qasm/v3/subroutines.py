"""Subroutines: defining one, passing its arguments, running it and returning from it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NoReturn

from openqasm3 import ast
from pyqasm.elements import Context

from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.limits import MAX_NESTING, MAX_OPERATIONS
from quartz_eqsat.qasm.v3 import formulas
from quartz_eqsat.qasm.v3.arithmetic import FUNCTIONS
from quartz_eqsat.qasm.v3.budget import check_size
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


@dataclass(frozen=True)
class _Activation:
    """A running subroutine, and the bits that its result is measured into.

    `level` counts the boxes and the run-time branches and loops around the call.
    """

    subroutine: Subroutine
    target: Wires | None
    level: int


class _ReturnSignal(Exception):
    def __init__(self, value: Value) -> None:
        self.value = value


class Subroutines:
    """`run` executes the statements of a body."""

    def __init__(self, memory: Memory, run: Callable[[Sequence[ast.Statement]], None]) -> None:
        self.memory, self.run = memory, run
        self.evaluator, self.variables = memory.evaluator, memory.evaluator.variables
        self.table: dict[str, Subroutine] = {}
        self._calls: list[_Activation] = []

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

    def store_bits(self, target: Wires, source: ast.QASMNode) -> None:
        if isinstance(source, ast.QuantumMeasurement):
            self.memory.measure(source, target)
        elif self.is_measurement(source):
            self.call(source, target)
        else:
            value = formulas.value_or_formula(self.evaluator, source)
            self.memory.store_bits(target, value, source)

    def call(self, node: ast.FunctionCall, target: Wires | None = None) -> Value:
        budget, variables, name = self.evaluator.budget, self.variables, node.name.name
        arguments = self._arguments(node)
        subroutine = self.table[name]
        check_size(subroutine.size)
        if len(self._calls) >= MAX_NESTING:
            raise InputError(
                f"calls of `{name}` nest or recurse deeper than the limit of {MAX_NESTING}"
            )
        if subroutine.returns_measurement:
            width = self.evaluator.global_type(subroutine.node.return_type).width
            target = target or self.memory.allocate(name, width, local=True)
            if len(target.indices) != (width or 1):
                raise InputError(f"`{name}` returns {width or 1} bit(s), not {len(target.indices)}")
        running, place = len(budget.running), (budget.file, budget.line)
        if any(call.subroutine is subroutine for call in self._calls):
            budget.enter(f"the recursion of `{name}`", None)
        budget.spend(12 + len(self._calls) // 4)
        self._calls.append(_Activation(subroutine, target, self._level()))
        with variables.scope(Context.FUNCTION):
            for argument in arguments:
                self._declare(argument)
            result = self._run_body(subroutine, target)
            changed = [(a.origin, variables.find(a.name).value) for a in arguments if a.origin]
        self._calls.pop()
        budget.file, budget.line = place
        if result is None and subroutine.node.return_type is not None:
            raise InputError(f"`{name}` ends without returning a value")
        del budget.running[running:]
        for origin, value in changed:
            self.evaluator.assign(origin, value)
        return result

    def check_unconditional(self, word: str) -> None:
        """Refuse an `end` or a `return` that only some runs would reach."""
        if self._level() > (self._calls[-1].level if word == "return" else 0):
            raise InputError(
                f"`{word}` is not supported in a box, or in a branch or loop on a measurement"
            )

    def leave(self, source: ast.QASMNode | None) -> NoReturn:
        """Run `return`."""
        self.check_unconditional("return")
        raise _ReturnSignal(self._returned(source))

    def _level(self) -> int:
        return self.memory.output.level + self.memory.output.loops

    def _run_body(self, subroutine: Subroutine, target: Wires | None) -> Value:
        key = id(self.variables.scopes.get_curr_scope()), subroutine.result
        if target:
            self.memory.result_bits[key] = target
        self.evaluator.budget.file = subroutine.file
        try:
            self.run(subroutine.node.body)
        except _ReturnSignal as signal:
            return signal.value
        finally:
            self.memory.result_bits.pop(key, None)
        return None

    def _returned(self, source: ast.QASMNode | None) -> Value:
        call = self._calls[-1]
        name, kind = call.subroutine.node.name.name, call.subroutine.node.return_type
        if source is None:
            return None
        if kind is None:
            raise InputError(f"`{name}` returns a value but has no return type")
        if call.target is not None:
            self.store_bits(call.target, source)
            return call.target
        stated = self.evaluator.global_type(kind)
        value = formulas.typed(self.evaluator, source, stated, name)
        is_deferred = formulas.result_place(name) in self.variables.deferred
        if isinstance(value, Formula) or (is_deferred and isinstance(value, Measured | Test)):
            return self.memory.at_run_time(name, stated, value, source, is_global=False)
        return value

    def _declare(self, argument: Argument) -> None:
        name, value, kind, place = argument.name, argument.value, argument.type, argument.place
        if kind is not None and (isinstance(value, Formula) or place in self.variables.deferred):
            value = self.memory.at_run_time(name, kind, value, None, is_global=False)
        binding = self.variables.declare(name, value, kind)
        binding.readonly, binding.place = argument.readonly, place

    def _arguments(self, call: ast.FunctionCall) -> list[Argument]:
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
