"""A self-contained egglog program: the one the optimizer runs, then a worked example."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.pattern import format_pattern, symbols_in, width_of
from quartz_eqsat.egraph.angles import STEPS_IN_PI, AngleCode
from quartz_eqsat.egraph.program import can_be_coded, compile_rules, term
from quartz_eqsat.errors import InputError
from quartz_eqsat.ruleset.rules import Pattern, Rule, RuleSet, angles_in, substituted

_RULES_IN_EXAMPLE = 3

_HEADER = """\
; Rewrites for quantum circuits in the gate set {name}, written by quartz-eqsat export.
;
; A circuit is a term: each gate takes its qubits, its angles, and the rest of the circuit.
; Equal terms are equal up to a global phase. The :when guards keep qubits distinct and
; relate angles. An angle is an integer modulo {modulus}, where {step}
; is pi/{steps}. For an angle that is no multiple of that, use one of 1, {atom}, {atom}^2, ...
;
; The rulesets: shrink shortens a circuit, level keeps its length, grow adds a gate, leap more.
; Bound every run, since grow never saturates.

"""

_EXAMPLE = """
; A worked example: {before}
; is the same as:   {after}
(let $example {before_term})
(run-schedule (repeat 2 (seq (run level) (run shrink))))
(check (= $example {after_term}))
(extract $example)
"""


def dumps_egglog(rule_set: RuleSet) -> str:
    for angle in angles_in(gate for rule in rule_set.rules for gate in rule.gates):
        if not can_be_coded(angle):
            raise InputError(
                f"the egglog format cannot state the angle {angle}: it has only whole"
                f" multiples of parameters and of pi/{STEPS_IN_PI}"
            )
    code = AngleCode.of(rule_set.gate_set)
    header = _HEADER.format(
        name=" ".join(rule_set.gate_set.name.split()),
        modulus=code.modulus,
        step=code.step,
        steps=STEPS_IN_PI,
        atom=code.atom(1),
    )
    before, after = _example(rule_set.rules)
    example = _EXAMPLE.format(
        before=format_pattern(before),
        after=format_pattern(after),
        before_term=_term(before, code),
        after_term=_term(after, code),
    )
    return header + compile_rules(rule_set) + example


def _example(rules: Sequence[Rule]) -> tuple[Pattern, Pattern]:
    """The left sides of a few short rules in a row, and their right sides.

    A gate on other qubits splits the first, so that it must be swapped out of the way.
    """
    usable = [rule for rule in rules if len(rule.rhs) < len(rule.lhs)]
    usable = usable or [rule for rule in rules if len(rule.rhs) == len(rule.lhs)]
    by_gates: dict[frozenset[str], Rule] = {}
    for rule in sorted(usable, key=lambda r: (len(r.lhs) < 2, len(r.lhs), -width_of(r.lhs))):
        by_gates.setdefault(frozenset(gate.name for gate in rule.lhs), rule)
    chosen = list(by_gates.values())[:_RULES_IN_EXAMPLE]
    if not chosen:
        return (), ()
    before = [gate for rule in chosen for gate in rule.lhs]
    after = [gate for rule in chosen for gate in rule.rhs]
    spare = before[0]._replace(qubits=tuple(q + width_of(before) for q in before[0].qubits))
    values = {name: Angle.of_pi(1 + i, 8) for i, name in enumerate(symbols_in(before))}
    before.insert(1, spare)
    return substituted(before, values), substituted([spare, *after], values)


def _term(gates: Iterable[Gate], code: AngleCode) -> str:
    return term((name, qubits, [*map(code.constant, params)]) for name, qubits, params in gates)
