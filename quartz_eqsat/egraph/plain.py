"""A walk over circuits in any gate set, in which every gate has its place."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import log
from random import Random

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body, Coupling
from quartz_eqsat.circuit.counts import is_t_like
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.wires import finish_times
from quartz_eqsat.egraph.angles import MAX_ATOMS, AngleCode
from quartz_eqsat.egraph.atlas import Atlas
from quartz_eqsat.egraph.replacement import checked_phase, decode_window
from quartz_eqsat.egraph.saturation import Window
from quartz_eqsat.egraph.windows import gather, opaque_mask
from quartz_eqsat.problem.cost import Prices, Score, rounded
from quartz_eqsat.ruleset.rules import RuleSet

# (wires, written wires, gate, energy, true price). An unknown gate has no energy.
Node = tuple[int, int, Gate, float, float]

_GATES_PER_LAYER = 4.0  # When depth is the cost, the gates that a walk gives to save one layer.
_SLACK = 1.5  # The most energy in gates for which it looks at the depth at all.
_HUGE = 100.0  # Adding to a float angle above this would lose digits.


@dataclass(frozen=True)
class PathTimes:
    """For depth: how long gates take, and the longest paths into and out of each wire."""

    durations: Mapping[str, float]
    heads: Mapping[int, float]
    tails: Mapping[int, float]

    @classmethod
    def of(
        cls,
        gates: Sequence[Gate],
        start: int,
        end: int,
        wires: list[int],
        durations: Mapping[str, float],
    ) -> PathTimes:
        """For `gates[start:end]` on these wires, numbered from 0."""

        def times(side: Sequence[Gate]) -> dict[int, float]:
            finished = finish_times(side, durations)
            return {index: finished.get(wire, 0.0) for index, wire in enumerate(wires)}

        return cls(durations, times(gates[:start]), times(gates[end:][::-1]))

    def paths(self, nodes: list[Node]) -> list[float]:
        """The longest path of the whole circuit that leaves these gates on each wire."""
        times = finish_times([node[2] for node in nodes], self.durations, dict(self.heads))
        return [times[wire] + tail for wire, tail in self.tails.items()]

    def energy(self, nodes: list[Node]) -> float:
        """The mean gives a slope where the maximum alone is flat."""
        paths = self.paths(nodes)
        layer = max(self.durations.values(), default=1.0) or 1.0
        return (max(paths) + sum(paths) / len(paths)) / 2 / layer


@dataclass
class _PlainCircuit:
    nodes: list[Node]
    phase: Angle

    def copy(self) -> _PlainCircuit:
        return _PlainCircuit(self.nodes[:], self.phase)


def plain_atlas(rule_set: RuleSet, prices: Prices) -> Atlas:
    code = AngleCode.of(rule_set.gate_set)
    return Atlas(
        rule_set,
        lambda gate: prices.energy[gate[0]][not code.is_clifford(gate[2])],
        lambda window: window,
    )


def code_window(gates: Sequence[Gate], code: AngleCode) -> tuple[Window, list[int], list[Angle]]:
    """The gates with qubits and atoms numbered as they appear, and what the numbers stand for."""
    wires: dict[int, int] = {}
    atoms: dict[Angle, int] = {}
    window = [
        (
            name,
            tuple([wires.setdefault(qubit, len(wires)) for qubit in qubits]),
            tuple([code.encode(angle, atoms) for angle in params]) if params else (),
        )
        for name, qubits, params in gates
    ]
    return tuple(window), list(wires), list(atoms)


class PlainWalk:
    def __init__(
        self, body: Body, atlas: Atlas, prices: Prices, coupling: Coupling, timing: PathTimes | None
    ) -> None:
        self._atlas, self._prices, self._coupling, self._timing = atlas, prices, coupling, timing
        self._gate_set, self._width = atlas.gate_set, body.num_wires
        self._code = AngleCode.of(atlas.gate_set)
        widest = max(gate.num_qubits for gate in atlas.gate_set.gates.values())
        self._narrowest = min(2 * widest - 2, 5)
        self._phases: dict[tuple[tuple[Gate, ...], tuple[Gate, ...]], Angle] = {}
        self.state = _PlainCircuit([self._node(gate) for gate in body.gates], body.phase)
        self.replacements = 0

    def __len__(self) -> int:
        return len(self.state.nodes)

    def body(self) -> Body:
        return Body([node[2] for node in self.state.nodes], self._width, self.state.phase)

    def score(self) -> Score:
        nodes = self.state.nodes
        total = max(self._timing.paths(nodes)) if self._timing else sum([n[4] for n in nodes])
        return rounded(total), len(nodes)

    def step(self, count: int, temperature: float, zone: tuple[float, float], rng: Random) -> None:
        random, propose = rng.random, self._atlas.propose
        nodes, timing = self.state.nodes, self._timing
        depth = timing.energy(nodes) if timing else 0.0
        for _ in range(count):
            if not nodes:
                return
            seed = int((zone[0] + zone[1] * random()) * len(nodes)) % len(nodes)
            if not nodes[seed][3]:
                continue
            before, window, after, start = gather(nodes, seed, self._narrowest, random)
            old = tuple([node[2] for node in window])
            key, wires, atoms = code_window(old, self._code)
            if len(atoms) > MAX_ATOMS or not (proposal := propose(key, random)):
                continue
            entry, choice = proposal
            allowed = -temperature * log(1.0 - random()) - entry.extras[choice]
            if allowed < (-_SLACK if timing else 0):
                continue
            new = tuple(decode_window(entry.paths[choice], self._code, atoms, wires))
            if not all(map(self._fits, new)):
                continue
            end = start + len(before) + len(window) + len(after)
            stretch = [*before, *map(self._node, new), *after]
            if timing:
                new_depth = timing.energy(nodes[:start] + stretch + nodes[end:])
                if (new_depth - depth) * _GATES_PER_LAYER > allowed:
                    continue
                depth = new_depth
            if (phase := self._phases.get((old, new))) is None:
                phase = self._phases[old, new] = checked_phase(old, new, self._gate_set.gates)
            nodes[start:end] = stretch
            self.state.phase = (self.state.phase + phase).wrap()[0]
            self.replacements += 1

    def _fits(self, gate: Gate) -> bool:
        return gate in self._gate_set and (
            self._coupling is None or len(gate.qubits) != 2 or gate.qubits in self._coupling
        )

    def _node(self, gate: Gate) -> Node:
        name, qubits, _ = gate
        if name not in self._gate_set.gates or any(abs(a.rest) > _HUGE for a in gate.params):
            mask = opaque_mask(qubits, self._width)
            return mask, mask, gate, 0.0, 0.0
        wires = sum([1 << qubit for qubit in qubits])
        written = sum([1 << qubits[operand] for operand in self._atlas.writes[name]])
        column = is_t_like(gate)
        prices = self._prices
        return wires, written, gate, prices.energy[name][column], prices.true[name][column]
