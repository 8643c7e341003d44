"""From the options and the input to the gate set, cost, coupling and rules of a run."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

from quartz_eqsat.check.program import physical_numbers
from quartz_eqsat.check.simulate import phase_between
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import FENCE, Body, Coupling
from quartz_eqsat.circuit.circuit import Circuit, Declaration
from quartz_eqsat.circuit.cost import Cost, gates_in
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.circuit.gateset import BUILT_IN, GateSet, Translation
from quartz_eqsat.circuit.gateset_file import generic_gate, load_gate_set
from quartz_eqsat.circuit.phase import total_phase
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import InputError
from quartz_eqsat.optimizer.options import Options
from quartz_eqsat.passes.simplify import Goal, retarget
from quartz_eqsat.ruleset.rules import EccSet, Rule, RuleSet
from quartz_eqsat.ruleset.store import read_set, shipped_ecc, shipped_rules
from quartz_eqsat.synthesis.lower import expand_toffolis, lower
from quartz_eqsat.synthesis.translate import complete
from quartz_eqsat.transforms.orient import orient


@dataclass(frozen=True)
class Target:
    """`own_rules` are the user's, proved. `declarations` are the input's."""

    goal: Goal
    own_rules: EccSet | RuleSet | None
    is_shipped: bool
    declarations: tuple[Declaration, ...]

    @cached_property
    def definitions(self) -> dict[str, Translation]:
        """What `lower` needs to expand the declared gates."""
        return {
            declared.name: Translation(declared.body, declared.phase)
            for declared in self.declarations
            if declared.body is not None
        }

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

    @cached_property
    def namesakes(self) -> dict[str, Angle]:
        """The declared gates that equal `exp(i phase)` times the set's gate of the same name."""
        types, phases = self.goal.gate_set.gates, {}
        for declared in self.declarations:
            kind = types.get(declared.name)
            if kind is None or declared.body is None:
                continue
            if (kind.num_qubits, kind.num_params) == (declared.num_qubits, declared.num_params):
                phase = phase_between(declared.body, [generic_gate(kind)], types)
                if phase is not None:
                    phases[declared.name] = (declared.phase + phase).wrap()[0]
        return phases

    def fits(self, gate: Gate) -> bool:
        """Whether the gate is in the target's set and coupling, up to a phase in `namesakes`."""
        coupling = self.goal.coupling
        return gate.name.startswith(FENCE) or (
            gate in self.goal.gate_set
            and (gate.name not in self.definitions or gate.name in self.namesakes)
            and (coupling is None or len(gate.qubits) != 2 or gate.qubits in coupling)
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
    cost = Cost(options.cost, dict(options.weights or {}))
    goal = Goal(complete(gate_set), cost, check=options.check)
    target = Target(goal, own_rules, is_shipped, circuit.declarations)
    for name in {gate.name for gate in gates} - STANDARD_GATES.keys() - target.definitions.keys():
        raise InputError(f"the gate {name} has no definition")
    coupling = _coupling(circuit, gates, target.definitions, options)
    return replace(target, goal=replace(goal, coupling=coupling))


def plainly_lowered(body: Body, target: Target) -> Body:
    """The body with the gates that fit the target as they are, and each other one translated."""
    distinct = set(body.gates)
    fitting = {gate for gate in distinct if target.fits(gate)}
    if any(target.namesakes.values()):
        phases = [
            target.namesakes[gate.name].substitute({f"p{i}": a for i, a in enumerate(gate.params)})
            for gate in body.gates
            if gate.name in target.namesakes and gate in fitting
        ]
        body = replace(body, phase=total_phase([body.phase, *phases]))
    if len(fitting) == len(distinct):
        return body
    if target.is_nam and not target.namesakes:  # Lowering takes no detour round these gates.
        return orient(expand_toffolis(lower(body, target.definitions)), target.goal.coupling)
    # What fits goes through the translation as a stand-in, which every pass leaves alone.
    hidden = {gate: Gate(f"{FENCE}fits{n}", gate.qubits) for n, gate in enumerate(fitting)}
    shown = {stand_in: gate for gate, stand_in in hidden.items()}
    body = replace(body, gates=[hidden.get(gate, gate) for gate in body.gates])
    body = expand_toffolis(lower(body, target.definitions))
    body = retarget(body, target.goal, Deadline(-math.inf))
    return replace(body, gates=[shown.get(gate, gate) for gate in body.gates])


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
    preserve = options.preserve_connectivity
    if preserve is None:  # A program on physical qubits is routed. A map says what else it may use.
        preserve = options.coupling_map is None and bool(physical_numbers(circuit))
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
