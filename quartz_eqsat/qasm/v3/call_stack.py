"""The subroutines that are running: calling one, and returning from it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NoReturn

from openqasm3 import ast
from pyqasm.elements import Context

from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.limits import MAX_NESTING
from quartz_eqsat.qasm.v3 import formulas
from quartz_eqsat.qasm.v3.budget import check_size
from quartz_eqsat.qasm.v3.classical import Classical
from quartz_eqsat.qasm.v3.subroutines import Subroutine
from quartz_eqsat.qasm.v3.values import Formula, Measured, Test, Value, Wires


class _ReturnSignal(Exception):
    def __init__(self, value: Value) -> None:
        self.value = value


@dataclass(frozen=True)
class _Call:
    """A running subroutine, and the bits that its result is measured into."""

    subroutine: Subroutine
    target: Wires | None
    scope: object
    level: int


class CallStack:
    """Runs subroutines for an interpreter, through its `run`.

    `level` gives the number of boxes and of run-time branches and loops around a statement.
    """

    def __init__(
        self,
        classical: Classical,
        run: Callable[[Sequence[ast.Statement]], None],
        level: Callable[[], int],
    ) -> None:
        self.classical, self.run, self.level = classical, run, level
        self.memory, self.subroutines = classical.memory, classical.subroutines
        self.evaluator, self.variables = classical.evaluator, classical.variables
        self.budget = classical.evaluator.budget
        self._calls: list[_Call] = []

    @property
    def entry_level(self) -> int:
        """The `level` at which the running subroutine was called."""
        return self._calls[-1].level

    def leave(self, source: ast.QASMNode | None) -> NoReturn:
        """Run `return`."""
        raise _ReturnSignal(self._returned(source))

    def result_bits(self, name: str, width: int | None) -> Wires | None:
        """The caller's bits, if this is the variable that the running subroutine returns."""
        call = self._calls[-1] if self._calls else None
        if not call or not call.target or call.subroutine.result != name:
            return None
        own_scope = call.scope is self.variables.scopes.get_curr_scope()
        fits = len(call.target.indices) == (width or 1)
        return call.target._replace(scalar=width is None) if own_scope and fits else None

    def call(self, node: ast.FunctionCall, target: Wires | None = None) -> Value:
        budget, variables, name = self.budget, self.variables, node.name.name
        arguments = self.subroutines.arguments(node)
        subroutine = self.subroutines.table[name]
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
        variables.push(Context.FUNCTION)
        for argument in arguments:
            self.classical.declare_argument(argument)
        self._calls.append(
            _Call(subroutine, target, variables.scopes.get_curr_scope(), self.level())
        )
        budget.file, result = subroutine.file, None
        try:
            self.run(subroutine.node.body)
        except _ReturnSignal as signal:
            result = signal.value
        budget.file, budget.line = place
        if result is None and subroutine.node.return_type is not None:
            raise InputError(f"`{name}` ends without returning a value")
        changed = [(a.origin, variables.find(a.name).value) for a in arguments if a.origin]
        self._calls.pop()
        variables.pop()
        del budget.running[running:]
        for origin, value in changed:
            self.evaluator.assign(origin, value)
        return result

    def _returned(self, source: ast.QASMNode | None) -> Value:
        call = self._calls[-1]
        name, kind = call.subroutine.node.name.name, call.subroutine.node.return_type
        if source is None:
            return None
        if kind is None:
            raise InputError(f"`{name}` returns a value but has no return type")
        if call.target is not None:
            self.classical.store_bits(call.target, source)
            return call.target
        stated = self.evaluator.global_type(kind)
        value = formulas.typed(self.evaluator, source, stated, name)
        is_deferred = formulas.result_place(name) in self.variables.deferred
        if isinstance(value, Formula) or (is_deferred and isinstance(value, Measured | Test)):
            return self.classical.at_run_time(name, stated, value, source, is_global=False)
        return value
