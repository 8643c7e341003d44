"""Runs statements: what is known is done now, and what depends on a measurement is a branch."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType

from openqasm3 import ast
from pyqasm.elements import Context
from pyqasm.exceptions import BreakSignal, ContinueSignal, LoopControlSignal

from quartz_eqsat.circuit.angle import ZERO
from quartz_eqsat.circuit.circuit import Branch, Fence, Operation
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.limits import MAX_NESTING, MAX_QUBITS
from quartz_eqsat.qasm.v3.budget import Budget, check_size
from quartz_eqsat.qasm.v3.conditions import Truth, choose, truth
from quartz_eqsat.qasm.v3.expressions import Evaluator, name_of
from quartz_eqsat.qasm.v3.gates import Gates
from quartz_eqsat.qasm.v3.loops import Loops
from quartz_eqsat.qasm.v3.memory import Memory, is_zero
from quartz_eqsat.qasm.v3.output import Block, Built, Registers
from quartz_eqsat.qasm.v3.subroutines import Subroutine, Subroutines
from quartz_eqsat.qasm.v3.values import Measured, Test, Value, Wires
from quartz_eqsat.qasm.v3.variables import Binding

_REFUSED = MappingProxyType(
    {
        ast.DelayInstruction: "`delay` is not supported: its timing would be lost",
        ast.Box: "`box` is not supported: its meaning would be lost",
        ast.ExternDeclaration: "`extern` is not supported",
        ast.QuantumNop: "`nop` is not supported",
        ast.QubitDeclaration: "qubits must be declared at the top level",
        ast.IODeclaration: "`input` and `output` must be at the top level",
        ast.QuantumGateDefinition: "gates must be defined at the top level",
        ast.SubroutineDefinition: "subroutines must be defined at the top level",
        ast.Include: "`include` must be at the top level",
    }
)


class EndSignal(Exception):
    """`end` was reached."""


class _ReturnSignal(Exception):
    def __init__(self, value: Value) -> None:
        self.value = value


@dataclass(frozen=True)
class _Call:
    """A running subroutine, and the bits that its result is measured into."""

    subroutine: Subroutine
    target: Wires | None
    scope: object


class Interpreter:
    """Operations go to `block`, which is `top` except inside a branch, a loop or a gate."""

    def __init__(self, file: str | None) -> None:
        self.budget = Budget(file)
        self.evaluator = Evaluator(self.budget, self._call)
        self.variables = self.evaluator.variables
        self.top = self.block = Block(self.budget)
        self.qubits = Registers("qubits", MAX_QUBITS)
        self.memory = Memory(self.evaluator)
        self.gates = Gates(self.evaluator, lambda body: self.capture(partial(self.run, body)))
        self.subroutines = Subroutines(self.evaluator)
        self.loops = Loops(self.evaluator, self.run, self.capture, lambda: self.block)
        self._calls: list[_Call] = []

    def run(self, statements: Sequence[ast.Statement]) -> None:
        budget, line = self.budget, self.budget.line
        for node in statements:
            budget.line = node.span.start_line
            self.statement(node)
        budget.line = line

    def capture(self, action: Callable[[], None]) -> Block:
        """The operations that an action adds, in a block of their own."""
        outer, inner = self.block, Block(self.budget)
        self.block = inner
        action()
        self.block = outer
        return inner

    def statement(self, node: ast.Statement) -> None:
        evaluator = self.evaluator
        self.budget.spend(4)
        if getattr(node, "annotations", None):
            raise InputError("annotations are not supported: their meaning would be lost")
        match node:
            case ast.QuantumGate() | ast.QuantumPhase():
                self.gates.apply(node, self.block)
            case ast.QuantumMeasurementStatement(ast.QuantumMeasurement() as measure, target):
                bits = target and evaluator.wires(target, quantum=False)
                self.memory.measure(measure, bits, self.block)
            case ast.QuantumMeasurementStatement():
                raise InputError("only `measure` can measure a qubit")
            case ast.QuantumReset():
                qubits = evaluator.wires(node.qubits, quantum=True).indices
                self.block.add(len(qubits), lambda: ([Fence("reset", (q,)) for q in qubits], ZERO))
            case ast.QuantumBarrier():
                self._barrier(node)
            case ast.ClassicalDeclaration() | ast.ConstantDeclaration():
                self._declare(node)
            case ast.ClassicalAssignment():
                self._assign(node)
            case ast.AliasStatement():
                wires = evaluator.reference(node.value)
                if not isinstance(wires, Wires):
                    raise InputError("`let` is supported only for qubits and measured bits")
                self.variables.declare(node.target.name, wires, None)
            case ast.ExpressionStatement(ast.FunctionCall(name, angles)) if (
                name.name in self.gates.table and name.name not in self.subroutines.table
            ):
                self.gates.apply(ast.QuantumGate([], name, angles, []), self.block)
            case ast.ExpressionStatement(ast.Identifier(name)) if name in self.gates.table:
                self.gates.apply(ast.QuantumGate([], node.expression, [], []), self.block)
            case ast.ExpressionStatement():
                evaluator.value(node.expression)
            case _:
                self._control(node)

    def _control(self, node: ast.Statement) -> None:
        match node:
            case ast.BranchingStatement():
                arms = (partial(self._scoped, arm) for arm in (node.if_block, node.else_block))
                self._branch(truth(self.evaluator.value(node.condition)), *arms)
            case ast.SwitchStatement():
                self._switch(node)
            case ast.ForInLoop():
                self.loops.run_for(node)
            case ast.WhileLoop():
                self.loops.run_while(node)
            case ast.CompoundStatement():
                self._scoped(node.statements)
            case ast.BreakStatement():
                raise BreakSignal
            case ast.ContinueStatement():
                raise ContinueSignal
            case ast.EndStatement():
                raise EndSignal
            case ast.ReturnStatement():
                raise _ReturnSignal(self._returned(node.expression))
            case _:
                raise InputError(_REFUSED.get(type(node), "this statement is not supported"))

    def _scoped(self, statements: Sequence[ast.Statement]) -> None:
        self.variables.push()
        try:
            self.run(statements)
        finally:
            self.variables.pop()

    def _barrier(self, node: ast.QuantumBarrier) -> None:
        groups = [self.evaluator.wires(qubit, quantum=True).indices for qubit in node.qubits]
        groups = groups or [range(self.qubits.size)]
        if width := sum(map(len, groups)):
            qubits = (qubit for group in groups for qubit in group)
            self.budget.spend(min(width, 256) // 8)
            self.block.add(
                1 + width // 4, lambda: ([Fence("barrier", tuple(dict.fromkeys(qubits)))], ZERO)
            )

    def _declare(self, node: ast.ClassicalDeclaration | ast.ConstantDeclaration) -> None:
        name, kind, source = (
            node.identifier.name,
            self.evaluator.type(node.type),
            node.init_expression,
        )
        constant = isinstance(node, ast.ConstantDeclaration)
        is_bits = isinstance(kind.node, ast.BitType) and not kind.dims and not constant
        is_global = self.variables.scopes.in_global_scope()
        measured = is_bits and self.subroutines.is_measurement(source)
        value = None if source is None or measured else self.evaluator.typed(source, kind, name)
        if isinstance(value, Measured | Test) and (constant or (is_bits and is_global)):
            raise InputError(f"copying a measurement result into `{name}` is not supported")
        if is_bits and (value is None or is_zero(value)):
            wires = self._result_bits(name, kind.width)
            wires = wires or self.memory.allocate(name, kind.width, local=not is_global)
            if measured:
                self._store_bits(wires, source)
            elif source is not None:
                self.memory.confirm(wires, value)
            value = wires
        elif source is None:
            for size in reversed(kind.dims):
                self.budget.spend(size // 64)
                value = (value,) * size
        self.variables.declare(name, value, kind, constant)

    def _result_bits(self, name: str, width: int | None) -> Wires | None:
        """The caller's bits, if this is the variable that the running subroutine returns."""
        call = self._calls[-1] if self._calls else None
        if not call or not call.target or call.subroutine.result != name:
            return None
        own_scope = call.scope is self.variables.scopes.get_curr_scope()
        fits = len(call.target.indices) == (width or 1)
        return call.target._replace(scalar=width is None) if own_scope and fits else None

    def _assign(self, node: ast.ClassicalAssignment) -> None:
        evaluator, operator = self.evaluator, node.op.name[:-1]
        binding = self.variables.find(name_of(node.lvalue))
        if isinstance(binding.value, Wires) and not operator:
            self._store_bits(evaluator.wires(node.lvalue, quantum=False), node.rvalue)
            return
        if isinstance(binding.value, Wires):
            raise InputError(f"`{operator}=` on `{binding.name}` is not supported")
        real = binding.type is not None and binding.type.is_real
        value = evaluator.value(node.rvalue, real)
        if operator:
            value = evaluator.apply(operator, evaluator.value(node.lvalue), value, real)
        evaluator.assign(node.lvalue, value)

    def _store_bits(self, target: Wires, source: ast.QASMNode) -> None:
        if isinstance(source, ast.QuantumMeasurement):
            self.memory.measure(source, target, self.block)
        elif self.subroutines.is_measurement(source):
            self._call(source, target)
        else:
            self.memory.confirm(target, self.evaluator.value(source))

    def _call(self, node: ast.FunctionCall, target: Wires | None = None) -> Value:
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
            variables.declare(argument.name, argument.value, argument.type)
            variables.find(argument.name).readonly = argument.readonly
        self._calls.append(_Call(subroutine, target, variables.scopes.get_curr_scope()))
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
        if call.target is None:
            return self.evaluator.typed(source, self.evaluator.global_type(kind), name)
        self._store_bits(call.target, source)
        return Measured(call.target.indices, self.evaluator.time)

    def _switch(self, node: ast.SwitchStatement) -> None:
        evaluator, seen = self.evaluator, set()
        subject = evaluator.value(node.target)
        action: Callable[[], None] = partial(
            self._scoped, node.default.statements if node.default else []
        )
        for labels, body in reversed(node.cases):
            matches: Truth = False
            for label in map(evaluator.integer, reversed(labels)):
                if label in seen:
                    raise InputError("a `switch` has the same case twice")
                seen.add(label)
                matches = choose(truth(evaluator.apply("==", subject, label, False)), True, matches)
            if matches is not False:
                action = partial(
                    self._branch, matches, partial(self._scoped, body.statements), action
                )
        action()

    def _branch(
        self, condition: Truth, then: Callable[[], None], otherwise: Callable[[], None]
    ) -> None:
        if isinstance(condition, bool):
            (then if condition else otherwise)()
            return
        budget, line = self.budget, self.budget.line
        bits = self._tested_bits(condition)
        assigned: list[Binding] = []
        arms, sizes = {}, {}
        for outcome, action in ((True, then), (False, otherwise)):
            start = budget.operations
            try:
                with self.variables.arm(assigned):
                    arms[outcome] = self.capture(action)
            except (LoopControlSignal, EndSignal, _ReturnSignal):
                raise InputError(
                    "`break`, `continue`, `return` and `end` are not supported in a branch on a "
                    "measurement"
                ) from None
            sizes[outcome], budget.operations = budget.operations - start, start
        self.variables.forget(assigned, line)

        def measure(tree: Truth) -> tuple[int, int]:
            """The size and the depth of the branches for a condition."""
            if isinstance(tree, bool):
                return sizes[tree], arms[tree].depth
            yes, no = measure(tree.yes), measure(tree.no)
            return 1 + len(tree.source.bits) // 4 + yes[0] + no[0], 1 + max(yes[1], no[1])

        size, depth = measure(condition)
        if depth > MAX_NESTING:
            raise InputError(f"branches nest deeper than the limit of {MAX_NESTING}")
        budget.spend(20 * condition.size)
        budget.reserve(size)
        self.block.depth = max(self.block.depth, depth)
        self.block.promise(partial(_branches, condition, bits, arms))

    def _tested_bits(self, tree: Truth) -> dict[int, tuple[int, ...]]:
        """The bits of each test, by its `id`. They are read before either arm can change them."""
        if isinstance(tree, bool):
            return {}
        bits = {id(tree): self.memory.current(tree.source)}
        return bits | self._tested_bits(tree.yes) | self._tested_bits(tree.no)


def _branches(condition: Test, bits: dict[int, tuple[int, ...]], arms: dict[bool, Block]) -> Built:
    """Nested branches. An arm's own global phase is dropped, since nothing can observe it."""
    built = {outcome: arm.build()[0] for outcome, arm in arms.items()}

    def nest(tree: Truth) -> tuple[Operation, ...]:
        if isinstance(tree, bool):
            return built[tree]
        yes, no = nest(tree.yes), nest(tree.no)
        if len(tree.source.bits) == 1 and tree.yes is False:
            return (Branch(bits[id(tree)], 1 - tree.value, no, yes),)
        return (Branch(bits[id(tree)], tree.value, yes, no),)

    return nest(condition), ZERO
