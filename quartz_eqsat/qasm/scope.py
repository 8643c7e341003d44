"""The names that an OpenQASM 2 program has declared, and the statements that declare them."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence

from quartz_eqsat.circuit.angle import ZERO
from quartz_eqsat.circuit.circuit import Declaration, Register
from quartz_eqsat.circuit.gates import STANDARD_GATES
from quartz_eqsat.qasm import limits, whole_gates
from quartz_eqsat.qasm.arithmetic import to_angle
from quartz_eqsat.qasm.expansion import BARRIER, BodyCall, Definition, define, expand_call
from quartz_eqsat.qasm.expression import evaluate, parse_expression
from quartz_eqsat.qasm.libraries import UNDECLARED
from quartz_eqsat.qasm.source import Source
from quartz_eqsat.qasm.tokens import Cursor, shown

KEYWORDS = frozenset(
    "OPENQASM include qreg creg gate opaque measure reset barrier if pi U CX".split()  # noqa: SIM905
)


class Scope:
    """Gates and registers by name. A register is the range of its qubits' or bits' numbers."""

    def __init__(self, wanted_whole: Container[str] = ()) -> None:
        self.whole: dict[str, Declaration] = {}
        self._wanted_whole = wanted_whole
        self.gates = {"U": _standard("u"), "CX": _standard("cx"), "ccz": _standard("ccz")}
        self.qubits: dict[str, range] = {}
        self.bits: dict[str, range] = {}
        self.opaque: list[Declaration] = []
        self.library_opaque: list[Declaration] = []
        self._declared: set[str] = set()
        self._has_include = False

    @property
    def num_qubits(self) -> int:
        return _total(self.qubits)

    def include_library(self, definitions: str) -> None:
        """Provide the standard gates and `definitions`, under the names that are still free."""
        self._has_include = True
        library = Scope(whole_gates.NATIVE - self.whole.keys())
        library.gates |= {name: _standard(name) for name in STANDARD_GATES}
        cursor = Cursor(Source(definitions))
        while cursor.token:
            library.declare_gate(cursor)
        self.library_opaque += [gate for gate in library.opaque if gate.name not in self.gates]
        self.gates, self.whole = library.gates | self.gates, library.whole | self.whole

    def declare_register(self, cursor: Cursor) -> None:
        start = cursor.start
        registers, unit, most = (
            (self.qubits, "qubits", limits.MAX_QUBITS)
            if cursor.take() == "qreg"
            else (self.bits, "bits", limits.MAX_BITS)
        )
        name = self._new_name(cursor, "a register's name")
        cursor.expect("[")
        size = cursor.integer("the register's size")
        cursor.expect("]")
        cursor.expect(";")
        first = _total(registers)
        if first + size > most:
            raise cursor.error(f"the program is over the limit of {most:,} {unit}", start)
        registers[name] = range(first, first + size)

    def declare_gate(self, cursor: Cursor) -> bool:
        """Read `gate` or `opaque`, and say whether it replaced a built-in gate."""
        start, keyword = cursor.start, cursor.take()
        name = self._new_name(cursor, "a gate's name")
        params = cursor.parenthesised(lambda: _identifier(cursor, "a parameter's name"))
        qubits = cursor.separated(lambda: _identifier(cursor, "a qubit's name"))
        if len({*params, *qubits}) < len(params) + len(qubits):
            raise cursor.error(f"{name} has two arguments of the same name", start)
        replaced = self.gates.pop(name, None) is not None
        if keyword == "opaque":
            cursor.expect(";")
            self.opaque.append(Declaration(name, len(qubits), len(params)))
            self.gates[name] = Definition(name, "fence", len(params), len(qubits))
            return replaced
        cursor.expect("{")
        body, param_places, qubit_places = [], _places(params), _places(qubits)
        while not cursor.accept("}"):
            if cursor.token == name:
                raise cursor.error(f"the gate {name} calls itself")
            if not cursor.accept(";"):
                body.append(self._step(cursor, param_places, qubit_places))
        self.gates[name] = define(name, len(params), len(qubits), body)
        if self.gates[name].depth > limits.MAX_NESTING:
            cause = f"gate definitions are nested over the limit of {limits.MAX_NESTING}"
            raise cursor.error(cause, start)
        if name in self._wanted_whole and name not in self.whole:
            self._keep_whole(self.gates[name])
        return replaced

    def _keep_whole(self, gate: Definition) -> None:
        if gate.size > whole_gates.MOST_GATES or gate.steps > 100 * whole_gates.MOST_GATES:
            return
        try:
            body = expand_call(gate, whole_gates.symbols(gate.num_params))
        except ArithmeticError:  # An angle is not linear in the parameters.
            return
        name, qubits, params = gate.name, gate.num_qubits, gate.num_params
        if declaration := whole_gates.declaration(name, qubits, params, body, ZERO):
            self.whole[name] = declaration
            self.gates[name] = Definition(name, "gate", params, qubits)

    def callee(self, cursor: Cursor) -> Definition:
        """Read the name of a gate."""
        start, name = cursor.start, cursor.name("a statement")
        if name not in self.gates and name in UNDECLARED and self._has_include:
            self.include_library(f"gate {name}{UNDECLARED[name]}")
        if name in self.gates:
            return self.gates[name]
        if name in KEYWORDS:
            cause = f"{name} is not allowed here"
        elif name in STANDARD_GATES:
            cause = f"unknown gate '{name}': add include \"qelib1.inc\"; to use the standard gates"
        elif name in self.bits:
            cause = f"{name} is a register, not a gate"
        elif name in ("qubit", "bit", "input", "gphase", "for", "while", "def", "ctrl", "else"):
            cause = f"{name} is OpenQASM 3, and this program is OpenQASM 2"
        else:
            cause = f"unknown gate {shown(name)}"
        raise cursor.error(cause, start)

    def _step(
        self, cursor: Cursor, params: Mapping[str, int], qubits: Mapping[str, int]
    ) -> BodyCall:
        def qubit() -> int:
            if cursor.token not in qubits:
                raise cursor.expected("one of the gate's own qubits")
            return qubits[cursor.take()]

        start = cursor.start
        if cursor.kind != "name":
            raise cursor.expected("a gate or '}'")
        if cursor.accept("barrier"):
            places = list(qubits.values()) if cursor.token == ";" else cursor.separated(qubit)
            cursor.expect(";")
            return BodyCall(BARRIER, (), tuple(dict.fromkeys(places)), ())
        name, callee = cursor.token, self.callee(cursor)
        arguments = cursor.parenthesised(lambda: parse_expression(cursor, params))
        places = cursor.separated(qubit)
        cursor.expect(";")
        if cause := misuse(name, callee, len(arguments), len(places), len(set(places))):
            raise cursor.error(cause, start)
        angles = None
        if not any(isinstance(term, int) for argument in arguments for term in argument):
            try:
                angles = tuple(to_angle(evaluate(argument, ())) for argument in arguments)
            except ArithmeticError as error:
                raise cursor.error(str(error), start) from None
        return BodyCall(callee, tuple(arguments), tuple(places), angles)

    def _new_name(self, cursor: Cursor, what: str) -> str:
        if cursor.token in self._declared:
            raise cursor.error(f"{shown(cursor.token)} is declared twice")
        name = _identifier(cursor, what)
        self._declared.add(name)
        return name


def misuse(name: str, callee: Definition, angles: int, qubits: int, distinct: int) -> str | None:
    """What is wrong with a call that has these numbers of arguments, if anything."""
    if angles != callee.num_params:
        return f"{name} takes {_counted(callee.num_params, 'angle')}, not {angles}"
    if qubits != callee.num_qubits:
        return f"{name} takes {_counted(callee.num_qubits, 'qubit')}, not {qubits}"
    if distinct < qubits:
        return f"{name} needs different qubits, and is given the same one twice"
    return None


def registers_of(ranges: Mapping[str, range]) -> tuple[Register, ...]:
    return tuple(Register(name, len(wires)) for name, wires in ranges.items())


def _total(registers: dict[str, range]) -> int:
    return next(reversed(registers.values()), range(0)).stop


def _counted(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'s' * (number > 1)}"


def _identifier(cursor: Cursor, what: str) -> str:
    if cursor.token in KEYWORDS:
        raise cursor.error(f"{cursor.token} is a reserved word and cannot be {what}")
    return cursor.name(what)


def _places(names: Sequence[str]) -> dict[str, int]:
    return {name: place for place, name in enumerate(names)}


def _standard(name: str) -> Definition:
    return Definition(
        name, "gate", STANDARD_GATES[name].num_params, STANDARD_GATES[name].num_qubits
    )
