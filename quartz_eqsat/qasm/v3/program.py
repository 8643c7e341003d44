"""A whole program: its files, its global declarations, and the circuit that results."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Container
from dataclasses import replace
from pathlib import Path

from openqasm3 import ast

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.circuit import Circuit, Input, Register
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import limits
from quartz_eqsat.qasm.braket import BRAKET, FEED_FORWARD
from quartz_eqsat.qasm.source import Source, decode, read_bytes, without_comments
from quartz_eqsat.qasm.v3 import kept
from quartz_eqsat.qasm.v3.interpreter import EndSignal, Interpreter
from quartz_eqsat.qasm.v3.plain import PlainParser
from quartz_eqsat.qasm.v3.skeleton import Pragma, Unparsed
from quartz_eqsat.qasm.v3.syntax import line_of, parse, parse_statement, pieces
from quartz_eqsat.qasm.v3.values import Value, Wires, Wrapping
from quartz_eqsat.qasm.v3.variables import Place, Type
from quartz_eqsat.qasm.whole_gates import in_use

_LIBRARIES = ("stdgates.inc", "qelib1.inc")
_PHYSICAL = re.compile(r'"[^"\n]*"|(\$[0-9]+)')
_MOST_REMEMBERED = 1 << 17
_U_PHASE = (
    "a control or a root makes the phase of `U` visible here, and Qiskit and the OpenQASM 3 "
    "specification disagree on it. Qiskit's was used: choose with --u-phase qiskit|spec (u_phase "
    "in Python)"
)


class Program:
    """Runs the statements that only the top level can hold, and hands on the rest."""

    def __init__(
        self, file: str | None, deferred: set[Place], u_phase: str | None, whole: Container[str]
    ) -> None:
        self.interpreter = Interpreter(file, deferred, u_phase)
        self.interpreter.gates.wanted_whole = whole
        self.budget, self.evaluator = self.interpreter.budget, self.interpreter.evaluator
        self.qubits = self.interpreter.qubits
        self.inputs: list[Input] = []
        self.outputs: set[str] = set()
        self._plain = PlainParser()
        self._gates: dict[str, Gate] = {}  # By their text, until a variable or a gate may change.
        self._including: list[Path] = []
        self._includes = self._characters = 0
        self._physical = False

    def run_file(self, text: str, directory: Path | None) -> None:
        file = self.budget.file
        self._characters += len(text)
        text = without_comments(Source(text, file)).text
        statements = parse(text, file)
        if "$" in text:
            self._declare_physical(text)
        try:
            for node in statements:
                if isinstance(node, Unparsed) and not isinstance(node, Pragma):
                    self._run(node)
                else:
                    self.budget.line = line_of(node)
                    self._statement(node, directory)
        except EndSignal:
            if self._including:
                raise

    def circuit(self) -> Circuit:
        bits = self.interpreter.memory.bits
        self.budget.operations = 0
        operations, phase = self.interpreter.output.top.build()
        taken = set(self.evaluator.variables.scopes.get_global_scope())
        self.interpreter.check_no_box_is_awaited()
        if self.interpreter.pragmas or self.interpreter.gates.feeds_forward:
            operations = kept.with_pragmas_placed(operations, self.qubits.size)
        circuit = Circuit(
            self.qubits.named(taken),
            operations,
            self._with_outputs(bits.named(taken)),
            phase,
            tuple(self.inputs),
            in_use(self.interpreter.gates.whole.values(), operations),
            version=3,
        )
        if self._is_braket(circuit):  # Braket's `U` is Qiskit's.
            return replace(circuit, dialect=BRAKET)
        seen = self.interpreter.gates.expander.u_phase_seen
        return replace(circuit, warnings=(str(InputError(_U_PHASE, *seen)),)) if seen else circuit

    def _is_braket(self, circuit: Circuit) -> bool:
        """A Braket program that has only `U` and `gphase` is known by its registers' names."""
        table = self.interpreter.gates.table
        if table.has_include:
            return False
        if table.uses_braket or any("braket" in text.split() for text in self.interpreter.pragmas):
            return True
        names = [r.name for r in circuit.bit_registers + circuit.qubit_registers]
        return len(table.visible) == 1 and names == ["b", "q"]

    def _with_outputs(self, registers: tuple[Register, ...]) -> tuple[Register, ...]:
        """If every register is plain bits and an output, the keyword changes nothing."""
        if all(r.name in self.outputs and not r.declared for r in registers):
            return registers
        return tuple(
            replace(r, declared=f"output {r.declared or ('bit' if r.scalar else f'bit[{r.size}]')}")
            if r.name in self.outputs
            else r
            for r in registers
        )

    def _run(self, run: Unparsed) -> None:
        self.interpreter.check_no_box_is_awaited()
        budget, items, gates = self.budget, self.interpreter.output.top.items, self._gates
        for text, budget.line in pieces(run):
            if (gate := gates.get(text)) is not None:
                items.append(gate)
                budget.reserve(1)
                continue
            node = self._plain.parse(text)
            steps = budget.steps
            if node is None or isinstance(node, ast.IODeclaration):
                self._statement(node or parse_statement(text, budget.file, budget.line), None)
            elif not isinstance(node, ast.QuantumGate) or node.name.name in FEED_FORWARD:
                self.interpreter.statement(node)
            elif gate := self.interpreter.gates.apply(node, self.interpreter.output.top):
                budget.steps = steps  # Its cost is bounded by its text.
                if len(gates) >= _MOST_REMEMBERED:
                    gates.clear()
                gates[text] = gate

    def _statement(self, node: ast.Statement, directory: Path | None) -> None:
        self._gates.clear()
        match node:
            case ast.Include():
                self._include(node.filename, directory)
            case ast.QubitDeclaration():
                if self._physical:
                    raise InputError("mixing declared and physical qubits is not supported")
                self._declare_qubits(node.qubit.name, self.evaluator.size(node.size))
            case ast.QuantumGateDefinition():
                self.interpreter.gates.table.define(node)
            case ast.SubroutineDefinition():
                self.interpreter.subroutines.define(node)
            case ast.IODeclaration() if node.io_identifier is ast.IOKeyword.input:
                self._input(node)
            case ast.IODeclaration():
                self._output(node)
            case _:
                self.interpreter.statement(node)

    def _declare_qubits(self, name: str, size: int | None) -> None:
        wires = Wires(self.qubits.add(name, size), True, size is None)
        self.evaluator.variables.declare(name, wires, None).is_register = True

    def _declare_physical(self, text: str) -> None:
        """In order of number, so that rewriting a circuit does not renumber its wires."""
        variables = self.evaluator.variables
        names = set(_PHYSICAL.findall(text)) - {""} - variables.scopes.get_global_scope().keys()
        if names and self.qubits.size and not self._physical:
            raise InputError("mixing declared and physical qubits is not supported")
        for name in sorted(names, key=lambda name: (len(name), name)):
            self._physical = True
            if len(name) > 19 or (name[1] == "0" and name != "$0"):
                line = text.count("\n", 0, text.index(name)) + 1
                cause = "a physical qubit's number has leading zeros or too many digits"
                raise InputError(cause, self.budget.file, line)
            self._declare_qubits(name, None)

    def _input(self, node: ast.IODeclaration) -> None:
        name, kind = node.identifier.name, self.evaluator.type(node.type)
        value: Value
        if kind.is_real:
            self.budget.spend(4 * math.prod(kind.dims))
            value = self._symbols(name, kind, kind.dims)
            self.inputs.append(Input(name, str(kind)))
        else:
            value = self.interpreter.memory.variable(name, f"input {kind}", local=False)
        self.evaluator.variables.declare(name, value, kind, constant=True).is_register = True

    def _symbols(self, name: str, kind: Type, dims: tuple[int, ...]) -> Value:
        if dims:
            return tuple(self._symbols(f"{name}[{i}]", kind, dims[1:]) for i in range(dims[0]))
        symbol = Angle.of_symbol(name)
        if isinstance(kind.node, ast.AngleType):
            if kind.width:
                return Wrapping(symbol, kind.width)
            self.evaluator.angle_inputs.add(symbol)
        return symbol

    def _output(self, node: ast.IODeclaration) -> None:
        name = node.identifier.name
        if isinstance(node.type, ast.ArrayType | ast.DurationType | ast.StretchType):
            raise InputError("an `output` that is an array or a duration is not supported")
        self.outputs.add(name)
        self.interpreter.classical.declare(
            ast.ClassicalDeclaration(node.type, node.identifier), at_run_time=True
        )

    def _include(self, name: str, directory: Path | None) -> None:
        if name in _LIBRARIES:
            self.interpreter.gates.table.include_standard()
            return
        if directory is None:
            raise InputError(f"cannot include {name!r}: no folder was given to look in")
        self._includes += 1
        if self._includes > limits.MAX_INCLUDES:
            raise InputError(f"more files are included than the limit of {limits.MAX_INCLUDES}")
        if len(self._including) >= limits.MAX_INCLUDE_DEPTH:
            raise InputError(f"includes nest deeper than the limit of {limits.MAX_INCLUDE_DEPTH}")
        path = directory / name
        if not os.path.isfile(path):
            raise InputError(f"the included file {name!r} was not found")
        if path.resolve() in self._including:
            raise InputError(f"{name!r} includes itself")
        try:
            text = decode(read_bytes(path, limits.MAX_FILE_BYTES - self._characters))
        except InputError as error:
            raise InputError(f"cannot include {name!r}: {error.cause}") from None
        file, self.budget.file, self.budget.line = self.budget.file, str(path), None
        self._including.append(path.resolve())
        try:
            self.run_file(text, path.parent)
        finally:
            self._including.pop()
        self.budget.file = file
