"""Runs statements, by handing each to the part that knows its kind."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from types import MappingProxyType

from openqasm3 import ast

from quartz_eqsat.circuit.angle import ZERO
from quartz_eqsat.circuit.circuit import Fence
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.braket import RESULT, VERBATIM
from quartz_eqsat.qasm.limits import MAX_QUBITS
from quartz_eqsat.qasm.v3 import kept
from quartz_eqsat.qasm.v3.branches import Branches
from quartz_eqsat.qasm.v3.budget import ReadingBudget
from quartz_eqsat.qasm.v3.classical import Classical
from quartz_eqsat.qasm.v3.expressions import Evaluator
from quartz_eqsat.qasm.v3.gates import Gates
from quartz_eqsat.qasm.v3.loops import Loops
from quartz_eqsat.qasm.v3.memory import Memory
from quartz_eqsat.qasm.v3.output import Block, Output, Registers
from quartz_eqsat.qasm.v3.skeleton import Pragma
from quartz_eqsat.qasm.v3.subroutines import Subroutines
from quartz_eqsat.qasm.v3.syntax import line_of
from quartz_eqsat.qasm.v3.values import Parts, Wires
from quartz_eqsat.qasm.v3.variables import Place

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


class Interpreter:
    def __init__(self, file: str | None, deferred: set[Place], u_phase: str | None) -> None:
        self.budget = ReadingBudget(file)
        self.evaluator = Evaluator(self.budget, lambda node: self.subroutines.call(node), deferred)
        self.variables = self.evaluator.variables
        self.output = Output(self.budget)
        self.qubits = Registers("qubits", MAX_QUBITS)
        self.memory = Memory(self.evaluator, self.output)
        self.gates = Gates(self.evaluator, self._gate_body, u_phase)
        self.subroutines: Subroutines = Subroutines(self.memory, self.run)
        self.loops = Loops(self.evaluator, self.output, self.run)
        self.classical = Classical(self.subroutines)
        self.branches = Branches(self.memory, self._scoped)
        self.pragmas: list[str] = []
        self.awaits_verbatim_box = self._verbatim = False

    def run(self, statements: Sequence[ast.Statement]) -> None:
        budget, line = self.budget, self.budget.line
        for node in statements:
            budget.line = line_of(node)
            self.statement(node)
        budget.line = line

    def check_no_box_is_awaited(self) -> None:
        if self.awaits_verbatim_box:
            raise InputError(f"`{VERBATIM}` must be followed by a `box`")

    def statement(self, node: ast.Statement) -> None:
        evaluator, block = self.evaluator, self.output.block
        evaluator.results = {}
        self.budget.spend(4)
        if not isinstance(node, ast.Box):
            self.check_no_box_is_awaited()
            if getattr(node, "annotations", None):
                raise InputError("annotations are not supported: their meaning would be lost")
        match node:
            case ast.QuantumGate(name=ast.Identifier(name)) if self.gates.is_feed_forward(name):
                self.output.keep(self.gates.feed_forward(node))
            case ast.QuantumGate() | ast.QuantumPhase() if self._verbatim:
                self._verbatim = False  # Checking the call may run the gate's body.
                self.output.keep(self.gates.as_written(node))
                self._verbatim = True
            case ast.QuantumGate(name=ast.Identifier(name)) if (
                name in self.subroutines.table and name not in self.gates.table.visible
            ):
                raise InputError(
                    f"the subroutine `{name}` is called like a gate: write `{name}(...)`"
                )
            case ast.QuantumGate() | ast.QuantumPhase():
                self.gates.apply(node, block)
            case ast.QuantumMeasurementStatement(ast.QuantumMeasurement() as measure, target):
                bits = target and self.memory.target(target)
                self.memory.measure(measure, bits)
            case ast.QuantumMeasurementStatement():
                raise InputError("only `measure` can measure a qubit")
            case ast.QuantumReset():
                qubits = evaluator.wires(node.qubits, quantum=True).indices
                block.add(len(qubits), lambda: ([Fence("reset", (q,)) for q in qubits], ZERO))
            case ast.QuantumBarrier():
                self._barrier(node)
            case ast.DelayInstruction():
                heading = ("delay[", *kept.duration(evaluator, node.duration), "]")
                if qubits := self._qubits(node.qubits):
                    self.output.keep(kept.on_qubits(heading, qubits))
            case ast.QuantumNop():
                if node.operands:
                    self.output.keep(kept.on_qubits(("nop",), self._qubits(node.operands)))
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
                name.name in self.gates.table.visible and name.name not in self.subroutines.table
            ):
                self.gates.apply(ast.QuantumGate([], name, angles, []), block)
            case ast.ExpressionStatement(ast.Identifier(name)) if name in self.gates.table.visible:
                self.gates.apply(ast.QuantumGate([], node.expression, [], []), block)
            case ast.ExpressionStatement():
                evaluator.value(node.expression)
            case _:
                self._control(node)

    def _control(self, node: ast.Statement) -> None:
        match node:
            case ast.BranchingStatement():
                self.branches.run_if(node)
            case ast.SwitchStatement():
                self.branches.run_switch(node)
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
                self.subroutines.check_unconditional("end")
                raise EndSignal
            case ast.ReturnStatement():
                self.subroutines.leave(node.expression)
            case _:
                raise InputError(_REFUSED.get(type(node), "this statement is not supported"))

    def _gate_body(self, statements: Sequence[ast.Statement]) -> Block:
        with self.output.capture() as body:
            self.run(statements)
        return body

    def _box(self, node: ast.Box) -> None:
        marks = [f"@{mark.keyword} {mark.command or ''}".strip() for mark in node.annotations]
        marks += [VERBATIM] * self.awaits_verbatim_box
        heading: Parts = ("\n".join([*marks, "box"]),)
        if node.duration is not None:
            heading += ("[", *kept.duration(self.evaluator, node.duration), "]")
        outer = self._verbatim
        self._verbatim, self.awaits_verbatim_box = outer or self.awaits_verbatim_box, False
        with self.output.capture(enclosed=True) as body:
            self._scoped(node.body)
        self._verbatim = outer
        kept.add_blocks(self.output, heading, [body])

    def _pragma(self, text: str) -> None:
        self.pragmas.append(text)
        if text.split()[1:] == VERBATIM.split()[1:]:
            self.awaits_verbatim_box = True
            return
        statement = kept.pragma(self.evaluator, text)
        is_nested = self.output.block is not self.output.top
        if is_nested and (not statement.operands or statement.parts[0] == RESULT):
            raise InputError("this pragma must be at the top level")
        self.output.keep(statement)

    def _qubits(self, operands: Sequence[ast.QASMNode]) -> Sequence[int]:
        """Each qubit of the operands once, or every qubit if there are no operands."""
        groups = [self.evaluator.wires(qubit, quantum=True).indices for qubit in operands]
        self.budget.spend(sum(map(len, groups)) // 8)
        return list(dict.fromkeys(chain.from_iterable(groups))) or range(self.qubits.size)

    def _scoped(self, statements: Sequence[ast.Statement]) -> None:
        with self.variables.scope():
            self.run(statements)

    def _barrier(self, node: ast.QuantumBarrier) -> None:
        groups = [self.evaluator.wires(qubit, quantum=True).indices for qubit in node.qubits]
        groups = groups or [range(self.qubits.size)]
        if width := sum(map(len, groups)):
            qubits = (qubit for group in groups for qubit in group)
            self.budget.spend(min(width, 256) // 8)
            self.output.block.add(
                1 + width // 4, lambda: ([Fence("barrier", tuple(dict.fromkeys(qubits)))], ZERO)
            )
