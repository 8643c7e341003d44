"""From the options and the input to the gate set, cost, coupling and rules of a run."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from quartz_eqsat.check.program import physical_numbers
from quartz_eqsat.circuit.body import FENCE, Body, Coupling
from quartz_eqsat.circuit.circuit import Circuit
from quartz_eqsat.circuit.cost import Cost, gates_in
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.circuit.gateset import BUILT_IN, GateSet, Translation
from quartz_eqsat.circuit.gateset_file import load_gate_set
from quartz_eqsat.errors import InputError
from quartz_eqsat.optimizer.options import Options
from quartz_eqsat.passes.lower import expand_toffolis, lower
from quartz_eqsat.passes.simplify import Goal
from quartz_eqsat.passes.translate import complete
from quartz_eqsat.ruleset.rules import EccSet, Rule, RuleSet
from quartz_eqsat.ruleset.store import read_set, shipped_ecc, shipped_rules


@dataclass(frozen=True)
class Target:
    """`own_rules` are the user's, proved. `definitions` expand the input's declared gates."""

    goal: Goal
    own_rules: EccSet | RuleSet | None
    is_shipped: bool
    definitions: dict[str, Translation]

    @cached_property
    def nam(self) -> GateSet:
        return load_gate_set("nam")

    @property
    def is_nam(self) -> bool:
        gate_set = self.goal.gate_set
        return gate_set.gates.keys() == self.nam.gates.keys() and not gate_set.fixed_angles

    @cached_property
    def rules(self) -> RuleSet:
        """What the e-graph runs on the target's own gates."""
        if isinstance(self.own_rules, RuleSet):
            return self.own_rules
        if self.own_rules is None and self.is_shipped:
            return shipped_rules(self.goal.gate_set.name)
        from quartz_eqsat import ecc

        return ecc.distill(self.own_rules) if self.own_rules else ecc.rules_for(self.goal.gate_set)

    @cached_property
    def nam_rules(self) -> RuleSet:
        return self.rules if self.is_nam else shipped_rules("nam")

    def fits(self, body: Body) -> bool:
        """Whether the body is in the target's gates and coupling as it is."""
        gate_set, coupling = self.goal.gate_set, self.goal.coupling
        return all(
            gate.name.startswith(FENCE)
            or (
                gate in gate_set
                and gate.name not in self.definitions
                and (coupling is None or len(gate.qubits) != 2 or gate.qubits in coupling)
            )
            for gate in set(body.gates)
        )

    def transformations(self, in_nam: bool) -> list[Rule]:
        """What the backtracking engine runs."""
        if in_nam and not self.is_nam:
            return shipped_ecc("nam").transformations()
        if isinstance(self.own_rules, EccSet):
            return self.own_rules.transformations()
        if self.own_rules is None and self.is_shipped:
            return shipped_ecc(self.goal.gate_set.name).transformations()
        return list(self.rules.rules)


def target_of(circuit: Circuit, options: Options) -> Target:
    """Raises InputError for options that do not fit, and as `prove_set` does for a user's files."""
    gates = set(gates_in(circuit.operations))
    gate_set = None if options.gate_set is None else load_gate_set(options.gate_set)
    own_rules = None if options.rules is None else read_set(options.rules, gate_set)
    is_shipped = options.gate_set in BUILT_IN or (gate_set is None and own_rules is None)
    gate_set = own_rules.gate_set if own_rules else gate_set or _own_gate_set(gates)
    if own_rules or not is_shipped:
        from quartz_eqsat.ecc import prove_set

        prove_set(own_rules or EccSet(gate_set, ()))
    for name in options.weights or {}:
        if name not in gate_set.gates:
            names = ", ".join(gate_set.gates)
            raise InputError(f"{name} has a weight but is not a gate of {gate_set.name} ({names})")
    definitions = {
        declared.name: Translation(declared.body, declared.phase)
        for declared in circuit.declarations
        if declared.body is not None
    }
    for name in {gate.name for gate in gates} - STANDARD_GATES.keys() - definitions.keys():
        raise InputError(f"the gate {name} has no definition")
    cost = Cost(options.cost, dict(options.weights or {}))
    goal = Goal(complete(gate_set), cost, check=options.check)
    coupling = _coupling(circuit, gates, definitions, options)
    return Target(replace(goal, coupling=coupling), own_rules, is_shipped, definitions)


def _own_gate_set(gates: set[Gate]) -> GateSet:
    """The first built-in set that holds every gate, or else Nam."""
    for name in BUILT_IN:
        gate_set = load_gate_set(name)
        if all(gate in gate_set for gate in gates):
            return gate_set
    return load_gate_set("nam")


def _coupling(
    circuit: Circuit, gates: set[Gate], definitions: dict[str, Translation], options: Options
) -> Coupling:
    if options.coupling_map is None and not options.preserve_connectivity:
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
    if options.preserve_connectivity:
        pairs = {p for p in pairs if p in used or (p[::-1] in used and p[::-1] not in pairs)}
    return frozenset(pairs)
