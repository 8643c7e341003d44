"""The OpenQASM 2 reader. `read` is the entry point."""

from __future__ import annotations

import os
from collections.abc import Callable, Container
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from quartz_eqsat.circuit.circuit import Circuit, Fence, Operand, Operation, every_operation
from quartz_eqsat.circuit.packed import frozen
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import limits
from quartz_eqsat.qasm.arithmetic import Value
from quartz_eqsat.qasm.assignment import read_assignment
from quartz_eqsat.qasm.expansion import (
    BARRIER,
    CACHE_ENTRIES,
    MEASURE,
    RESET,
    Condition,
    Definition,
    PendingCall,
    expand,
)
from quartz_eqsat.qasm.expression import evaluate, parse_expression
from quartz_eqsat.qasm.libraries import BUILT_IN_INCLUDES, EXTENDED, QUANTINUUM
from quartz_eqsat.qasm.quick import QuickPath
from quartz_eqsat.qasm.scope import Scope, misuse, registers_of
from quartz_eqsat.qasm.source import Source, decode, read_bytes, without_comments
from quartz_eqsat.qasm.tokens import Cursor, shown
from quartz_eqsat.qasm.whole_gates import in_use

_LONGEST_REMEMBERED = 1000  # Characters of a statement.
# Each comparison as a test: whether it is `>=` or `==`, what is added to the value, and whether
# the comparison holds when that test passes.
_RELATIONS = MappingProxyType(
    {
        "==": (False, 0, True),
        "!=": (False, 0, False),
        ">=": (True, 0, True),
        "<": (True, 0, False),
        ">": (True, 1, True),
        "<=": (True, 1, False),
    }
)


class _Selection(NamedTuple):
    """A whole register, or the one wire of it numbered `wire`."""

    register: range
    wire: int | None

    @property
    def wires(self) -> range:
        return self.register if self.wire is None else range(self.wire, self.wire + 1)


def read(source: Source, include_dir: Path | None, whole: Container[str] = ()) -> Circuit:
    reader = _Reader(include_dir, limits.MAX_FILE_BYTES - len(source.text), whole)
    reader.read(source, include_dir)
    operations, scope = frozen(expand(reader.items)), reader.scope
    declared = {gate.name: gate for gate in scope.opaque}
    if scope.library_opaque:
        used = {op.name for op in every_operation(operations) if isinstance(op, Fence)}
        declared = {g.name: g for g in scope.library_opaque if g.name in used} | declared
    return Circuit(
        qubit_registers=registers_of(scope.qubits),
        operations=operations,
        bit_registers=registers_of(scope.bits),
        declarations=(*declared.values(), *in_use(scope.whole.values(), operations)),
        dialect=reader.dialect,
    )


class _Reader:
    """Collects a program's statements in `items`, and counts what they will expand to."""

    def __init__(self, include_dir: Path | None, bytes_left: int, whole: Container[str]) -> None:
        self.scope = Scope(whole)
        self.items: list[Operation | PendingCall] = []
        self.dialect = ""
        self._quick = QuickPath(self.scope)
        self._known: dict[str, Operation | PendingCall] = {}
        self._include_dir, self._bytes_left = include_dir, bytes_left
        self._open_files: list[Path] = []
        self._libraries: set[str] = set()
        self._shared: Callable[[range], tuple[int, ...]] = cache(tuple)
        self._includes = self._statements = self._steps = 0
        self._growth = 0  # Operations to come, less the number of items.

    def read(self, source: Source, folder: Path | None) -> None:
        source = without_comments(source)
        text, known, append, quick = source.text, self._known, self.items.append, self._quick.read
        self._statements += text.count(";")
        if self._statements > limits.MAX_OPERATIONS:
            cause = f"the program is over the size limit of {limits.MAX_OPERATIONS:,} statements"
            raise InputError(cause, source.file)
        position = _skip_version(Cursor(source))
        while True:
            end = text.find(";", position, position + _LONGEST_REMEMBERED)
            statement = text[position:end] if end > 0 else ""
            item = known.get(statement)
            if item is None:
                item = quick(statement, source, position)
                if item is None:
                    cursor = Cursor(source, position)
                    if cursor.kind == "end":
                        break
                    item = self._statement(cursor, folder)
                    end = cursor.consumed - 1
                    if item is None:
                        position = end + 1
                        continue
                if len(known) >= CACHE_ENTRIES:
                    known.clear()
                if statement:
                    known[statement] = item
            append(item)
            if type(item) is PendingCall:
                self._growth += item.size - 1
                self._steps += item.steps
                self._check_size(source, end)
            position = end + 1
        self._check_size(source, position)

    def _check_size(self, source: Source, position: int) -> None:
        if len(self.items) + self._growth > limits.MAX_OPERATIONS:
            limit = f"{limits.MAX_OPERATIONS:,} gates"
        elif self._steps > limits.MAX_STEPS:
            limit = f"{limits.MAX_STEPS:,} calls, operands and angle terms"
        else:
            return
        raise source.error(f"the program expands to over the size limit of {limit}", position)

    def _statement(self, cursor: Cursor, folder: Path | None) -> Operation | PendingCall | None:
        if cursor.token in ("qreg", "creg"):
            self.scope.declare_register(cursor)
            self._known.clear()  # A bare `barrier;` has just become wider.
        elif cursor.token in ("gate", "opaque"):
            if self.scope.declare_gate(cursor):
                self._known.clear()
        elif cursor.accept("include"):
            self._include(cursor, folder)
        elif cursor.accept("if"):
            return self._conditional(cursor)
        elif not cursor.accept(";"):
            return self._call(cursor, None)
        return None

    def _conditional(self, cursor: Cursor) -> Operation | PendingCall | None:
        cursor.expect("(")
        operand = self._operand(cursor, "bit")
        if cursor.token not in _RELATIONS:
            raise cursor.expected("a comparison such as '=='")
        at_least, offset, holds = _RELATIONS[cursor.take()]
        bits, value = operand.wires, cursor.integer("a value") + offset
        cursor.expect(")")
        if value.bit_length() > len(bits) or not bits or (at_least and not value):
            # The outcome is known: the register cannot hold the value, or every value passes.
            call = self._call(cursor, None)
            return call if holds == (value == 0) else None
        if len(bits) == 1:
            value, holds, at_least = value if holds else 1 - value, True, False
        if at_least or not holds or len(bits) < len(operand.register):
            self.dialect = self.dialect or EXTENDED
        return self._call(cursor, Condition(bits, value, holds, at_least))

    def _assignment(self, cursor: Cursor, condition: Condition | None) -> Operation:
        def operand() -> Operand:
            found = self._operand(cursor, "bit")
            self._steps += len(found.wires)
            self._check_size(cursor.source, cursor.start)
            return Operand(self._shared(found.wires), quantum=False, scalar=found.wire is not None)

        self.dialect = self.dialect or EXTENDED
        statement = read_assignment(cursor, operand)
        if condition is None:
            return statement
        self._steps += len(condition.bits)
        return condition.around(self._shared(condition.bits), (statement,))

    def _global_phase(self, cursor: Cursor) -> None:
        """PennyLane's `gphase(a) q;`. OpenQASM 2 defines a circuit only up to such a phase."""
        start = cursor.start
        cursor.take()
        if len(cursor.parenthesised(lambda: _constant(cursor))) != 1:
            raise cursor.error("gphase takes 1 angle", start)
        if cursor.token != ";":
            self._qubits(cursor)
        cursor.expect(";")

    def _call(self, cursor: Cursor, condition: Condition | None) -> Operation | PendingCall | None:
        if cursor.token in self.scope.bits and cursor.peek() in ("=", "["):
            return self._assignment(cursor, condition)
        if cursor.token == "gphase" and cursor.token not in self.scope.gates:
            self._global_phase(cursor)
            return None
        start, name = cursor.start, cursor.token
        values: list[Value] = []
        if cursor.accept("measure"):
            callee, operands = MEASURE, [self._operand(cursor, "qubit")]
            cursor.expect("->")
            operands.append(self._operand(cursor, "bit"))
        elif cursor.accept("barrier"):
            callee = BARRIER
            operands = [] if cursor.token == ";" else self._qubits(cursor)
        else:
            callee = RESET if cursor.accept("reset") else self.scope.callee(cursor)
            values = cursor.parenthesised(lambda: _constant(cursor))
            operands = self._qubits(cursor)
        cursor.expect(";")
        if callee is BARRIER and not operands:
            operands = [_Selection(range(self.scope.num_qubits), None)]
        if cause := _fault(name, callee, len(values), operands):
            raise cursor.error(cause, start)
        if callee is BARRIER:
            width = int(any(operand.wires for operand in operands))
        else:
            width = next((len(o.register) for o in operands if o.wire is None), 1)
        wires = tuple(o.register if o.wire is None else o.wire for o in operands)
        return PendingCall(callee, tuple(values), wires, width, cursor.source, start, condition)

    def _qubits(self, cursor: Cursor) -> list[_Selection]:
        return cursor.separated(lambda: self._operand(cursor, "qubit"))

    def _operand(self, cursor: Cursor, unit: str) -> _Selection:
        start, name = cursor.start, cursor.name(f"a {unit}")
        register = (self.scope.qubits if unit == "qubit" else self.scope.bits).get(name)
        if register is None:
            declared = name in self.scope.qubits or name in self.scope.bits
            fault = f"is not a register of {unit}s" if declared else "is not declared"
            raise cursor.error(f"{shown(name)} {fault}", start)
        if not cursor.accept("["):
            return _Selection(register, None)
        index = cursor.integer("an index")
        cursor.expect("]")
        if index >= len(register):
            cause = f"index out of range: {name} has no {unit} {index}, as its size is"
            raise cursor.error(f"{cause} {len(register)}", start)
        return _Selection(register, register[index])

    def _include(self, cursor: Cursor, folder: Path | None) -> None:
        start = cursor.start
        if cursor.kind != "string":
            raise cursor.expected("a file name in double quotes")
        name = cursor.take()[1:-1]
        cursor.expect(";")
        if name in BUILT_IN_INCLUDES:
            if name not in self._libraries:
                self._libraries.add(name)
                if name.removesuffix(".inc") in QUANTINUUM and self.dialect != "hqslib1_dev":
                    self.dialect = name.removesuffix(".inc")
                self.scope.include_library(BUILT_IN_INCLUDES[name])
            return
        try:
            path = self._find(name, folder)
            data = read_bytes(path, self._bytes_left)
        except InputError as error:
            raise cursor.error(f"cannot include {shown(name)}: {error.cause}", start) from None
        self._includes += 1
        self._bytes_left -= len(data)
        self._open_files.append(path.resolve())
        self.read(Source(decode(data), str(path)), path.parent)
        self._open_files.pop()

    def _find(self, name: str, folder: Path | None) -> Path:
        """Look beside the file that includes `name`, then beside the program."""
        if folder is None or self._include_dir is None:
            raise InputError("text that is not from a file has no folder to look in")
        if self._includes >= limits.MAX_INCLUDES:
            raise InputError(f"the program is over the limit of {limits.MAX_INCLUDES} includes")
        if len(self._open_files) >= limits.MAX_INCLUDE_DEPTH:
            raise InputError(f"includes are nested over the limit of {limits.MAX_INCLUDE_DEPTH}")
        for path in (folder / name, self._include_dir / name):
            if os.path.exists(path):
                if not path.is_file():
                    raise InputError("it is not a regular file")
                if path.resolve() in self._open_files:
                    raise InputError("it includes itself")
                return path
        raise InputError(f"there is no such file in {folder}")


def _skip_version(cursor: Cursor) -> int:
    """The position after the version line, if there is one."""
    if cursor.accept("OPENQASM"):
        if cursor.kind != "number" or float(cursor.token) != 2:
            raise cursor.expected("the version 2.0")
        cursor.take()
        cursor.expect(";")
    return cursor.consumed


def _constant(cursor: Cursor) -> Value:
    start = cursor.start
    try:
        return evaluate(parse_expression(cursor, {}), ())
    except ArithmeticError as error:
        raise cursor.error(str(error), start) from None


def _fault(name: str, callee: Definition, angles: int, operands: list[_Selection]) -> str | None:
    """What is wrong with a statement's arguments, found without broadcasting them."""
    if callee is BARRIER:
        return None
    if callee is MEASURE:
        qubits, bits = (len(operand.wires) for operand in operands)
        return None if qubits == bits else f"measure has {qubits} qubit(s) but {bits} bit(s)"
    whole = {operand.register for operand in operands if operand.wire is None}
    single = {o.wire for o in operands if o.wire is not None and o.register not in whole}
    if len(set(map(len, whole))) > 1:
        return f"{name} is given registers of different sizes"
    distinct = len(operands) if range(0) in whole else len(whole) + len(single)
    return misuse(name, callee, angles, len(operands), distinct)
