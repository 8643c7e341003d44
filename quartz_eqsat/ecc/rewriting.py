"""What a set of rules can derive, as the e-graph would: forwards, with disjoint gates commuting.

This only decides which rules are worth keeping, so it may be approximate. Angles are integers
modulo a period, and each parameter stands for one arbitrary integer.
"""

from __future__ import annotations

import random
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.ruleset.rules import Pattern, Rule, angles_in

_HALF_TURN = 5040 << 40

Placed = tuple[str, tuple[int, ...]]  # A gate's name and qubits.
Shape = tuple[Placed, ...]
Step = tuple[str, tuple[int, ...], tuple[int, ...]]  # With its angles.
Steps = tuple[Step, ...]
Form = tuple[int, tuple[tuple[int, int], ...]]  # A constant, and (matched angle, factor) terms.


class _ConvexRun(NamedTuple):
    """A convex subcircuit in one of its orders, as indices, and its qubits by first use."""

    before: tuple[int, ...]
    inside: tuple[int, ...]
    after: tuple[int, ...]
    shape: Shape
    qubits: tuple[int, ...]


class _Compiled(NamedTuple):
    angles: tuple[Form, ...]
    rhs: tuple[tuple[str, tuple[int, ...], tuple[Form, ...]], ...]


class _Index:
    """Rules by the shape of their left side, and where each circuit shape has such a window."""

    def __init__(self) -> None:
        self.rules: dict[Shape, list[_Compiled]] = {}
        self._prefixes: set[Shape] = set()
        self._windows: dict[Shape, list[_ConvexRun]] = {}

    def add(self, rule: Rule) -> None:
        shape = tuple((gate.name, gate.qubits) for gate in rule.lhs)
        if shape not in self.rules:
            self._prefixes.update(shape[: end + 1] for end in range(len(shape)))
            self._windows.clear()
        self.rules.setdefault(shape, []).append(_compile(rule))

    def windows(self, shape: Shape) -> list[_ConvexRun]:
        if shape not in self._windows:
            self._windows[shape] = list(_windows(shape, self._prefixes, self.rules))
        return self._windows[shape]


class Deriver:
    """A growing set of applicable rules.

    Angles that differ by `turns` whole turns are taken as equal. A rule that shrinks one or two
    gates is a reduction: it is applied whenever it can be, and is not counted as a step. Nor is
    swapping the operands of a symmetric gate.
    """

    def __init__(self, turns: int = 1) -> None:
        self.visited = 0  # Circuits that rewrites have made: a measure of the work done.
        self._period = 2 * _HALF_TURN * turns
        self._rules = _Index()
        self._rules_and_hints = _Index()
        self._reductions = _Index()
        self._reduced: dict[Steps, Steps] = {}
        self._symmetric: set[str] = set()
        self._next: dict[tuple[Steps, int, bool], list[Steps]] = {}

    def add(self, rule: Rule) -> None:
        if len(rule.rhs) < len(rule.lhs) <= 2:
            self._insert(rule, self._reductions)
            self._reduced.clear()
        else:
            self._insert(rule, self._rules)
            self._insert(rule, self._rules_and_hints)

    def add_hint(self, rule: Rule) -> None:
        """A rule that is known to hold, and that `reach` uses only when asked."""
        self._insert(rule, self._rules_and_hints)

    def add_symmetry(self, name: str) -> bool:
        """Let a two-qubit gate's operands swap. False if they already could."""
        is_new = name not in self._symmetric
        self._symmetric.add(name)
        return is_new

    def steps(self, pattern: Pattern) -> Steps:
        """The circuit in this module's form, which is the same for every order of its DAG."""
        steps = [(g.name, g.qubits, tuple(map(self._value, g.params))) for g in pattern]
        return _sorted(steps, self._symmetric)

    def reduce(self, circuit: Steps) -> Steps:
        if circuit not in self._reduced:
            shorter = next(self._successors(circuit, self._reductions, len(circuit)), None)
            self._reduced[circuit] = circuit if shorter is None else self.reduce(shorter)
        return self._reduced[circuit]

    def reach(
        self, start: Pattern, depth: int, max_length: int, hints: bool = False
    ) -> Iterator[Steps]:
        """Each circuit up to `depth` rewrites away, nearest first, never passing `max_length`."""
        rules = self._rules_and_hints if hints else self._rules
        frontier = [self.reduce(self.steps(start))]
        seen = set(frontier)
        yield from frontier
        for _ in range(depth):
            found = []
            for circuit in frontier:
                key = (circuit, max_length, hints)
                if key not in self._next:
                    self._next[key] = list(
                        map(self.reduce, self._successors(circuit, rules, max_length))
                    )
                for successor in self._next[key]:
                    if successor not in seen:
                        seen.add(successor)
                        found.append(successor)
                        yield successor
            frontier = found

    def _insert(self, rule: Rule, index: _Index) -> None:
        self._next.clear()
        forms = [
            [gate, gate._replace(qubits=gate.qubits[::-1])][: 1 + (gate.name in self._symmetric)]
            for gate in rule.lhs
        ]
        for lhs in product(*forms):
            index.add(Rule(lhs, rule.rhs).renamed())

    def _successors(self, circuit: Steps, rules: _Index, max_length: int) -> Iterator[Steps]:
        for window in rules.windows(tuple([step[:2] for step in circuit])):
            angles = [angle for index in window.inside for angle in circuit[index][2]]
            room = max_length - len(circuit) + len(window.inside)
            for rule in rules.rules[window.shape]:
                if len(rule.rhs) <= room and self._compute(rule.angles, angles) == angles:
                    result = [circuit[index] for index in window.before]
                    for name, qubits, forms in rule.rhs:
                        operands = tuple([window.qubits[qubit] for qubit in qubits])
                        result.append((name, operands, tuple(self._compute(forms, angles))))
                    result += [circuit[index] for index in window.after]
                    self.visited += 1
                    yield _sorted(result, self._symmetric)

    def _compute(self, forms: Iterable[Form], angles: Sequence[int]) -> list[int]:
        values = []
        for total, terms in forms:
            for slot, factor in terms:
                total += factor * angles[slot]
            values.append(total % self._period)
        return values

    def _value(self, angle: Angle) -> int:
        terms = [int(factor) * _arbitrary(name) for name, factor in angle.symbols]
        return (_constant(angle) + sum(terms)) % self._period


@cache
def _arbitrary(name: str) -> int:
    return random.Random(name).getrandbits(64)


def _compile(rule: Rule) -> _Compiled:
    rule = rule.over_matched_angles()
    rhs = tuple((gate.name, gate.qubits, tuple(map(_form, gate.params))) for gate in rule.rhs)
    return _Compiled(tuple(map(_form, angles_in(rule.lhs))), rhs)


def _form(angle: Angle) -> Form:
    return _constant(angle), tuple((int(name[1:]), int(c)) for name, c in angle.symbols)


def _constant(angle: Angle) -> int:
    return angle.num * _HALF_TURN // angle.den


def _sorted(circuit: Sequence[Step], symmetric: Container[str]) -> Steps:
    """The gates layer by layer, each as early as it can be."""
    depth: dict[int, int] = {}
    layered = []
    for step in circuit:
        qubits = step[1]
        if len(qubits) == 1:
            layer = depth[qubits[0]] = depth.get(qubits[0], 0) + 1
        else:
            layer = 1 + max([depth.get(qubit, 0) for qubit in qubits])
            for qubit in qubits:
                depth[qubit] = layer
            if step[0] in symmetric and qubits[0] > qubits[1]:
                step = (step[0], qubits[::-1], step[2])
        layered.append((layer, step))
    return tuple([step for _, step in sorted(layered)])


def _windows(
    shape: Shape, prefixes: Container[Shape], wanted: Container[Shape]
) -> Iterator[_ConvexRun]:
    """Every run of gates with a wanted shape that is consecutive in some order of the circuit."""
    indices = range(len(shape))
    wires = [sum(1 << qubit for qubit in qubits) for _, qubits in shape]
    needs = [sum([1 << i for i in range(j) if wires[i] & wires[j]]) for j in indices]
    # A mask of the gates that have run, then the window so far: its gates, shape and qubits.
    pending: list[tuple[int, tuple[int, ...], Shape, tuple[int, ...]]] = [(0, (), (), ())]
    starts, emitted = {0}, set()
    while pending:
        done, inside, prefix, used = pending.pop()
        for index in indices:
            if done >> index & 1 or needs[index] & ~done:
                continue
            further, longer = done | 1 << index, (*inside, index)
            if not inside and further not in starts:
                starts.add(further)
                pending.append((further, (), (), ()))
            name, operands = shape[index]
            qubits = used + tuple([qubit for qubit in operands if qubit not in used])
            found = (*prefix, (name, tuple(map(qubits.index, operands))))
            if found in prefixes:
                pending.append((further, longer, found, qubits))
                if found in wanted and longer not in emitted:
                    emitted.add(longer)
                    before = tuple([i for i in indices if done >> i & 1 and i not in inside])
                    after = tuple([i for i in indices if not further >> i & 1])
                    yield _ConvexRun(before, longer, after, found, qubits)
