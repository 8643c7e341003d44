"""Declarations and assignments. A variable is worked out while reading, unless only a run can."""

from __future__ import annotations

from openqasm3 import ast

from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.v3 import formulas, kept
from quartz_eqsat.qasm.v3.expressions import name_of
from quartz_eqsat.qasm.v3.memory import is_zero
from quartz_eqsat.qasm.v3.subroutines import Subroutines
from quartz_eqsat.qasm.v3.syntax import walk
from quartz_eqsat.qasm.v3.values import Formula, Measured, RunTimeError, Test, Value, Wires
from quartz_eqsat.qasm.v3.variables import Binding, Type, mirror_place

_TIMES = (ast.DurationType, ast.StretchType)


class Classical:
    def __init__(self, subroutines: Subroutines) -> None:
        self.subroutines, self.memory = subroutines, subroutines.memory
        self.evaluator, self.variables = subroutines.evaluator, subroutines.variables

    def declare(
        self, node: ast.ClassicalDeclaration | ast.ConstantDeclaration, at_run_time: bool = False
    ) -> None:
        name, source, evaluator = node.identifier.name, node.init_expression, self.evaluator
        constant = isinstance(node, ast.ConstantDeclaration)
        is_global = self.variables.scopes.in_global_scope()
        if isinstance(node.type, _TIMES):
            self._declare_time(node, constant, is_global)
            return
        kind = evaluator.type(node.type)
        is_bits = isinstance(kind.node, ast.BitType) and not kind.dims and not constant
        place = (
            None if constant or kind.dims else (evaluator.budget.file, evaluator.budget.line, name)
        )
        value: Value = None
        if is_bits and self.subroutines.is_measurement(source):
            value = self.memory.bit_variable(name, kind, is_global)
            self.subroutines.store_bits(value, source)
            self.variables.declare(name, value, kind).is_register = is_global
            return
        if source is not None:
            value = formulas.typed(evaluator, source, kind, name)
        is_copy = isinstance(value, Measured | Test)
        if isinstance(value, Formula) or (is_copy and (constant or (is_bits and is_global))):
            if place is None:
                raise InputError(f"the constant or array `{name}` cannot hold a run-time value")
            at_run_time = True
        if (
            at_run_time
            or place in self.variables.deferred
            or (is_bits and (value is None or is_zero(value)))
        ):
            value = self.memory.at_run_time(name, kind, value, source, is_global)
            self.variables.declare(name, value, kind).is_register = is_global
            return
        if source is None:
            for size in reversed(kind.dims):
                evaluator.budget.spend(size // 64)
                value = (value,) * size
        binding = self.variables.declare(name, value, kind, constant)
        binding.place = place
        if is_global and mirror_place(name) in self.variables.deferred:
            binding.mirror = self.memory.variable(name, str(kind), local=False)
            self._update_mirror(binding)

    def assign(self, node: ast.ClassicalAssignment) -> None:
        evaluator, operator = self.evaluator, node.op.name
        binding = self.variables.find(name_of(node.lvalue))
        if binding.is_constant or binding.is_qubit:
            raise InputError(f"cannot assign to `{binding.name}`")
        if isinstance(binding.value, Wires) and operator == "=":
            self.subroutines.store_bits(evaluator.wires(node.lvalue, quantum=False), node.rvalue)
        elif isinstance(binding.value, Wires | Formula):
            if binding.type is not None and isinstance(binding.type.node, _TIMES):
                raise InputError(f"assigning to the duration `{binding.name}` is not supported")
            whole = operator == "=" and isinstance(node.lvalue, ast.Identifier)
            real = binding.type is not None and binding.type.is_real
            value = formulas.value_or_formula(evaluator, node.rvalue, real)
            parts = self.memory.spelt(value, node.rvalue, binding.type if whole else None)
            self.memory.store(formulas.spell(evaluator, node.lvalue), operator, parts)
        else:
            if isinstance(node.rvalue, ast.QuantumMeasurement):
                self.memory.target(node.lvalue)
            try:
                self._assign_known(node, binding.type)
            except RunTimeError:
                self.variables.defer(binding)
                raise
            self._update_mirror(binding)

    def _assign_known(self, node: ast.ClassicalAssignment, kind: Type | None) -> None:
        evaluator, real = self.evaluator, kind is not None and kind.is_real
        value = evaluator.value(node.rvalue, real)
        if operator := node.op.name[:-1]:
            value = evaluator.apply(operator, evaluator.value(node.lvalue), value, real)
        evaluator.assign(node.lvalue, value)

    def _update_mirror(self, binding: Binding) -> None:
        if binding.mirror is None or binding.value is None:
            return
        if isinstance(binding.value, Measured | Test):
            self.variables.defer(binding)
        else:
            parts = (formulas.literal(binding.value),)
            self.memory.store(binding.mirror.parts, "=", parts)

    def _declare_time(self, node: ast.Statement, constant: bool, is_global: bool) -> None:
        """A free `stretch` stays a variable. Any other duration is written where it is used."""
        name, source = node.identifier.name, node.init_expression
        if source is not None:
            value = Formula(kept.duration(self.evaluator, source))
            for used in (n.name for n in walk(source) if isinstance(n, ast.Identifier)):
                other = self.variables.scopes.get_from_visible_scope(used)
                is_time = other and other.type and isinstance(other.type.node, _TIMES)
                may_change = other and not other.is_constant and not is_time
                if may_change and isinstance(other.value, Wires | Formula):
                    raise InputError(f"a duration that depends on `{used}` is not supported")
        elif isinstance(node.type, ast.StretchType):
            value = self.memory.variable(name, "stretch", local=not is_global)
        else:
            raise InputError("a `duration` without a value is not supported")
        self.variables.declare(name, value, Type(node.type), constant)
