"""Rewrites for egg, one s-expression a line: `(rewrite NAME LHS RHS CONDITION...)`.

docs/export.md gives the grammar.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from itertools import count

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.pattern import exact_factor
from quartz_eqsat.circuit.wires import wires_in
from quartz_eqsat.egraph.program import disjoint_commutations
from quartz_eqsat.ruleset.rules import Pattern, Rule, RuleSet


def dumps_egg(rule_set: RuleSet) -> str:
    """The swaps of gates on different qubits, which every other rule relies on, come first."""
    groups = {"swap": disjoint_commutations(rule_set.gate_set), "rule": rule_set.rules}
    return "".join(
        f"(rewrite {prefix}-{number} {text})\n"
        for prefix, rules in groups.items()
        for number, text in enumerate(dict.fromkeys(map(_rewrite, rules)), 1)
    )


def _rewrite(rule: Rule) -> str:
    rule, slots = rule.over_matched_angles(), count()
    qubits = wires_in(rule.lhs)
    conditions = [f"(distinct {' '.join(f'?q{q}' for q in qubits)})"] if len(qubits) > 1 else []

    def matched(angle: Angle) -> str:
        variable = f"?a{next(slots)}"
        if _angle(angle) != variable:
            conditions.append(f"(= {variable} {_angle(angle)})")
        return variable

    sides = [_term(rule.lhs, matched), _term(rule.rhs, _angle)]
    return " ".join(sides + conditions)


def _term(pattern: Pattern, show: Callable[[Angle], str]) -> str:
    heads = [
        f"({' '.join([name, *(f'?q{qubit}' for qubit in qubits), *map(show, params)])} "
        for name, qubits, params in pattern
    ]
    return "".join(heads) + "?rest" + ")" * len(heads)


def _angle(angle: Angle) -> str:
    terms = [(f"?{name}", exact_factor(c)) for name, c in angle.symbols]
    terms.append(("pi", Fraction(angle.num, angle.den)))
    summands = [_multiple(atom, factor) for atom, factor in terms if factor]
    return reduce(lambda left, right: f"(+ {left} {right})", summands) if summands else "0"


def _multiple(atom: str, factor: Fraction) -> str:
    text = atom if factor.numerator == 1 else f"(* {factor.numerator} {atom})"
    return text if factor.denominator == 1 else f"(/ {text} {factor.denominator})"
