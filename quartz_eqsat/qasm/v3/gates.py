"""Gate definitions and gate calls: checking, sizing, expanding, modifying and broadcasting."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from types import MappingProxyType
from typing import TypeVar, cast

from openqasm3 import ast
from pyqasm.elements import Context
from pyqasm.maps.expressions import CONSTANTS_MAP

from quartz_eqsat.circuit.angle import ZERO, Angle
from quartz_eqsat.circuit.circuit import Declaration, Fence, Operation, Statement
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import braket, whole_gates
from quartz_eqsat.qasm.libraries import STDGATES
from quartz_eqsat.qasm.limits import MAX_NESTING, MAX_OPERATIONS
from quartz_eqsat.qasm.v3 import kept, modifiers
from quartz_eqsat.qasm.v3.arithmetic import angle, known
from quartz_eqsat.qasm.v3.budget import check_size
from quartz_eqsat.qasm.v3.definitions import GPHASE, Definition, is_plain, specified_phase, standard
from quartz_eqsat.qasm.v3.expressions import Evaluator, calls_subroutine
from quartz_eqsat.qasm.v3.modifiers import BARRIER, Unitary
from quartz_eqsat.qasm.v3.output import Block, Built
from quartz_eqsat.qasm.v3.skeleton import NO_QUBIT
from quartz_eqsat.qasm.v3.syntax import parse, walk
from quartz_eqsat.qasm.v3.values import Wires
from quartz_eqsat.qasm.writer import call

_T = TypeVar("_T")

_ALIASES = MappingProxyType({"CX": "cx", "phase": "p", "cphase": "cp"})
_FROM_BRAKET = MappingProxyType({theirs: ours for ours, theirs in braket.NAMES.items()})
_MOST_REMEMBERED = 1_000_000  # Gates, over all remembered expansions.


@dataclass(frozen=True)
class _Modifiers:
    """Whether each control is positive, and the exponents from the innermost out."""

    controls: tuple[bool, ...] = ()
    exponents: tuple[Fraction, ...] = ()


_UNMODIFIED = _Modifiers()


class Gates:
    """The gates in scope. `run` executes the statements of a body into a block of their own."""

    def __init__(
        self, evaluator: Evaluator, run: Callable[[list[ast.Statement]], Block], u_phase: str | None
    ) -> None:
        self.evaluator, self.budget, self.run = evaluator, evaluator.budget, run
        self.table = {"U": replace(standard("u"), has_u=True)}
        self.wanted_whole: Container[str] = ()
        self.whole: dict[Definition, Declaration] = {}
        self._expanding = False
        self.has_include = self.uses_braket = False
        self.u_phase_seen: tuple[str | None, int | None] | None = None  # Where it first matters.
        self._spec, self._watching = u_phase == "spec", u_phase is None
        self._braket: dict[str, Definition] = {}
        self._expansions: dict[tuple[Definition, tuple[Angle, ...], bool], Unitary] = {}
        self._remembered = 0

    def include_standard(self) -> None:
        self.has_include = True
        for name in (*STANDARD_GATES, *_ALIASES):
            self.table.setdefault(name, standard(_ALIASES.get(name, name)))

    def define(self, node: ast.QuantumGateDefinition) -> None:
        name, line = node.name.name, self.budget.line
        if name == "U" or (name in self.table and self.table[name].node):
            raise InputError(f"the gate `{name}` is already defined")
        params, qubits = [p.name for p in node.arguments], [q.name for q in node.qubits]
        if len({*params, *qubits}) < len(params) + len(qubits):
            raise InputError(f"the gate `{name}` uses one name for two of its arguments")
        callees: dict[str, Definition] = {}
        leaves = self._survey(node.body, name, set(params), set(qubits), callees)
        self.budget.line = line
        depth = 1 + max((callee.depth for callee in callees.values()), default=0)
        if depth > MAX_NESTING:
            raise InputError(f"gate definitions nest deeper than the limit of {MAX_NESTING}")
        sizes = {leaf: min(count, MAX_OPERATIONS + 1) for leaf, count in leaves.items()}
        width, file = len(qubits) - (NO_QUBIT in qubits), self.budget.file
        has_u = any(callee.has_u for callee in callees.values())
        self.table[name] = Definition(
            name, width, len(params), sizes or {"id": 1}, node, callees, file, depth, has_u
        )
        if name in self.wanted_whole:
            self._keep_whole(self.table[name])

    def _keep_whole(self, gate: Definition) -> None:
        taken = any(other.name == gate.name for other in self.whole)
        if taken or sum(gate.leaves.values()) > whole_gates.MOST_GATES or not is_plain(gate):
            return
        body, phase = self._expansion(gate, whole_gates.symbols(gate.num_params))
        if found := whole_gates.declaration(
            gate.name, gate.num_qubits, gate.num_params, body, phase
        ):
            self.whole[gate] = found

    def apply(self, node: ast.QuantumGate | ast.QuantumPhase, block: Block) -> Gate | None:
        """Add a call to the block. If it is one standard gate as written, return that too."""
        evaluator = self.evaluator
        definition, arguments = self._callee(node)
        params = tuple([angle(evaluator.value(argument, True)) for argument in arguments])
        operands = [evaluator.wires(qubit, quantum=True) for qubit in node.qubits]
        applied = self._modifiers(node) if node.modifiers else _UNMODIFIED
        operands = _counted(definition, len(applied.controls), operands)
        lengths = {len(operand.indices) for operand in operands if not operand.scalar}
        whole = not definition.node and not (self._spec and definition.has_u)
        whole = whole or (definition in self.whole and not self._expanding)
        whole = whole and applied is _UNMODIFIED and bool(operands)
        if whole and not lengths:
            qubits = tuple([operand.indices[0] for operand in operands])
            self.budget.reserve(1)
            gate = Gate(definition.name, _distinct(qubits, definition), params)
            block.items.append(gate)
            return gate
        if len(lengths) > 1:
            raise InputError(f"`{definition.name}` is applied to registers of different sizes")
        count = lengths.pop() if lengths else 1

        self._check_broadcast(operands, definition)

        def build() -> Built:
            gates, phase = self._modified(definition, params, applied)
            check_size(len(gates) * count)
            columns = [[o.indices[0]] * count if o.scalar else o.indices for o in operands]
            rows = zip(*columns, strict=True)
            if whole:
                return [Gate(definition.name, qubits, params) for qubits in rows], ZERO
            operations = [moved for qubits in rows for moved in _relabelled(gates, qubits)]
            return operations, phase * count if phase else ZERO

        block.add(count * _size(definition, applied), build)
        return None

    def _check_broadcast(self, operands: list[Wires], definition: Definition) -> None:
        """No gate of the broadcast may get a qubit twice."""
        singles = set(_distinct(tuple([o.indices[0] for o in operands if o.scalar]), definition))
        registers = [operand.indices for operand in operands if not operand.scalar]
        if len(operands) > 1 and registers:
            self.budget.spend(len(registers) * len(registers[0]) // 8)
            check_size(len(registers) * len(registers[0]) // 4)
            repeats = len(registers) > 1 and min(
                map(len, map(set, zip(*registers, strict=True)))
            ) < len(registers)
            if repeats or not all(map(singles.isdisjoint, registers)):
                raise InputError(f"`{definition.name}` is given the same qubit twice")

    def _callee(self, node: ast.QASMNode) -> tuple[Definition, list[ast.Expression]]:
        if isinstance(node, ast.QuantumPhase):
            return GPHASE, [node.argument]
        name = node.name.name
        definition = self.table.get(name) or self._braket_gate(name)
        if definition is None:
            is_standard = name in STANDARD_GATES or name in _ALIASES
            hint = ': add `include "stdgates.inc";`' if is_standard else ""
            raise InputError(f"unknown gate `{name}`{hint}")
        if node.duration is not None:
            raise InputError(f"a duration on the gate `{name}` is not supported")
        if len(node.arguments) != definition.num_params:
            raise InputError(
                f"`{name}` takes {definition.num_params} angle(s), not {len(node.arguments)}"
            )
        return definition, node.arguments

    def _braket_gate(self, name: str) -> Definition | None:
        """A program without the standard include is in Braket's dialect if it uses its gates."""
        if self.has_include or not (name in _FROM_BRAKET or name in braket.DEFINITIONS):
            return None
        self.uses_braket = True
        if name in _FROM_BRAKET:
            return self._braket.get(name) or self._braket.setdefault(
                name, standard(_FROM_BRAKET[name])
            )
        if name not in self._braket:
            padding = "\n" * ((self.budget.line or 1) - 1)
            (node,) = parse(f"{padding}gate {name}{braket.DEFINITIONS[name]}", self.budget.file)
            table, self.table = self.table, {name: standard(name) for name in STANDARD_GATES}
            self.define(node)
            self._braket[name], self.table = self.table[name], table
        return self._braket[name]

    def as_written(self, node: ast.QuantumGate | ast.QuantumPhase) -> Statement:
        """A call in a verbatim box, which asks that nothing be compiled."""
        self.apply(node, Block(self.budget))
        definition, arguments = self._callee(node)
        name = "gphase" if definition is GPHASE else node.name.name
        operands = [self.evaluator.wires(qubit, quantum=True) for qubit in node.qubits]
        is_braket = self._braket.get(name) is definition
        known_by_name = is_braket or (not definition.node and name in STDGATES | {"U"})
        if node.modifiers or not known_by_name or not all(o.scalar for o in operands):
            raise InputError(
                "a verbatim box can hold only built-in gates on single qubits, without modifiers"
            )
        head = call(name, (str(angle(self.evaluator.value(a, True))) for a in arguments))
        statement = kept.on_qubits((head,), [operand.indices[0] for operand in operands])
        return replace(statement, language=braket.BRAKET) if is_braket else statement

    def _modifiers(self, node: ast.QASMNode) -> _Modifiers:
        controls: list[bool] = []
        exponents: list[Fraction] = []
        self.budget.spend(10 * len(node.modifiers))
        for modifier in node.modifiers:
            kind, argument = modifier.modifier.name, modifier.argument
            if kind in ("inv", "pow"):
                exponents.append(Fraction(-1) if kind == "inv" else self._exponent(argument))
                continue
            count = 1 if argument is None else self.evaluator.integer(argument)
            if not 0 < count <= len(node.qubits) - len(controls):
                raise InputError(f"`{kind}` needs a positive count, and a qubit for each control")
            controls += [kind == "ctrl"] * count
        self.budget.spend(sum(150 for exponent in exponents if exponent.denominator > 1))
        if len(exponents) > MAX_NESTING:
            raise InputError(f"modifiers nest deeper than the limit of {MAX_NESTING}")
        return _Modifiers(tuple(controls), tuple(reversed(exponents)))

    def _exponent(self, node: ast.Expression) -> Fraction:
        match node:  # Versions of stdgates.inc itself write a root as `pow(1/2)`.
            case ast.BinaryExpression(op, ast.IntegerLiteral(1), ast.IntegerLiteral(degree)) if (
                op.name == "/"
            ):
                return Fraction(1, degree)
        value = known(self.evaluator.value(node, True))
        if not abs(value) < 1 << 63:
            raise InputError("the exponent of `pow` is too large: the limit is 2**63")
        simple = Fraction(value).limit_denominator(10**6)
        return simple if float(simple) == value else Fraction(value)

    def _survey(
        self,
        body: list[ast.Statement],
        name: str,
        numbers: set[str],
        qubits: set[str],
        callees: dict[str, Definition],
    ) -> Counter[str]:
        """Check a body without running it, note its callees, and count its standard gates."""
        leaves: Counter[str] = Counter()
        for node in body:
            self.budget.line = node.span.start_line
            if isinstance(node, ast.ForInLoop):
                self._check_names(node.set_declaration, numbers)
                inner = numbers | {node.identifier.name}
                leaves += self._survey(node.block, name, inner, qubits, callees)
                continue
            if not isinstance(node, ast.QuantumGate | ast.QuantumPhase | ast.QuantumBarrier):
                raise InputError("a gate's body can hold only gates, barriers and `for` loops")
            operands = [qubit.name for qubit in node.qubits if isinstance(qubit, ast.Identifier)]
            if len(operands) < len(node.qubits) or not qubits.issuperset(operands):
                raise InputError(f"the body of `{name}` can use only its own qubits, unindexed")
            if isinstance(node, ast.QuantumBarrier):
                if not operands:
                    raise InputError("a barrier in a gate's body must name its qubits")
                leaves[BARRIER] += 1
                continue
            if isinstance(node, ast.QuantumGate) and node.name.name == name:
                raise InputError(f"the gate `{name}` is recursive: it calls itself")
            callee, arguments = self._callee(node)
            _distinct(tuple(operands), callee)
            if callee is not GPHASE:
                callees[node.name.name] = callee
            if arguments:
                self._check_names(arguments, numbers)
            if not node.modifiers or numbers.isdisjoint(self._check_names(node.modifiers, numbers)):
                applied = self._modifiers(node) if node.modifiers else _UNMODIFIED
                _counted(callee, len(applied.controls), [Wires((), True, True)] * len(operands))
                if applied is not _UNMODIFIED:
                    leaves["cx"] += _size(callee, applied)
                    continue
            leaves.update(callee.leaves)
        return leaves

    def _check_names(self, root: object, numbers: set[str]) -> set[str]:
        """The variables that expressions in a gate use: its parameters and global constants."""
        nodes = list(walk(root))
        if any(map(calls_subroutine, nodes)):
            raise InputError("a gate's body cannot call a subroutine")
        functions = {id(node.name) for node in nodes if isinstance(node, ast.FunctionCall)}
        names = {n.name for n in nodes if isinstance(n, ast.Identifier) and id(n) not in functions}
        for name in sorted(names - numbers - CONSTANTS_MAP.keys()):
            if not self.evaluator.variables.find(name).is_constant:
                raise InputError(f"`{name}` is not a constant, so a gate must be passed it")
        return names

    def _modified(
        self, definition: Definition, params: tuple[Angle, ...], applied: _Modifiers
    ) -> Unitary:
        """The call on qubits 0, 1, ..., its controls first."""
        if 0 in applied.exponents:
            return [], ZERO
        unitary = self._expansion(definition, params)
        if applied.controls or any(exponent.denominator > 1 for exponent in applied.exponents):
            self._watch_u_phase(definition, params, unitary[1])
        for exponent in applied.exponents:
            unitary = modifiers.power(unitary, exponent, definition.num_qubits)
        if not (count := len(applied.controls)):
            return unitary
        targets = tuple(range(count, count + definition.num_qubits))
        moved = _as_gates(_relabelled(unitary[0], targets))
        flips = [Gate("x", (i,)) for i, positive in enumerate(applied.controls) if not positive]
        return flips + modifiers.controlled((moved, unitary[1]), tuple(range(count))) + flips, ZERO

    def _watch_u_phase(
        self, definition: Definition, params: tuple[Angle, ...], phase: Angle
    ) -> None:
        """Note the first call whose phase, which is about to show, depends on that of `U`."""
        if not (self._watching and definition.has_u):
            return
        self._spec, self._watching = True, False
        gap = (self._expansion(definition, params)[1] - phase).wrap()[0]
        self._spec = False
        if gap.symbols or abs(math.remainder(float(gap), math.tau)) > 1e-12:
            self.u_phase_seen = self.budget.file, self.budget.line
        else:
            self._watching = True

    def _expansion(self, definition: Definition, params: tuple[Angle, ...]) -> Unitary:
        node, budget, variables = definition.node, self.budget, self.evaluator.variables
        if definition is GPHASE:
            return [], params[0]
        if node is None:
            gate = Gate(definition.name, tuple(range(definition.num_qubits)), params)
            return [gate], specified_phase(gate) if self._spec and definition.has_u else ZERO
        if (key := (definition, params, self._spec)) in self._expansions:
            return self._expansions[key]
        saved = self.table, budget.file, budget.line, budget.operations, self._expanding
        self._expanding = True
        self.table, budget.file, budget.operations = definition.callees, definition.file, 0
        variables.push(Context.GATE)
        for param, value in zip(node.arguments, params, strict=True):
            # A plain number stays one, so that `pow(n)` and `n*pi` are exact.
            plain = not value.num and not value.symbols
            variables.declare(param.name, value.rest if plain else value, None, constant=True)
        for index, qubit in enumerate(node.qubits):
            variables.declare(qubit.name, Wires((index,), True, True), None)
        body = self.run(node.body)
        variables.pop()
        operations, phase = body.build()
        self.table, budget.file, budget.line, budget.operations, self._expanding = saved
        self._remembered += len(operations) + 10
        if self._remembered > _MOST_REMEMBERED:
            self._expansions.clear()
            self._remembered = 0
        unitary = self._expansions[key] = _as_gates(operations), phase
        return unitary


def _counted(definition: Definition, controls: int, operands: list[Wires]) -> list[Wires]:
    """The operands, if there are as many as needed. `gphase` may name more, to no effect."""
    needed = definition.num_qubits + controls
    if definition is GPHASE and all(operand.scalar for operand in operands):
        return operands[:needed]
    if len(operands) != needed:
        raise InputError(f"`{definition.name}` acts on {needed} qubit(s) here, not {len(operands)}")
    return operands


def _distinct(qubits: tuple[_T, ...], definition: Definition) -> tuple[_T, ...]:
    if len(qubits) > 1 and len(set(qubits)) < len(qubits):
        raise InputError(f"`{definition.name}` is given the same qubit twice")
    return qubits


def _size(definition: Definition, applied: _Modifiers) -> int:
    """An estimate of the gates in a call, made without expanding it."""
    count = len(applied.controls)
    size = sum(n * modifiers.controlled_size(name, count) for name, n in definition.leaves.items())
    if definition.node or not (definition is GPHASE or modifiers.folds(definition.name)):
        for exponent in applied.exponents:
            size *= abs(exponent.numerator) if exponent.denominator == 1 else 1
    return max(1, size)


def _relabelled(gates: Sequence[Gate], qubits: tuple[int, ...]) -> list[Operation]:
    """Gates on 0, 1, ... moved to `qubits`. A gate that is repeated stays one object."""
    moved: dict[int, Operation] = {}
    for gate in gates:
        if id(gate) not in moved:
            wires = tuple([qubits[index] for index in gate.qubits])
            fence = gate.name == BARRIER
            moved[id(gate)] = (
                Fence(BARRIER, wires) if fence else Gate(gate.name, wires, gate.params)
            )
    return [moved[id(gate)] for gate in gates]


def _as_gates(operations: Sequence[Operation]) -> list[Gate]:
    """The operations of a gate's body, which are gates and barriers only."""
    return [
        Gate(BARRIER, op.qubits) if isinstance(op, Fence) else cast(Gate, op) for op in operations
    ]
