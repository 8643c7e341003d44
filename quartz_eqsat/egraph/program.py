"""The compiler from proved rules to an egglog program.

A term is a circuit: one constructor for each gate, whose arguments are its qubits, its angles
(as `AngleCode` integers) and the rest of the circuit.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations, product

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gateset import GateSet
from quartz_eqsat.circuit.gateset_file import generic_gate
from quartz_eqsat.circuit.wires import wires_in
from quartz_eqsat.egraph.angles import STEPS_IN_PI, AngleCode
from quartz_eqsat.ruleset.rules import Pattern, Rule, RuleSet, angles_in

# The egglog rulesets: for rules that shorten a circuit, keep its length, add a gate, add more.
RULESETS = ("shrink", "level", "grow", "leap")

# A gate inside the e-graph: its name, its qubits, and the codes of its angles.
CodedGate = tuple[str, tuple[int, ...], tuple[int, ...]]


def constructor(gate_name: str) -> str:
    return gate_name.upper() if gate_name.islower() else f"Gate_{gate_name}"


def term(
    gates: Iterable[tuple[str, Sequence[object], Sequence[object]]], rest: str = "(Nil)"
) -> str:
    """The egglog text of a circuit, given each gate's name, qubits and angles."""
    heads = [
        f"({constructor(name)} {' '.join(map(str, (*qubits, *angles)))} "
        for name, qubits, angles in gates
    ]
    return "".join(heads) + rest + ")" * len(heads)


def compile_rules(rule_set: RuleSet) -> str:
    """The datatype, the rulesets and one rewrite for each rule."""
    code = AngleCode.of(rule_set.gate_set)
    variants = "".join(
        f"\n  ({constructor(gate.name)}{' i64' * (gate.num_qubits + gate.num_params)} Seq)"
        for gate in rule_set.gate_set.gates.values()
    )
    lines = [f"(datatype Seq\n  (Nil){variants})", *(f"(ruleset {name})" for name in RULESETS)]
    rules = disjoint_commutations(rule_set.gate_set)
    rules += [rule for rule in rule_set.rules if all(map(can_be_coded, angles_in(rule.gates)))]
    lines += dict.fromkeys(_rewrite(rule, code) for rule in rules)  # egglog refuses a repeat.
    return "\n".join(lines) + "\n"


def disjoint_commutations(gate_set: GateSet) -> list[Rule]:
    """For each two gate types, the rule that swaps them when they share no qubit."""
    pairs = [
        (generic_gate(a), generic_gate(b, a.num_qubits, a.num_params))
        for a, b in product(gate_set.gates.values(), repeat=2)
    ]
    return [Rule(pair, pair[::-1]) for pair in pairs]


def can_be_coded(angle: Angle) -> bool:
    return STEPS_IN_PI % angle.den == 0 and all(c == int(c) for _, c in angle.symbols)


def _rewrite(rule: Rule, code: AngleCode) -> str:
    rule = rule.over_matched_angles()
    guards = _distinct_qubits(rule.lhs)
    lhs, slot = [], 0
    for name, qubits, params in rule.lhs:
        matched = []
        for angle in params:
            wanted = _expression(angle, code)
            matched.append(f"a{slot}" if angle.symbols else wanted)
            if wanted != matched[-1]:
                guards.append(f"(= a{slot} {wanted})")
            slot += 1
        lhs.append((name, [f"q{qubit}" for qubit in qubits], matched))
    rhs = [
        (name, [f"q{q}" for q in qubits], [_expression(a, code) for a in params])
        for name, qubits, params in rule.rhs
    ]
    growth = len(rule.rhs) - len(rule.lhs)
    ruleset = RULESETS[1 + max(-1, min(growth, 2))]
    when = f" :when ({' '.join(guards)})" if guards else ""
    return f"(rewrite {term(lhs, 'rest')} {term(rhs, 'rest')}{when} :ruleset {ruleset})"


def _distinct_qubits(pattern: Pattern) -> list[str]:
    """The operands of one gate differ anyway; every other pair needs a guard."""
    return [
        f"(!= q{a} q{b})"
        for a, b in combinations(wires_in(pattern), 2)
        if not any(a in gate.qubits and b in gate.qubits for gate in pattern)
    ]


def _expression(angle: Angle, code: AngleCode) -> str:
    """Every summand is kept non-negative, since egglog's `%` follows the dividend's sign."""
    constant = code.constant(angle)
    if not angle.symbols:
        return str(constant)
    if not constant and [c for _, c in angle.symbols] == [1]:
        return angle.symbols[0][0]
    summands = [str(constant)] if constant else []
    for name, coefficient in angle.symbols:
        signed = name if coefficient > 0 else f"(- {code.modulus} {name})"
        times = int(abs(coefficient))
        summands.append(signed if times == 1 else f"(* {times} {signed})")
    total = summands[0]
    for summand in summands[1:]:
        total = f"(+ {total} {summand})"
    return f"(% {total} {code.modulus})"
