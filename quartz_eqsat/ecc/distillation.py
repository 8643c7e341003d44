"""Distillation: the few directed rules that reach an ECC set's transformations in a few steps.

Candidates are taken from small to large, and one is kept only if those kept so far cannot derive
it. A candidate whose two sides can already meet is a mere shortcut, and waits behind larger ones.
Any other states a new fact. An e-graph cannot insert a cancelling pair of gates, so a new fact
also brings its splits: the same equation with end gates moved to the other side as inverses.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from itertools import count

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.gateset import GateSet
from quartz_eqsat.circuit.gateset_file import generic_gate
from quartz_eqsat.circuit.pattern import find_phase, symbols_in
from quartz_eqsat.ecc.rewriting import Deriver, Steps
from quartz_eqsat.ruleset.rules import EccSet, Pattern, Rule, RuleSet, angles_in

_GROWTH = 2  # One inserted pair a rule, or a pair on each qubit of a lone gate.
_SPLIT_STEPS = 2  # A new fact is wanted close at hand in all its forms.
_SHORTCUT_DELAY = 2  # In gates, less one for each parameter: a general shortcut is used more.


@dataclass(frozen=True)
class Distillation:
    """A derivation has at most `steps` rewrites, and `slack` more gates than the longer side.

    Cancelling or merging two neighbours is not counted as a step. Selection ends at `max_rules`,
    or when it has looked at `max_circuits` circuits, which bounds its time.
    """

    max_rules: int = 150
    steps: int = 3
    slack: int = 2
    max_circuits: float = math.inf


class _Kind(IntEnum):
    SPLIT = 0
    GENERATED = 1
    SHORTCUT = 2


def select_rules(ecc: EccSet, settings: Distillation) -> RuleSet:
    """Applicable rules, smallest first. They follow from `ecc` but are not proved here."""
    turns = 1 if all(kind.has_period(1) for kind in ecc.gate_set.gates.values()) else 4
    deriver = Deriver(turns)
    splitter = _Splitter(ecc.gate_set, deriver, turns == 1)
    queue: list[tuple[tuple[int, ...], int, _Kind, Rule]] = []
    arrival = count()

    def offer(kind: _Kind, rules: Iterable[Rule]) -> None:
        for rule in rules:
            heapq.heappush(queue, (_rank(rule, kind), next(arrival), kind, rule))

    offer(_Kind.GENERATED, (r for r in ecc.transformations() if len(r.rhs) <= len(r.lhs)))
    kept: list[Rule] = []
    while queue and len(kept) < settings.max_rules and deriver.visited < settings.max_circuits:
        _, _, kind, rule = heapq.heappop(queue)
        if not _is_usable(rule) or _has_reducible_side(rule, deriver):
            continue
        if _only_swaps_operands(rule) and deriver.add_symmetry(rule.lhs[0].name):
            kept.append(rule.renamed())
            continue
        if _only_adds_gates(rule):
            deriver.add_hint(rule)
            continue
        steps = min(settings.steps, _SPLIT_STEPS) if kind is _Kind.SPLIT else settings.steps
        max_length = max(len(rule.lhs), len(rule.rhs)) + settings.slack
        reached = _reach_unless_derived(rule, deriver, steps, max_length)
        if reached is None:
            continue
        if kind is _Kind.GENERATED:
            room = max_length + 1  # The gates that a hint adds are there to be merged away.
            if not reached.isdisjoint(deriver.reach(rule.rhs, steps, room, hints=True)):
                offer(_Kind.SHORTCUT, [rule])
                continue
            offer(_Kind.SPLIT, splitter.splits(rule))
        kept.append(rule.renamed())
        deriver.add(kept[-1])
    return RuleSet(ecc.gate_set, tuple(kept))


def _rank(rule: Rule, kind: _Kind) -> tuple[int, ...]:
    """Small before large, and general before special, so that no instance precedes its rule."""
    gates = rule.gates
    angles = angles_in(gates)
    num_params = len(symbols_in(gates))
    # Lopsided rules wait, so that `rz(pi) rz(pi) = nothing` comes after merging.
    size = max(len(gates), 2 * len(rule.lhs) - 1)
    if kind is _Kind.SHORTCUT:
        size += max(0, _SHORTCUT_DELAY - num_params)
    growth = len(rule.rhs) - len(rule.lhs)
    return (
        size,
        len({qubit for gate in gates for qubit in gate.qubits}),
        -num_params,
        kind is _Kind.SHORTCUT,
        sum(len(gate.qubits) > 1 for gate in gates),
        sum(not angle.symbols for angle in angles),
        abs(growth),
        growth,
        sum(len(gate.qubits) for gate in rule.rhs) - sum(len(gate.qubits) for gate in rule.lhs),
        kind,
        sum(round(abs(c)) for angle in angles for _, c in angle.symbols),
    )


def _is_usable(rule: Rule) -> bool:
    """Applicable, with angles that stay exact modulo a period, and not growing too fast."""
    pairs = len(rule.lhs[0].qubits) if len(rule.lhs) == 1 else 1
    return (
        len(rule.rhs) - len(rule.lhs) <= _GROWTH * pairs
        and all(c == round(c) for angle in angles_in(rule.gates) for _, c in angle.symbols)
        and rule.is_applicable()
    )


def _has_reducible_side(rule: Rule, deriver: Deriver) -> bool:
    sides = (rule.lhs, rule.rhs)
    return any(len(deriver.reduce(deriver.steps(side))) < len(side) for side in sides)


def _only_swaps_operands(rule: Rule) -> bool:
    """Whether it says that a two-qubit gate is symmetric at all angles."""
    if len(rule.lhs) != 1 or len(rule.lhs[0].qubits) != 2:
        return False
    gate = rule.lhs[0]
    is_general = len(symbols_in([gate])) == len(gate.params)
    return is_general and rule.rhs == (gate._replace(qubits=gate.qubits[::-1]),)


def _only_adds_gates(rule: Rule) -> bool:
    """Such a rule would match everywhere and change nothing that was there."""
    remaining = iter(rule.rhs)
    return all(gate in remaining for gate in rule.lhs)


def _reach_unless_derived(
    rule: Rule, deriver: Deriver, steps: int, max_length: int
) -> set[Steps] | None:
    """What the left side reaches, or None if it reaches the right side or beats both sides."""
    goal, shorter = deriver.steps(rule.rhs), min(len(rule.lhs), len(rule.rhs))
    reached = set()
    for found in deriver.reach(rule.lhs, steps, max_length):
        if found == goal or len(found) < shorter:
            return None
        reached.add(found)
    return reached


class _Splitter:
    def __init__(self, gate_set: GateSet, deriver: Deriver, wrap: bool) -> None:
        self._gate_set, self._deriver, self._wrap = gate_set, deriver, wrap
        self._inverse = cache(self._find_inverse)
        self._seen: set[object] = set()

    def splits(self, rule: Rule) -> Iterator[Rule]:
        """The rule's splits in both directions, but for those that an earlier call gave."""
        pending = [rule]
        while pending:
            split = pending.pop().renamed()
            key = self._deriver.steps(split.lhs), self._deriver.steps(split.rhs)
            if key not in self._seen:
                self._seen.add(key)
                yield split
                pending += [Rule(split.rhs, split.lhs), *self._moves(split.lhs, split.rhs)]

    def _moves(self, lhs: Pattern, rhs: Pattern) -> Iterator[Rule]:
        for index, gate in enumerate(lhs):
            before, after = lhs[:index], lhs[index + 1 :]
            inverse = self._inverse(gate.name, gate.params)
            if inverse is None:
                continue
            moved, qubits = inverse._replace(qubits=gate.qubits), set(gate.qubits)
            if all(qubits.isdisjoint(other.qubits) for other in before):
                yield Rule(before + after, (moved, *rhs))
            if all(qubits.isdisjoint(other.qubits) for other in after):
                yield Rule(before + after, (*rhs, moved))

    def _find_inverse(self, name: str, params: tuple[Angle, ...]) -> Gate | None:
        """A single gate of the set: this one with its angles negated, or one without angles."""
        types = self._gate_set.gates
        gate = generic_gate(types[name])._replace(params=params)
        negated = tuple((-angle).wrap()[0] if self._wrap else -angle for angle in params)
        fixed = [generic_gate(kind) for kind in types.values() if not kind.num_params]
        for other in [gate._replace(params=negated), *fixed]:
            usable = other.qubits == gate.qubits and other in self._gate_set
            if usable and find_phase([gate, other], [], types) is not None:
                return other
        return None
