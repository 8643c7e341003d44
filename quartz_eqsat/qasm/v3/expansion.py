"""Expanding a gate call into standard gates, exact with its global phase."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import cast

from openqasm3 import ast
from pyqasm.elements import Context

from quartz_eqsat.circuit.angle import ZERO, Angle
from quartz_eqsat.circuit.circuit import Fence, Operation
from quartz_eqsat.circuit.controls import on_wires
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.qasm.multi_controlled import is_candidate, recognised
from quartz_eqsat.qasm.v3 import modifiers
from quartz_eqsat.qasm.v3.definitions import GPHASE, GateDefinition, Modifiers, specified_phase
from quartz_eqsat.qasm.v3.gate_table import GateTable
from quartz_eqsat.qasm.v3.modifiers import BARRIER, Unitary
from quartz_eqsat.qasm.v3.output import Block
from quartz_eqsat.qasm.v3.values import Wires

_MOST_REMEMBERED = 1_000_000  # Gates, over all remembered expansions.


class GateExpander:
    """`run` executes the statements of a gate's body into a block of their own."""

    def __init__(
        self, table: GateTable, run: Callable[[list[ast.Statement]], Block], u_phase: str | None
    ) -> None:
        self.table, self.run = table, run
        self.evaluator, self.budget = table.evaluator, table.budget
        self.in_body = False
        self.spec_phase = u_phase == "spec"  # Whether `U` has the specification's phase.
        self.u_phase_seen: tuple[str | None, int | None] | None = None  # Where it first matters.
        self._watching = u_phase is None
        self._expansions: dict[tuple[GateDefinition, tuple[Angle, ...], bool], Unitary] = {}
        self._remembered = 0

    def modified(
        self, definition: GateDefinition, params: tuple[Angle, ...], applied: Modifiers
    ) -> Unitary:
        """The call on qubits 0, 1, ..., its controls first."""
        if 0 in applied.exponents:
            return [], ZERO
        unitary = self.expansion(definition, params)
        if applied.controls or any(exponent.denominator > 1 for exponent in applied.exponents):
            self._watch_u_phase(definition, params, unitary[1])
        for exponent in applied.exponents:
            unitary = modifiers.power(unitary, exponent, definition.num_qubits)
        if not (count := len(applied.controls)):
            return unitary
        targets = tuple(range(count, count + definition.num_qubits))
        moved = _as_gates(relabelled(unitary[0], targets))
        flips = [Gate("x", (i,)) for i, positive in enumerate(applied.controls) if not positive]
        return flips + modifiers.controlled((moved, unitary[1]), tuple(range(count))) + flips, ZERO

    def _watch_u_phase(
        self, definition: GateDefinition, params: tuple[Angle, ...], phase: Angle
    ) -> None:
        """Note the first call whose phase, which is about to show, depends on that of `U`."""
        if not (self._watching and definition.has_u):
            return
        self.spec_phase, self._watching = True, False
        gap = (self.expansion(definition, params)[1] - phase).wrap()[0]
        self.spec_phase = False
        if gap.symbols or abs(math.remainder(float(gap), math.tau)) > 1e-12:
            self.u_phase_seen = self.budget.file, self.budget.line
        else:
            self._watching = True

    def expansion(self, definition: GateDefinition, params: tuple[Angle, ...]) -> Unitary:
        """The gate with no modifiers, on qubits 0, 1, ..."""
        node, budget, variables = definition.node, self.budget, self.evaluator.variables
        if definition is GPHASE:
            return [], params[0]
        if node is None:
            gate = Gate(definition.name, tuple(range(definition.num_qubits)), params)
            return [gate], specified_phase(gate) if self.spec_phase and definition.has_u else ZERO
        if (key := (definition, params, self.spec_phase)) in self._expansions:
            return self._expansions[key]
        table = self.table
        saved = table.visible, budget.file, budget.line, budget.operations, self.in_body
        self.in_body = True
        table.visible, budget.file, budget.operations = definition.callees, definition.file, 0
        with variables.scope(Context.GATE):
            for param, value in zip(node.arguments, params, strict=True):
                # A plain number stays one, so that `pow(n)` and `n*pi` are exact.
                plain = not value.num and not value.symbols
                variables.declare(param.name, value.rest if plain else value, None, constant=True)
            for index, qubit in enumerate(node.qubits):
                variables.declare(qubit.name, Wires((index,), True, True), None)
            body = self.run(node.body)
        operations, phase = body.build()
        table.visible, budget.file, budget.line, budget.operations, self.in_body = saved
        self._remembered += len(operations) + 10
        if self._remembered > _MOST_REMEMBERED:
            self._expansions.clear()
            self._remembered = 0
        gates, width = _as_gates(operations), definition.num_qubits
        if is_candidate(width, len(gates), params):
            gates = recognised(gates, width) or gates
        unitary = self._expansions[key] = gates, phase
        return unitary


def relabelled(gates: Sequence[Gate], qubits: tuple[int, ...]) -> list[Operation]:
    """Gates on 0, 1, ... moved to `qubits`. A gate that is repeated stays one object."""
    moved: dict[int, Operation] = {}
    for gate in gates:
        if id(gate) not in moved:
            new = on_wires(gate, qubits)
            moved[id(gate)] = Fence(BARRIER, new.qubits) if gate.name == BARRIER else new
    return [moved[id(gate)] for gate in gates]


def _as_gates(operations: Sequence[Operation]) -> list[Gate]:
    """The operations of a gate's body, which are gates and barriers only."""
    return [
        Gate(BARRIER, op.qubits) if isinstance(op, Fence) else cast(Gate, op) for op in operations
    ]
