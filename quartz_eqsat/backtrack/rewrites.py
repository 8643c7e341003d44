"""What the rules of a shape make of the angles that were matched, and at what cost."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from quartz_eqsat.backtrack.index import RuleShape, ShapeMatch
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate, is_scalar
from quartz_eqsat.circuit.gateset import GateSet
from quartz_eqsat.egraph.replacement import checked_phase
from quartz_eqsat.problem.cost import Cost, Score
from quartz_eqsat.ruleset.rules import Pattern, Rule, angles_in

_MAX_REMEMBERED = 60_000


@dataclass(eq=False, slots=True)
class RuleInstance:
    """A rule at given angles, on the qubits of its shape's outline."""

    old: Pattern
    new: Pattern
    change: Score
    phase: Angle | None = None  # Found by simulation, when the rewrite is first used.


class _RightSides(NamedTuple):
    """Right sides over the matched angles a0, a1, ..., valid if all the conditions are zero.

    A condition comes with whether whole turns may be ignored in it.
    """

    conditions: tuple[tuple[Angle, bool], ...]
    right_sides: list[Pattern]


class Instantiator:
    """Remembers its answers, since a circuit repeats few combinations of angles."""

    def __init__(self, gate_set: GateSet, cost: Cost) -> None:
        self._gate_set, self._cost = gate_set, cost
        self._forms: dict[RuleShape, list[_RightSides]] = {}
        self._rewrites: dict[tuple[object, ...], list[RuleInstance]] = {}
        self._remembered = 0
        types = gate_set.gates.values()
        self._periodic = {kind.name for kind in types if kind.has_period(1)}
        self._vanishing = {k.name for k in types if is_scalar(k.matrix(*[0.0] * k.num_params))}

    def rewrites(self, match: ShapeMatch) -> list[RuleInstance]:
        key = (match.shape, *[node.gate.params for node in match.nodes])
        known = self._rewrites.get(key)
        if known is None:
            if self._remembered >= _MAX_REMEMBERED:
                self._rewrites.clear()
                self._remembered = 0
            known = self._rewrites[key] = self._evaluate(match)
            self._remembered += 1 + len(known)
        return known

    def phase_of(self, rewrite: RuleInstance) -> Angle:
        """Old gates are `exp(i phase)` times the new. Raises `CheckError` for a false rule."""
        if rewrite.phase is None:
            rewrite.phase = checked_phase(rewrite.old, rewrite.new, self._gate_set.gates)
        return rewrite.phase

    def _evaluate(self, match: ShapeMatch) -> list[RuleInstance]:
        shape, nodes = match
        if shape not in self._forms:
            self._forms[shape] = self._solve(shape)
        old = tuple(
            Gate(*part, n.gate.params) for part, n in zip(shape.outline, nodes, strict=True)
        )
        angles = {f"a{i}": a for i, a in enumerate(angles_in(old))}
        results: dict[Pattern, None] = {}
        for conditions, right_sides in self._forms[shape]:
            differences = ((c.substitute(angles), periodic) for c, periodic in conditions)
            if not any(d.wrap()[0] if periodic else d for d, periodic in differences):
                results.update((self._bind(side, angles), None) for side in right_sides)
        return [
            RuleInstance(old, new, estimate_change(self._cost, old, new))
            for new in results
            if new != old and all(gate in self._gate_set for gate in new)
        ]

    def _bind(self, pattern: Pattern, angles: dict[str, Angle]) -> Pattern:
        """Concrete gates, with their angles wrapped and without rotations by zero."""
        gates = []
        for gate in pattern:
            if gate.params:
                params = tuple(angle.substitute(angles) for angle in gate.params)
                gate = gate._replace(params=params)
                if gate.name in self._periodic:
                    wrapped = gate._replace(params=tuple(angle.wrap()[0] for angle in params))
                    gate = wrapped if wrapped in self._gate_set or not any(wrapped.params) else gate
                if gate.name in self._vanishing and not any(gate.params):
                    continue
            gates.append(gate)
        return tuple(gates)

    def _solve(self, shape: RuleShape) -> list[_RightSides]:
        forms: dict[tuple[tuple[Angle, bool], ...], dict[Pattern, None]] = {}
        for stated in filter(Rule.is_applicable, shape.rules):
            rule = stated.over_matched_angles().renumbered()
            slots = [(a, gate.name in self._periodic) for gate in rule.lhs for a in gate.params]
            differences = [
                (angle - Angle.of_symbol(f"a{index}"), periodic)
                for index, (angle, periodic) in enumerate(slots)
            ]
            forms.setdefault(tuple(d for d in differences if d[0]), {})[rule.rhs] = None
        return [_RightSides(conditions, list(sides)) for conditions, sides in forms.items()]


def estimate_change(cost: Cost, old: Sequence[Gate], new: Sequence[Gate]) -> Score:
    """Exact, except that depth is not a sum over gates and counts here as unchanged."""
    if cost.kind == "depth":
        return 0.0, len(new) - len(old)
    measure = sum(map(cost.price, new)) - sum(map(cost.price, old))
    return round(measure, 12), len(new) - len(old)
