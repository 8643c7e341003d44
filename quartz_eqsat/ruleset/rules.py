"""Symbolic circuits, their equivalence classes, and directed rules between them."""

from __future__ import annotations

from dataclasses import dataclass

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.gateset import GateSet

# Gates on qubits 0, 1, ... whose angles are integer combinations of the symbols p0, p1, ...
# plus a rational multiple of pi.
Pattern = tuple[Gate, ...]


@dataclass(frozen=True)
class Rule:
    """For all angles and distinct qubits, `lhs` equals `rhs` up to a global phase."""

    lhs: Pattern
    rhs: Pattern

    def is_applicable(self) -> bool:
        """Whether a match of `lhs` fixes every qubit and angle of `rhs`."""
        solved = solve_parameters(self.lhs)
        qubits = {qubit for gate in self.lhs for qubit in gate.qubits}
        return (
            bool(self.lhs)
            and all(qubits.issuperset(gate.qubits) for gate in self.rhs)
            and all(
                name in solved
                for gate in self.lhs + self.rhs
                for angle in gate.params
                for name, _ in angle.symbols
            )
        )


@dataclass(frozen=True)
class EccSet:
    """Classes of equivalent circuits. The first of each class is its representative."""

    gate_set: GateSet
    classes: tuple[tuple[Pattern, ...], ...]

    def transformations(self) -> list[Rule]:
        """Each circuit to and from its representative."""
        return [
            rule
            for first, *others in self.classes
            for other in others
            for rule in (Rule(other, first), Rule(first, other))
        ]


@dataclass(frozen=True)
class RuleSet:
    """The few directed rules that the e-graph runs. Each is applicable."""

    gate_set: GateSet
    rules: tuple[Rule, ...]


def solve_parameters(pattern: Pattern) -> dict[str, Angle]:
    """Each parameter that a match determines, in terms of the matched angles a0, a1, ...

    The angles are numbered in the order they stand in the pattern. A parameter is determined by
    an angle in which it is the only unknown and has the coefficient 1 or -1.
    """
    angles = [angle for gate in pattern for angle in gate.params]
    solved: dict[str, Angle] = {}
    for _ in angles:
        for slot, angle in enumerate(angles):
            unknown = [term for term in angle.symbols if term[0] not in solved]
            if len(unknown) == 1 and abs(unknown[0][1]) == 1:
                name, sign = unknown[0]
                known = angle.substitute({**solved, name: Angle()})
                solved[name] = (Angle.of_symbol(f"a{slot}") - known) * int(sign)
    return solved
