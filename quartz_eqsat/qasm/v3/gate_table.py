"""The gates in scope: the standard ones, Braket's, and the checked definitions of a program."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from types import MappingProxyType

from openqasm3 import ast
from pyqasm.maps.expressions import CONSTANTS_MAP

from quartz_eqsat.circuit.gates import STANDARD_GATES
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import braket
from quartz_eqsat.qasm.libraries import UNDECLARED
from quartz_eqsat.qasm.limits import MAX_NESTING, MAX_OPERATIONS
from quartz_eqsat.qasm.v3.definitions import (
    GPHASE,
    UNMODIFIED,
    GateDefinition,
    counted_operands,
    distinct,
    estimated_size,
    read_modifiers,
    standard,
)
from quartz_eqsat.qasm.v3.expressions import Evaluator, calls_subroutine
from quartz_eqsat.qasm.v3.modifiers import BARRIER
from quartz_eqsat.qasm.v3.skeleton import NO_QUBIT
from quartz_eqsat.qasm.v3.syntax import parse, walk
from quartz_eqsat.qasm.v3.values import Wires

_ALIASES = MappingProxyType({"CX": "cx", "phase": "p", "cphase": "cp"})
_FROM_BRAKET = MappingProxyType({theirs: ours for ours, theirs in braket.NAMES.items()})


class GateTable:
    """`visible` is what each name means now. `defined` is told of every new definition."""

    def __init__(self, evaluator: Evaluator, defined: Callable[[GateDefinition], None]) -> None:
        self.evaluator, self.budget, self._defined = evaluator, evaluator.budget, defined
        self.visible = {"U": replace(standard("u"), has_u=True)}
        self.has_include = self.uses_braket = False
        self.undeclared: dict[str, GateDefinition] = {}

    def include_standard(self) -> None:
        self.has_include = True
        for name in (*STANDARD_GATES, *_ALIASES):
            self.visible.setdefault(name, standard(_ALIASES.get(name, name)))

    def define(self, node: ast.QuantumGateDefinition) -> None:
        name, line = node.name.name, self.budget.line
        if name == "U" or (name in self.visible and self.visible[name].node):
            raise InputError(f"the gate `{name}` is already defined")
        params, qubits = [p.name for p in node.arguments], [q.name for q in node.qubits]
        if len({*params, *qubits}) < len(params) + len(qubits):
            raise InputError(f"the gate `{name}` uses one name for two of its arguments")
        callees: dict[str, GateDefinition] = {}
        leaves = self._survey(node.body, name, set(params), set(qubits), callees)
        self.budget.line = line
        depth = 1 + max((callee.depth for callee in callees.values()), default=0)
        if depth > MAX_NESTING:
            raise InputError(f"gate definitions nest deeper than the limit of {MAX_NESTING}")
        sizes = {leaf: min(count, MAX_OPERATIONS + 1) for leaf, count in leaves.items()}
        width, file = len(qubits) - (NO_QUBIT in qubits), self.budget.file
        has_u = any(callee.has_u for callee in callees.values())
        self.visible[name] = GateDefinition(
            name, width, len(params), sizes or {"id": 1}, node, callees, file, depth, has_u
        )
        self._defined(self.visible[name])

    def callee(self, node: ast.QASMNode) -> tuple[GateDefinition, list[ast.Expression]]:
        if isinstance(node, ast.QuantumPhase):
            return GPHASE, [node.argument]
        name = node.name.name
        definition = self.visible.get(name) or self._undeclared_gate(name)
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

    def _undeclared_gate(self, name: str) -> GateDefinition | None:
        """A program without the standard include is in Braket's dialect if it uses its gates."""
        texts = UNDECLARED if self.has_include else braket.DEFINITIONS
        if name not in texts and (self.has_include or name not in _FROM_BRAKET):
            return None
        self.uses_braket |= not self.has_include
        if name not in self.undeclared and name not in texts:
            self.undeclared[name] = standard(_FROM_BRAKET[name])
        if name not in self.undeclared:
            padding = "\n" * ((self.budget.line or 1) - 1)
            (node,) = parse(f"{padding}gate {name}{texts[name]}", self.budget.file)
            outer, self.visible = self.visible, {name: standard(name) for name in STANDARD_GATES}
            self.define(node)
            self.undeclared[name], self.visible = self.visible[name], outer
        return self.undeclared[name]

    def _survey(
        self,
        body: list[ast.Statement],
        name: str,
        numbers: set[str],
        qubits: set[str],
        callees: dict[str, GateDefinition],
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
            callee, arguments = self.callee(node)
            distinct(tuple(operands), callee)
            if callee is not GPHASE:
                callees[node.name.name] = callee
            if arguments:
                self._check_names(arguments, numbers)
            if not node.modifiers or numbers.isdisjoint(self._check_names(node.modifiers, numbers)):
                applied = read_modifiers(self.evaluator, node) if node.modifiers else UNMODIFIED
                counted_operands(
                    callee, len(applied.controls), [Wires((), True, True)] * len(operands)
                )
                if applied is not UNMODIFIED:
                    leaves["cx"] += estimated_size(callee, applied)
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
