"""Adding gate calls to the circuit: whole, expanded, broadcast over registers, or as written."""

from __future__ import annotations

from collections.abc import Callable, Container
from dataclasses import replace

from openqasm3 import ast

from quartz_eqsat.circuit.angle import ZERO
from quartz_eqsat.circuit.circuit import Declaration, Statement
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import braket, whole_gates
from quartz_eqsat.qasm.libraries import STDGATES
from quartz_eqsat.qasm.v3 import kept
from quartz_eqsat.qasm.v3.arithmetic import angle
from quartz_eqsat.qasm.v3.budget import check_size
from quartz_eqsat.qasm.v3.definitions import (
    GPHASE,
    UNMODIFIED,
    GateDefinition,
    counted_operands,
    distinct,
    estimated_size,
    is_plain,
    read_modifiers,
)
from quartz_eqsat.qasm.v3.expansion import GateExpander, relabelled
from quartz_eqsat.qasm.v3.expressions import Evaluator
from quartz_eqsat.qasm.v3.gate_table import GateTable
from quartz_eqsat.qasm.v3.output import Block, Built
from quartz_eqsat.qasm.v3.values import Wires
from quartz_eqsat.qasm.writer import call


class Gates:
    """`whole` has those of the program's own gates, named in `wanted_whole`, that stay calls."""

    def __init__(
        self, evaluator: Evaluator, run: Callable[[list[ast.Statement]], Block], u_phase: str | None
    ) -> None:
        self.evaluator, self.budget = evaluator, evaluator.budget
        self.table = GateTable(evaluator, self._keep_whole)
        self.expander = GateExpander(self.table, run, u_phase)
        self.wanted_whole: Container[str] = ()
        self.whole: dict[GateDefinition, Declaration] = {}
        self.feeds_forward = False

    def _keep_whole(self, gate: GateDefinition) -> None:
        if gate.name not in self.wanted_whole:
            return
        taken = any(other.name == gate.name for other in self.whole)
        if taken or sum(gate.leaves.values()) > whole_gates.MOST_GATES or not is_plain(gate):
            return
        body, phase = self.expander.expansion(gate, whole_gates.symbols(gate.num_params))
        if found := whole_gates.declaration(
            gate.name, gate.num_qubits, gate.num_params, body, phase
        ):
            self.whole[gate] = found

    def apply(self, node: ast.QuantumGate | ast.QuantumPhase, block: Block) -> Gate | None:
        """Add a call to the block. If it is one standard gate as written, return that too."""
        evaluator = self.evaluator
        definition, arguments = self.table.callee(node)
        params = tuple([angle(evaluator.value(argument, True)) for argument in arguments])
        operands = [evaluator.wires(qubit, quantum=True) for qubit in node.qubits]
        applied = read_modifiers(evaluator, node) if node.modifiers else UNMODIFIED
        operands = counted_operands(definition, len(applied.controls), operands)
        lengths = {len(operand.indices) for operand in operands if not operand.scalar}
        whole = not definition.node and not (self.expander.spec_phase and definition.has_u)
        whole = whole or (definition in self.whole and not self.expander.in_body)
        whole = whole and applied is UNMODIFIED and bool(operands)
        if whole and not lengths:
            qubits = tuple([operand.indices[0] for operand in operands])
            self.budget.reserve(1)
            gate = Gate(definition.name, distinct(qubits, definition), params)
            block.items.append(gate)
            return gate
        if len(lengths) > 1:
            raise InputError(f"`{definition.name}` is applied to registers of different sizes")
        count = lengths.pop() if lengths else 1
        self._check_broadcast(operands, definition)

        def build() -> Built:
            gates, phase = self.expander.modified(definition, params, applied)
            check_size(len(gates) * count)
            columns = [[o.indices[0]] * count if o.scalar else o.indices for o in operands]
            rows = zip(*columns, strict=True)
            if whole:
                return [Gate(definition.name, qubits, params) for qubits in rows], ZERO
            operations = [moved for qubits in rows for moved in relabelled(gates, qubits)]
            return operations, phase * count if phase else ZERO

        block.add(count * estimated_size(definition, applied), build)
        return None

    def _check_broadcast(self, operands: list[Wires], definition: GateDefinition) -> None:
        """No gate of the broadcast may get a qubit twice."""
        singles = set(distinct(tuple([o.indices[0] for o in operands if o.scalar]), definition))
        registers = [operand.indices for operand in operands if not operand.scalar]
        if len(operands) > 1 and registers:
            self.budget.spend(len(registers) * len(registers[0]) // 8)
            check_size(len(registers) * len(registers[0]) // 4)
            repeats = len(registers) > 1 and min(
                map(len, map(set, zip(*registers, strict=True)))
            ) < len(registers)
            if repeats or not all(map(singles.isdisjoint, registers)):
                raise InputError(f"`{definition.name}` is given the same qubit twice")

    def as_written(self, node: ast.QuantumGate | ast.QuantumPhase) -> Statement:
        """A call in a verbatim box, which asks that nothing be compiled."""
        self.apply(node, Block(self.budget))
        definition, arguments = self.table.callee(node)
        name = "gphase" if definition is GPHASE else node.name.name
        operands = [self.evaluator.wires(qubit, quantum=True) for qubit in node.qubits]
        is_braket = self.table.undeclared.get(name) is definition and not self.table.has_include
        known_by_name = is_braket or (not definition.node and name in STDGATES | {"U"})
        if node.modifiers or not known_by_name or not all(o.scalar for o in operands):
            raise InputError(
                "a verbatim box can hold only built-in gates on single qubits, without modifiers"
            )
        head = call(name, (str(angle(self.evaluator.value(a, True))) for a in arguments))
        statement = kept.on_qubits((head,), [operand.indices[0] for operand in operands])
        return replace(statement, language=braket.BRAKET) if is_braket else statement

    def is_feed_forward(self, name: str) -> bool:
        table = self.table
        return name in braket.FEED_FORWARD and name not in table.visible and not table.has_include

    def feed_forward(self, node: ast.QuantumGate) -> Statement:
        """Braket's `measure_ff` or `cc_prx`, as written."""
        name, evaluator = node.name.name, self.evaluator
        count = braket.FEED_FORWARD[name]
        qubits = [q for each in node.qubits for q in evaluator.wires(each, quantum=True).indices]
        if node.modifiers or node.duration or (len(node.arguments), len(qubits)) != (count + 1, 1):
            raise InputError(f"`{name}` takes {count} angles, a key, one qubit and no modifier")
        self.feeds_forward = self.table.uses_braket = True
        angles = [str(angle(evaluator.value(each, True))) for each in node.arguments[:-1]]
        arguments = call("", [*angles, str(evaluator.integer(node.arguments[-1]))])
        return replace(kept.on_qubits((name, arguments), qubits), language=braket.BRAKET)
