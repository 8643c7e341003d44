"""From the options and the input to the gate set, cost, coupling and rules of a run."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from quartz_eqsat.check.budget import Budget
from quartz_eqsat.check.controlled import controlled_not_phase
from quartz_eqsat.check.program import physical_numbers
from quartz_eqsat.check.simulate import phase_between
from quartz_eqsat.circuit.angle import ZERO, Angle
from quartz_eqsat.circuit.body import FENCE, Body, Coupling
from quartz_eqsat.circuit.circuit import Circuit, Declaration
from quartz_eqsat.circuit.cost import Cost, gate_counts
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.circuit.gateset import BUILT_IN, GateSet, Translation
from quartz_eqsat.circuit.gateset_file import generic_gate, load_gate_set
from quartz_eqsat.circuit.unrolling import unrolled, whole_gates_in
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import CheckError, InputError, UndecidedError
from quartz_eqsat.optimizer.options import Options
from quartz_eqsat.passes.goal import Goal, is_nam
from quartz_eqsat.ruleset.rules import EccSet, RuleSet
from quartz_eqsat.ruleset.store import read_set, shipped_ecc, shipped_rules
from quartz_eqsat.synthesis.lower import expand_toffolis, lower
from quartz_eqsat.synthesis.translate import complete

_LEAST_CHECKING = 1.0  # Seconds for checking unrollings, however short the timeout.


@dataclass(frozen=True)
class Target:
    """`own_rules` are the user's, proved. `declarations` are the input's."""

    gate_set: GateSet
    cost: Cost
    coupling: Coupling
    own_rules: EccSet | RuleSet | None
    is_shipped: bool
    declarations: tuple[Declaration, ...]

    @cached_property
    def definitions(self) -> dict[str, Translation]:
        """What `lower` needs to expand the declared gates."""
        return _definitions(self.declarations)

    @cached_property
    def rules(self) -> RuleSet:
        """What the e-graph runs on the target's own gates."""
        if isinstance(self.own_rules, RuleSet):
            return self.own_rules
        if self.own_rules is None and self.is_shipped:
            return shipped_rules(self.gate_set.name)
        from quartz_eqsat import ecc

        return ecc.distill(self.own_rules) if self.own_rules else ecc.rules_for(self.gate_set)

    @cached_property
    def namesakes(self) -> dict[str, Angle]:
        """The declared gates that equal `exp(i phase)` times the set's gate of the same name."""
        return _namesakes(self.declarations, self.gate_set)

    def fits(self, gate: Gate) -> bool:
        """Whether the gate is in the target's set and coupling, up to a phase in `namesakes`."""
        coupling = self.coupling
        return gate.name.startswith(FENCE) or (
            gate in self.gate_set
            and (gate.name not in self.definitions or gate.name in self.namesakes)
            and (coupling is None or len(gate.qubits) != 2 or gate.qubits in coupling)
        )

    def goal(self, in_nam: bool, engine: str) -> Goal:
        """For one stage of the search, with the rules that the engine runs there."""
        borrowed = in_nam and not is_nam(self.gate_set)
        rules: EccSet | RuleSet | None = None
        if engine == "eqsat":
            rules = shipped_rules("nam") if borrowed else self.rules
        elif engine == "backtrack" and (borrowed or (self.is_shipped and not self.own_rules)):
            rules = shipped_ecc("nam" if borrowed else self.gate_set.name)
        elif engine == "backtrack":
            rules = self.own_rules or self.rules
        return Goal(self.gate_set, self.cost, self.coupling, in_nam, rules)


def with_standard_gates(circuit: Circuit, options: Options) -> Circuit:
    """Its multi-controlled gates unrolled. They borrow qubits unless the pairs are limited.

    Raises CheckError for a wrong unrolling. One that is too large to check gets a warning.
    """
    if not whole_gates_in(circuit):
        return circuit
    seconds = max(_LEAST_CHECKING, options.timeout / 2) if options.sweeps is None else math.inf
    deadline, unchecked = Deadline.after(seconds, options.interrupt), list[int]()

    def check(gates: Sequence[Gate], wires: Sequence[int]) -> None:
        try:
            Budget(deadline).spend(1e-6, "the check")
            if controlled_not_phase(gates, wires) != ZERO:
                raise CheckError(f"the unrolling of an x under {len(wires) - 1} controls is wrong")
        except UndecidedError:
            unchecked.append(len(wires) - 1)

    borrows = options.coupling_map is None and not _preserves(circuit, options)
    circuit = unrolled(circuit, borrows, _is_discrete(options), check if options.check else None)
    if not unchecked:
        return circuit
    warning = f"the unrolling of an x under {max(unchecked)} controls took too long to check"
    return replace(circuit, warnings=(*circuit.warnings, warning))


def _is_discrete(options: Options) -> bool:
    """Whether the options name a gate set in which no angle is free."""
    gate_set = None if options.gate_set is None else load_gate_set(options.gate_set)
    if gate_set is None and options.rules is not None:
        gate_set = read_set(options.rules).gate_set
    return gate_set is not None and all(
        name in gate_set.fixed_angles for name, kind in gate_set.gates.items() if kind.num_params
    )


def target_of(circuit: Circuit, options: Options) -> Target:
    """Raises InputError for options that do not fit, and as `prove_set` does for a user's files."""
    gates = set(gate_counts(circuit.operations))
    gate_set = None if options.gate_set is None else load_gate_set(options.gate_set)
    own_rules = None if options.rules is None else read_set(options.rules, gate_set)
    is_shipped = options.gate_set in BUILT_IN or (gate_set is None and own_rules is None)
    gate_set = own_rules.gate_set if own_rules else gate_set or _own_gate_set(gates, circuit)
    if own_rules or not is_shipped:
        from quartz_eqsat.ecc import prove_set

        prove_set(own_rules or EccSet(gate_set, ()))
    for name in options.weights or {}:
        if name not in gate_set.gates:
            names = ", ".join(gate_set.gates)
            raise InputError(f"{name} has a weight but is not a gate of {gate_set.name} ({names})")
    cost = Cost(options.cost, dict(options.weights or {}))
    target = Target(complete(gate_set), cost, None, own_rules, is_shipped, circuit.declarations)
    if unknown := {gate.name for gate in gates} - STANDARD_GATES.keys() - target.definitions.keys():
        raise InputError(f"the gate {min(unknown)} has no definition")
    foreign = {
        name: word for name, word in target.definitions.items() if name not in target.namesakes
    }
    coupling = _coupling(circuit, _unfolded(gates, foreign), target.definitions, options)
    return replace(target, coupling=coupling)


def _definitions(declarations: Iterable[Declaration]) -> dict[str, Translation]:
    return {
        declared.name: Translation(declared.body, declared.phase)
        for declared in declarations
        if declared.body is not None
    }


def _unfolded(gates: set[Gate], definitions: dict[str, Translation]) -> set[Gate]:
    """The gates, with those that have a definition replaced by its gates."""
    defined = {gate for gate in gates if gate.name in definitions}
    return (gates - defined).union(*(definitions[gate.name].at(gate)[0] for gate in defined))


def _namesakes(declarations: Iterable[Declaration], gate_set: GateSet) -> dict[str, Angle]:
    types, phases = gate_set.gates, {}
    for declared in declarations:
        kind = types.get(declared.name)
        if kind is None or declared.body is None:
            continue
        if (kind.num_qubits, kind.num_params) == (declared.num_qubits, declared.num_params):
            phase = phase_between(declared.body, [generic_gate(kind)], types)
            if phase is not None:
                phases[declared.name] = (declared.phase + phase).wrap()[0]
    return phases


def _own_gate_set(gates: set[Gate], circuit: Circuit) -> GateSet:
    """The first built-in set that holds every gate, or else Nam."""
    return next(_holders(gates, circuit), None) or load_gate_set("nam")


def _holders(gates: set[Gate], circuit: Circuit) -> Iterator[GateSet]:
    """First with the circuit's own gates whole, then unfolded, then with angles out of bounds."""
    definitions, dialect = _definitions(circuit.declarations), circuit.dialect
    names = ("quantinuum", *BUILT_IN) if dialect.startswith("hqslib") else BUILT_IN
    for gate_set in map(load_gate_set, names if definitions else ()):
        whole = _namesakes(circuit.declarations, gate_set)
        others = {name: word for name, word in definitions.items() if name not in whole}
        if whole and all(gate in gate_set for gate in _unfolded(gates, others)):
            yield gate_set
    gates = _unfolded(gates, definitions)
    for gate_set in map(load_gate_set, names):
        if all(gate in gate_set for gate in gates):
            yield gate_set
    for gate_set in map(load_gate_set, names):
        bounded = [gate for gate in gates if gate.name in gate_set.bounds]
        if bounded and not any(gate.params[0].symbols for gate in bounded):
            relaxed = gate_set.without_bounds()
            if all(gate in relaxed for gate in gates):
                yield gate_set


def _preserves(circuit: Circuit, options: Options) -> bool:
    """A program on physical qubits is routed. A map says what else it may use."""
    if options.preserve_connectivity is None:
        return options.coupling_map is None and bool(physical_numbers(circuit))
    return options.preserve_connectivity


def _coupling(
    circuit: Circuit, gates: set[Gate], definitions: dict[str, Translation], options: Options
) -> Coupling:
    preserve = _preserves(circuit, options)
    if options.coupling_map is None and not preserve:
        return None
    wide = Body([gate for gate in gates if len(gate.qubits) > 2], circuit.num_qubits)
    parts = [*gates, *expand_toffolis(lower(wide, definitions)).gates]
    used = {(gate.qubits[0], gate.qubits[1]) for gate in parts if len(gate.qubits) == 2}
    if options.coupling_map is None:
        return frozenset(used)
    numbers = physical_numbers(circuit) or range(circuit.num_qubits)
    index = {number: qubit for qubit, number in enumerate(numbers)}
    pairs = {(index[a], index[b]) for a, b in options.coupling_map if a in index and b in index}
    for a, b in sorted(used):
        if (a, b) not in pairs and (b, a) not in pairs:
            raise InputError(
                f"the circuit joins qubits {numbers[a]} and {numbers[b]}, which the coupling map "
                "does not: route it first"
            )
    if preserve:
        pairs = {p for p in pairs if p in used or (p[::-1] in used and p[::-1] not in pairs)}
    return frozenset(pairs)
