"""A whole program: its files, its global declarations, and the circuit that results."""

from __future__ import annotations

import re
from pathlib import Path

from openqasm3 import ast

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.circuit import Circuit, Input
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import limits
from quartz_eqsat.qasm.source import Source, decode, read_bytes, without_comments
from quartz_eqsat.qasm.v3.interpreter import EndSignal, Interpreter
from quartz_eqsat.qasm.v3.plain import PlainParser
from quartz_eqsat.qasm.v3.skeleton import Run
from quartz_eqsat.qasm.v3.syntax import parse, parse_statement, pieces
from quartz_eqsat.qasm.v3.values import Wires

_LIBRARIES = ("stdgates.inc", "qelib1.inc")
_PHYSICAL = re.compile(r'"[^"\n]*"|(\$[0-9]+)')
_MOST_REMEMBERED = 1 << 17


class Program:
    """Runs the statements that only the top level can hold, and hands on the rest."""

    def __init__(self, file: str | None) -> None:
        self.interpreter = Interpreter(file)
        self.budget, self.evaluator = self.interpreter.budget, self.interpreter.evaluator
        self.qubits = self.interpreter.qubits
        self.inputs: list[Input] = []
        self.outputs: dict[str, int | None] = {}
        self._plain = PlainParser()
        self._gates: dict[str, Gate] = {}  # By their text, until a variable or a gate may change.
        self._including: list[Path] = []
        self._includes = self._characters = 0
        self._physical = False

    def try_file(self, text: str, directory: Path | None) -> bool:
        """Run a file, but only sample its costly loops. False if it had any: then start afresh."""
        loops = self.interpreter.loops
        loops.may_sample = True
        self.run_file(text, directory)
        loops.may_sample = False
        return not loops.sampled

    def run_file(self, text: str, directory: Path | None) -> None:
        file = self.budget.file
        self._characters += len(text)
        text = without_comments(Source(text, file)).text
        statements = parse(text, file)
        if "$" in text:
            self._declare_physical(text)
        try:
            for node in statements:
                if isinstance(node, Run):
                    self._run(node)
                else:
                    self.budget.line = node.span.start_line
                    self._statement(node, directory)
        except EndSignal:
            if self._including:
                raise

    def circuit(self) -> Circuit:
        bits = self.interpreter.memory.bits
        self.budget.operations = 0
        operations, phase = self.interpreter.top.build()
        taken = set(self.evaluator.variables.scopes.get_global_scope())
        bit_registers = bits.named(taken)
        if self.outputs and len(self.outputs) < len(bit_registers):
            cause = "`output` is supported only when it marks every bit register"
            raise InputError(cause, self.budget.file, min(filter(None, self.outputs.values())))
        inputs = tuple(self.inputs)
        return Circuit(
            self.qubits.named(taken), operations, bit_registers, phase, inputs, version=3
        )

    def _run(self, run: Run) -> None:
        budget, items, gates = self.budget, self.interpreter.top.items, self._gates
        for text, budget.line in pieces(run):
            if (gate := gates.get(text)) is not None:
                items.append(gate)
                budget.reserve(1)
                continue
            node = self._plain.parse(text)
            steps = budget.steps
            if node is None or isinstance(node, ast.IODeclaration):
                self._statement(node or parse_statement(text, budget.file, budget.line), None)
            elif not isinstance(node, ast.QuantumGate):
                self.interpreter.statement(node)
            elif gate := self.interpreter.gates.apply(node, self.interpreter.top):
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
                self.interpreter.gates.define(node)
            case ast.SubroutineDefinition():
                self.interpreter.subroutines.define(node)
            case ast.IODeclaration() if node.io_identifier is ast.IOKeyword.input:
                self._input(node)
            case ast.IODeclaration():
                if not isinstance(node.type, ast.BitType):
                    raise InputError("`output` is supported only for bits")
                self.outputs[node.identifier.name] = self.budget.line
                self.interpreter.statement(ast.ClassicalDeclaration(node.type, node.identifier))
            case _:
                self.interpreter.statement(node)

    def _declare_qubits(self, name: str, size: int | None) -> None:
        wires = Wires(self.qubits.add(name, size), True, size is None)
        self.evaluator.variables.declare(name, wires, None)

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
        if not kind.is_real or kind.dims:
            raise InputError(
                f"`input` is supported only for a `float` or an `angle`, unlike `{name}`"
            )
        symbol, word = Angle.of_symbol(name), "float"
        if isinstance(kind.node, ast.AngleType):
            word = "angle"
            self.evaluator.angle_inputs.add(symbol)
        self.evaluator.variables.declare(name, symbol, kind, constant=True)
        self.inputs.append(Input(name, f"{word}[{kind.width}]" if kind.width else word))

    def _include(self, name: str, directory: Path | None) -> None:
        if name in _LIBRARIES:
            self.interpreter.gates.include_standard()
            return
        if directory is None:
            raise InputError(f"cannot include {name!r}: no folder was given to look in")
        self._includes += 1
        if self._includes > limits.MAX_INCLUDES:
            raise InputError(f"more files are included than the limit of {limits.MAX_INCLUDES}")
        if len(self._including) >= limits.MAX_INCLUDE_DEPTH:
            raise InputError(f"includes nest deeper than the limit of {limits.MAX_INCLUDE_DEPTH}")
        path = directory / name
        try:
            found = path.is_file()
        except OSError:
            found = False
        if not found:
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
