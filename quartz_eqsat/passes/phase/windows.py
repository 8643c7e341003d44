"""Resynthesis of cx networks, a few wires at a time, for rotations by any angle.

The rotations are lifted out first. A window then has only to keep its linear map, and to show
those parities that need a rotation and appear nowhere else in the circuit.
"""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from quartz_eqsat.algebra.gf2 import Cx
from quartz_eqsat.algebra.parities import Label, Parities, linear, signed, unit_labels
from quartz_eqsat.circuit.angle import ZERO, Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.local.merge import with_rotations
from quartz_eqsat.passes.phase.networks import ParityRanking, Route, search

_REMEMBERED = 50_000
_REACH = 200  # How far along the gate list a window may extend.
_WIRES = (5, 11)
_MOST_CX = 28
_WIDTH = 24
_RANKINGS = tuple(
    ParityRanking(slope=slope, homing=homing)
    for slope in (0.3, 0.6, 1.0)
    for homing in ((0.05, 0.2), (0.15, 0.3))
)


class _LabelledGate(NamedTuple):
    """A gate other than rz, and the parities that it leaves on its wires."""

    gate: Gate
    labels: tuple[Label, ...]


class _CxWindow(NamedTuple):
    """A run of steps in three parts, and the wires that would let more of them inside."""

    before: list[_LabelledGate]
    inside: list[_LabelledGate]
    after: list[_LabelledGate]
    wanted: list[int]


@dataclass(frozen=True)
class _NetworkFinder:
    """Beam searches with a memory: the same few routes come up again and again."""

    rng: random.Random
    deadline: Deadline
    found: dict[Route, list[list[Cx] | None]] = field(default_factory=dict)

    def network(self, route: Route, limit: int) -> list[Cx] | None:
        """One of the shortest networks known, after a new search that is ever less likely."""
        if len(self.found) > _REMEMBERED:
            self.found.clear()
        tries = self.found.setdefault(route, [])
        if self.rng.random() * (1 + 2 * len(tries) ** 2) < 1:
            ranking = self.rng.choice(_RANKINGS)
            tries.append(search(route, ranking, _WIDTH, limit, self.rng, self.deadline))
        fitting = [network for network in tries if network is not None and len(network) <= limit]
        self.rng.shuffle(fitting)
        return min(fitting, key=len, default=None)


def reroute(body: Body, windows: int, rng: random.Random, deadline: Deadline) -> Body:
    """An equal body with no more cx, after trying so many windows."""
    start, steps, angles = _lift(body)
    shown = Counter(start) + Counter(label for step in steps for label in _made(step))
    finder = _NetworkFinder(rng, deadline)
    for _ in range(windows):
        if not steps or deadline.expired():
            break
        first = rng.randrange(len(steps))
        before, old, after, _ = _window(steps[first : first + _REACH], rng)
        made = Counter(step.labels[1] for step in old)
        needed = {label for label, n in made.items() if shown[label] == n and label in angles}
        if (new := _resynthesise(old, needed, finder)) is not None:
            shown.subtract(made)
            shown.update(step.labels[1] for step in new)
            steps[first : first + len(before) + len(old) + len(after)] = before + new + after
    # The steps have changed order, and new variables must keep the names that they had.
    names = [label for gate, labels in steps if gate.name not in ("cx", "x") for label in labels]
    held = Parities(range(body.num_wires), iter(start + names))
    gates = with_rotations([step.gate for step in steps], held, angles)
    return Body(gates, body.num_wires, body.phase)


def _made(step: _LabelledGate) -> tuple[Label, ...]:
    return step.labels[1:] if step.gate.name == "cx" else step.labels


def _lift(body: Body) -> tuple[list[Label], list[_LabelledGate], dict[Label, Angle]]:
    """The wires' first parities, the gates other than rz, and the angle on each parity."""
    labels, steps = Parities(range(body.num_wires)), []
    start = list(labels.values())
    angles: dict[Label, Angle] = {}
    for gate in body.gates:
        name, wires, params = gate
        if name == "rz":
            label = labels[wires[0]]
            angles[linear(label)] = angles.get(linear(label), ZERO) + signed(params[0], label)
            continue
        labels.apply(gate)
        steps.append(_LabelledGate(gate, tuple([linear(labels[wire]) for wire in wires])))
    return start, steps, {label: angle for label, angle in angles.items() if angle}


def _window(steps: Sequence[_LabelledGate], rng: random.Random) -> _CxWindow:
    """Start with the first gate's wires, and add those of early gates that were in the way."""
    most = rng.randint(*_WIRES)
    wires = set(steps[0].gate.qubits)
    window = _take(steps, wires)
    while len(wires) < most and len(window.inside) < _MOST_CX and window.wanted:
        wires.add(window.wanted[min(len(window.wanted) - 1, int(rng.expovariate(0.7)))])
        window = _take(steps, wires)
    return window


def _take(steps: Sequence[_LabelledGate], wires: set[int]) -> _CxWindow:
    """Gather cx on `wires`. Gates trade places only if that changes no parity that is shown."""
    window = _CxWindow([], [], [], [])
    changed: set[int] = set()  # By the gates inside the window or after it.
    touched: set[int] = set()
    changed_after: set[int] = set()
    touched_after: set[int] = set()
    for step in steps:
        name, qubits, _ = step.gate
        written = qubits[1:] if name == "cx" else qubits
        place = window.after
        if changed.isdisjoint(qubits) and touched.isdisjoint(written):
            place = window.before
        if name == "cx" and qubits[0] not in changed_after and qubits[1] not in touched_after:
            if wires.issuperset(qubits):
                place = window.inside
            elif place is window.after and not wires.isdisjoint(qubits):
                window.wanted.append(qubits[qubits[0] in wires])
        place.append(step)
        if place is not window.before:
            changed.update(written)
            touched.update(qubits)
        if place is window.after:
            changed_after.update(written)
            touched_after.update(qubits)
        if wires <= touched_after or len(window.inside) == _MOST_CX:
            break
    return window


def _resynthesise(
    old: list[_LabelledGate], needed: set[Label], finder: _NetworkFinder
) -> list[_LabelledGate] | None:
    """A network that is no longer than `old`, if the search finds one."""
    labels: dict[int, Label] = {}
    for gate, (control, made) in old:
        labels.setdefault(gate.qubits[0], control)
        labels.setdefault(gate.qubits[1], control ^ made)
    wires = list(labels)
    held = Parities(wires, unit_labels())
    stops = set()
    for gate, (_, made) in old:
        held.apply(gate)
        if made in needed:
            stops.add(held[gate.qubits[1]] >> 1)
    final = [label >> 1 for label in held.values()]
    stops.difference_update(final)
    if len(old) <= len(stops) + sum(row != 1 << i for i, row in enumerate(final)):
        return None
    route = Route(tuple((stop,) for stop in sorted(stops)), tuple(final))
    network = finder.network(route, len(old))
    if network is None:
        return None
    new = []
    for control, target in ((wires[c], wires[t]) for c, t in network):
        labels[target] ^= labels[control]
        new.append(_LabelledGate(Gate("cx", (control, target)), (labels[control], labels[target])))
    return new
