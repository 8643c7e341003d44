"""Renaming the qubits and parameters of a rule."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.ruleset.rules import Pattern, Rule


class Renaming(NamedTuple):
    """The renamed rule, and each old parameter in terms of the new ones."""

    rule: Rule
    params: Mapping[str, Angle]


def renaming_of(rule: Rule) -> Renaming:
    """Number qubits and parameters as they first appear, each parameter with a plus sign."""
    qubits: dict[int, int] = {}
    params: dict[str, Angle] = {}
    for gate in rule.lhs + rule.rhs:
        for qubit in gate.qubits:
            qubits.setdefault(qubit, len(qubits))
        for angle in gate.params:
            for name, coefficient in angle.symbols:
                if name not in params:
                    fresh = Angle.of_symbol(f"p{len(params)}")
                    params[name] = fresh if coefficient > 0 else -fresh

    def renamed(side: Pattern) -> Pattern:
        return tuple(
            Gate(
                gate.name,
                tuple([qubits[qubit] for qubit in gate.qubits]),
                tuple([a.substitute(params) if a.symbols else a for a in gate.params]),
            )
            for gate in side
        )

    return Renaming(Rule(renamed(rule.lhs), renamed(rule.rhs)), params)
