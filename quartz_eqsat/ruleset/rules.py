"""Symbolic circuits, their equivalence classes, and directed rules between them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.gateset import GateSet
from quartz_eqsat.circuit.pattern import symbols_in

# Gates on qubits 0, 1, ... whose angles are integer combinations of the symbols p0, p1, ...
# plus a rational multiple of pi.
Pattern = tuple[Gate, ...]


@dataclass(frozen=True)
class Rule:
    """For all angles and distinct qubits, `lhs` equals `rhs` up to a global phase."""

    lhs: Pattern
    rhs: Pattern

    @property
    def gates(self) -> Pattern:
        return self.lhs + self.rhs

    def is_applicable(self) -> bool:
        """Whether a match of `lhs` fixes every qubit and angle of `rhs`."""
        solved = _solve_parameters(self.lhs)
        qubits = {qubit for gate in self.lhs for qubit in gate.qubits}
        return (
            bool(self.lhs)
            and all(qubits.issuperset(gate.qubits) for gate in self.rhs)
            and all(name in solved for name in symbols_in(self.gates))
        )

    def over_matched_angles(self) -> Rule:
        """With a0, a1, ..., the angles of a match in their order, in place of the parameters."""
        solved = _solve_parameters(self.lhs)
        return Rule(substituted(self.lhs, solved), substituted(self.rhs, solved))

    def renumbered(self) -> Rule:
        """With its qubits numbered as they first appear."""
        numbers: dict[int, int] = {}
        gates = tuple(
            Gate(name, tuple([numbers.setdefault(q, len(numbers)) for q in qubits]), params)
            for name, qubits, params in self.gates
        )
        return Rule(gates[: len(self.lhs)], gates[len(self.lhs) :])

    def renamed(self) -> Rule:
        """The same for all rules that differ only in the names of their qubits and parameters."""
        names = self.new_names()
        return Rule(substituted(self.lhs, names), substituted(self.rhs, names)).renumbered()

    def new_names(self) -> dict[str, Angle]:
        """Numbers the parameters as they first appear, and gives each a plus sign there."""
        names: dict[str, Angle] = {}
        for angle in angles_in(self.gates):
            for name, coefficient in angle.symbols:
                if name not in names:
                    fresh = Angle.of_symbol(f"p{len(names)}")
                    names[name] = fresh if coefficient > 0 else -fresh
        return names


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


def angles_in(gates: Iterable[Gate]) -> list[Angle]:
    return [angle for gate in gates for angle in gate.params]


def substituted(gates: Iterable[Gate], values: Mapping[str, Angle]) -> Pattern:
    return tuple(
        Gate(name, qubits, params and tuple([angle.substitute(values) for angle in params]))
        for name, qubits, params in gates
    )


def _solve_parameters(pattern: Pattern) -> dict[str, Angle]:
    """Each parameter that a match determines, in terms of the matched angles a0, a1, ...

    The angles are numbered in the order they stand in the pattern. A parameter is determined by
    an angle in which it is the only unknown and has the coefficient 1 or -1.
    """
    angles = angles_in(pattern)
    solved: dict[str, Angle] = {}
    for _ in angles:
        for slot, angle in enumerate(angles):
            unknown = [term for term in angle.symbols if term[0] not in solved]
            if len(unknown) == 1 and abs(unknown[0][1]) == 1:
                name, sign = unknown[0]
                known = angle.substitute({**solved, name: Angle()})
                solved[name] = (Angle.of_symbol(f"a{slot}") - known) * int(sign)
    return solved
