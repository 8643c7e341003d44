"""Runs statements: what is known is done now, and what depends on a measurement is a branch."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from types import MappingProxyType

from openqasm3 import ast
from pyqasm.elements import Context

from quartz_eqsat.circuit.angle import ZERO
from quartz_eqsat.circuit.circuit import Branch, Fence, Operation
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.braket import RESULT, VERBATIM
from quartz_eqsat.qasm.limits import MAX_NESTING, MAX_QUBITS
from quartz_eqsat.qasm.v3 import formulas, kept
from quartz_eqsat.qasm.v3.budget import Budget, check_size
from quartz_eqsat.qasm.v3.classical import Classical
from quartz_eqsat.qasm.v3.conditions import Truth, choose, truth
from quartz_eqsat.qasm.v3.expressions import Evaluator
from quartz_eqsat.qasm.v3.gates import Gates
from quartz_eqsat.qasm.v3.loops import Loops
from quartz_eqsat.qasm.v3.memory import Memory
from quartz_eqsat.qasm.v3.output import Block, Built, Registers
from quartz_eqsat.qasm.v3.skeleton import Pragma
from quartz_eqsat.qasm.v3.subroutines import Subroutine, Subroutines
from quartz_eqsat.qasm.v3.syntax import line_of
from quartz_eqsat.qasm.v3.values import Formula, Measured, Parts, Test, Value, Wires
from quartz_eqsat.qasm.v3.variables import Binding, Place

_REFUSED = MappingProxyType(
    {
        ast.ExternDeclaration: "`extern` is not supported",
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
    level: int


class Interpreter:
    """Operations go to `block`, which is `top` except inside a branch, a loop or a gate."""

    def __init__(self, file: str | None, deferred: set[Place], u_phase: str | None) -> None:
        self.budget = Budget(file)
        self.evaluator = Evaluator(self.budget, self._call, deferred)
        self.variables = self.evaluator.variables
        self.top = self.block = Block(self.budget)
        self.qubits = Registers("qubits", MAX_QUBITS)
        self.memory = Memory(self.evaluator)
        self.gates = Gates(
            self.evaluator, lambda body: self.capture(partial(self.run, body)), u_phase
        )
        self.subroutines = Subroutines(self.evaluator)
        self.loops = Loops(self.evaluator, self.memory, self.run, self.capture, lambda: self.block)
        self.classical = Classical(
            self.memory, self.subroutines, self._call, self._result_bits, lambda: self.block
        )
        self.pragmas: list[str] = []
        self.awaits_verbatim_box = self._verbatim = False
        self._calls: list[_Call] = []

    def run(self, statements: Sequence[ast.Statement]) -> None:
        budget, line = self.budget, self.budget.line
        for node in statements:
            budget.line = line_of(node)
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
        if self.awaits_verbatim_box and not isinstance(node, ast.Box):
            raise InputError(f"`{VERBATIM}` must be followed by a `box`")
        if getattr(node, "annotations", None) and not isinstance(node, ast.Box):
            raise InputError("annotations are not supported: their meaning would be lost")
        match node:
            case ast.QuantumGate() | ast.QuantumPhase() if self._verbatim:
                self._verbatim = False  # Checking the call may run the gate's body.
                kept.add(self.block, self.gates.as_written(node))
                self._verbatim = True
            case ast.QuantumGate(name=ast.Identifier(name)) if (
                name in self.subroutines.table and name not in self.gates.table
            ):
                raise InputError(
                    f"the subroutine `{name}` is called like a gate: write `{name}(...)`"
                )
            case ast.QuantumGate() | ast.QuantumPhase():
                self.gates.apply(node, self.block)
            case ast.QuantumMeasurementStatement(ast.QuantumMeasurement() as measure, target):
                bits = target and self.memory.target(target)
                self.memory.measure(measure, bits, self.block)
            case ast.QuantumMeasurementStatement():
                raise InputError("only `measure` can measure a qubit")
            case ast.QuantumReset():
                qubits = evaluator.wires(node.qubits, quantum=True).indices
                self.block.add(len(qubits), lambda: ([Fence("reset", (q,)) for q in qubits], ZERO))
            case ast.QuantumBarrier():
                self._barrier(node)
            case ast.DelayInstruction():
                heading = ("delay[", *kept.duration(evaluator, node.duration), "]")
                if qubits := self._qubits(node.qubits):
                    kept.add(self.block, kept.on_qubits(heading, qubits))
            case ast.QuantumNop():
                if node.operands:
                    kept.add(self.block, kept.on_qubits(("nop",), self._qubits(node.operands)))
            case ast.Box():
                self._box(node)
            case Pragma():
                self._pragma(node.text.strip())
            case ast.ClassicalDeclaration() | ast.ConstantDeclaration():
                self.classical.declare(node)
            case ast.ClassicalAssignment():
                self.classical.assign(node)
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
                self._branch(formulas.condition(self.evaluator, node.condition), *arms)
            case ast.SwitchStatement():
                self._switch(node)
            case ast.ForInLoop():
                self.loops.run_for(node)
            case ast.WhileLoop():
                self.loops.run_while(node)
            case ast.CompoundStatement():
                self._scoped(node.statements)
            case ast.BreakStatement():
                self.loops.jump("break")
            case ast.ContinueStatement():
                self.loops.jump("continue")
            case ast.EndStatement():
                self._check_unconditional("end", 0)
                raise EndSignal
            case ast.ReturnStatement():
                self._check_unconditional("return", self._calls[-1].level)
                raise _ReturnSignal(self._returned(node.expression))
            case _:
                raise InputError(_REFUSED.get(type(node), "this statement is not supported"))

    @property
    def _level(self) -> int:
        return self.loops.level + self.memory.loops

    def _check_unconditional(self, word: str, level: int) -> None:
        if self._level > level:
            raise InputError(
                f"`{word}` is not supported in a box, or in a branch or loop on a measurement"
            )

    def _enclosed(self, action: Callable[[], None]) -> Block:
        """The block of a box or of a run-time branch."""
        self.loops.level += 1
        block = self.capture(action)
        self.loops.level -= 1
        return block

    def _box(self, node: ast.Box) -> None:
        marks = [f"@{mark.keyword} {mark.command or ''}".strip() for mark in node.annotations]
        marks += [VERBATIM] * self.awaits_verbatim_box
        heading: Parts = ("\n".join([*marks, "box"]),)
        if node.duration is not None:
            heading += ("[", *kept.duration(self.evaluator, node.duration), "]")
        outer = self._verbatim
        self._verbatim, self.awaits_verbatim_box = outer or self.awaits_verbatim_box, False
        body = self._enclosed(partial(self._scoped, node.body))
        self._verbatim = outer
        kept.add_blocks(self.block, heading, [body])

    def _pragma(self, text: str) -> None:
        self.pragmas.append(text)
        if text.split()[1:] == VERBATIM.split()[1:]:
            self.awaits_verbatim_box = True
            return
        statement = kept.pragma(self.evaluator, text)
        if self.block is not self.top and (not statement.operands or statement.parts[0] == RESULT):
            raise InputError("this pragma must be at the top level")
        kept.add(self.block, statement)

    def _qubits(self, operands: Sequence[ast.QASMNode]) -> Sequence[int]:
        """Each qubit of the operands once, or every qubit if there are no operands."""
        groups = [self.evaluator.wires(qubit, quantum=True).indices for qubit in operands]
        self.budget.spend(sum(map(len, groups)) // 8)
        return list(dict.fromkeys(chain.from_iterable(groups))) or range(self.qubits.size)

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

    def _result_bits(self, name: str, width: int | None) -> Wires | None:
        """The caller's bits, if this is the variable that the running subroutine returns."""
        call = self._calls[-1] if self._calls else None
        if not call or not call.target or call.subroutine.result != name:
            return None
        own_scope = call.scope is self.variables.scopes.get_curr_scope()
        fits = len(call.target.indices) == (width or 1)
        return call.target._replace(scalar=width is None) if own_scope and fits else None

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
            origin = subroutine.file, subroutine.node.span.start_line, argument.name
            self.classical.declare_argument(argument, origin)
        self._calls.append(
            _Call(subroutine, target, variables.scopes.get_curr_scope(), self._level)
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
        if call.target is None:
            return self.evaluator.typed(source, self.evaluator.global_type(kind), name)
        self.classical.store_bits(call.target, source)
        return Measured(call.target.indices, self.evaluator.time)

    def _switch(self, node: ast.SwitchStatement) -> None:
        evaluator, seen = self.evaluator, set()
        subject = formulas.value_or_formula(evaluator, node.target)
        action: Callable[[], None] = partial(
            self._scoped, node.default.statements if node.default else []
        )
        for labels, body in reversed(node.cases):
            values = [evaluator.integer(label) for label in labels]
            for label in values:
                if label in seen:
                    raise InputError("a `switch` has the same case twice")
                seen.add(label)
            matches = self._matches(subject, values)
            if matches is not False:
                action = partial(
                    self._branch, matches, partial(self._scoped, body.statements), action
                )
        action()

    def _matches(self, subject: Value, labels: list[int]) -> Truth | Formula:
        if isinstance(subject, Formula):
            parts = subject.parts if len(subject.parts) == 1 else ("(", *subject.parts, ")")
            tests = [(*parts, " == ", str(label)) for label in labels]
            while len(tests) > 1:
                tests[:2] = [("(", *tests[0], ")", " || ", "(", *tests[1], ")")]
            return Formula(tests[0])
        matches: Truth = False
        for label in reversed(labels):
            matches = choose(
                truth(self.evaluator.apply("==", subject, label, False)), True, matches
            )
        return matches

    def _branch(
        self, condition: Truth | Formula, then: Callable[[], None], otherwise: Callable[[], None]
    ) -> None:
        if isinstance(condition, bool):
            (then if condition else otherwise)()
            return
        budget, line = self.budget, self.budget.line
        bits = {} if isinstance(condition, Formula) else self._tested_bits(condition)
        assigned: list[Binding] = []
        arms, sizes = {}, {}
        for outcome, action in ((True, then), (False, otherwise)):
            start = budget.operations
            with self.variables.arm(assigned):
                arms[outcome] = self._enclosed(action)
            sizes[outcome], budget.operations = budget.operations - start, start
        self.variables.forget(assigned, line)
        if isinstance(condition, Formula):
            budget.reserve(sum(sizes.values()))
            bodies = [arms[True], arms[False]] if arms[False].items else [arms[True]]
            kept.add_blocks(self.block, ("if (", *condition.parts, ")"), bodies)
            return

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
