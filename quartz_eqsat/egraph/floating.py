"""A walk over {h, x, rz, cx} circuits in which rotations float.

A window carries only the rotations that have nowhere else to go, which leaves the e-graph far
more freedom. And a rotation that an alternative adds is free if its parity has one already.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from math import log, pi
from operator import itemgetter
from random import Random
from typing import NamedTuple

from quartz_eqsat.circuit.body import Body, Coupling
from quartz_eqsat.circuit.gates import STANDARD_GATES
from quartz_eqsat.egraph.angles import STEPS_IN_PI
from quartz_eqsat.egraph.atlas import Atlas
from quartz_eqsat.egraph.floating_moves import (
    ANY_ANGLE,
    WINDOW_CODE,
    Amount,
    ParityMove,
    amount_of,
    make_move,
    window_of,
)
from quartz_eqsat.egraph.parities import CX, NAMES, OPAQUE, H, Node, ParityCircuit
from quartz_eqsat.egraph.program import CodedGate
from quartz_eqsat.egraph.replacement import checked_phase, decode_window
from quartz_eqsat.egraph.windows import Cut, gather
from quartz_eqsat.problem.cost import Prices, Score, rounded
from quartz_eqsat.ruleset.rules import RuleSet

ABSORBED = 0.35  # Extraction discounts quarter turns so much, since many will be free.


class _View(NamedTuple):
    """A window as the atlas knows it, and what its wires, variables and angles are here."""

    key: tuple[int, ...]
    wires: list[int]
    variables: list[int]
    atoms: list[int]


def floating_atlas(rule_set: RuleSet, prices: Prices) -> Atlas:
    def hoped(gate: CodedGate) -> float:
        discount = ABSORBED if gate[2] and WINDOW_CODE.is_clifford(gate[2]) else 1
        return _energy(prices, gate) * discount

    return Atlas(rule_set, hoped, window_of)


def _energy(prices: Prices, gate: CodedGate) -> float:
    return prices.energy[gate[0]][not WINDOW_CODE.is_clifford(gate[2])]


class FloatingWalk:
    def __init__(self, body: Body, atlas: Atlas, prices: Prices, coupling: Coupling) -> None:
        self.state = ParityCircuit(body)
        self.replacements = 0
        self._atlas, self._prices, self._coupling = atlas, prices, coupling

    def __len__(self) -> int:
        return len(self.state.nodes)

    def body(self) -> Body:
        return self.state.body()

    def score(self) -> Score:
        state, prices = self.state, self._prices.true
        kinds, quarter = Counter(map(itemgetter(2), state.nodes)), state.quarter
        total = sum(prices[name][0] * kinds[kind] for kind, name in enumerate(NAMES))
        clifford, other = prices["rz"]
        total += clifford * len(state.angles)
        if other != clifford:
            total += (other - clifford) * sum(1 for a in state.angles.values() if a % quarter)
        return rounded(total), len(state.nodes) + len(state.angles)

    def step(self, count: int, temperature: float, zone: tuple[float, float], rng: Random) -> None:
        random, propose = rng.random, self._atlas.propose
        state, (zone_start, zone_length) = self.state, zone
        for _ in range(count):
            if not (nodes := state.nodes):
                return
            seed = int((zone_start + zone_length * random()) * len(nodes)) % len(nodes)
            if nodes[seed][2] == OPAQUE:
                continue
            cut = gather(nodes, seed, 2, random)
            view = self._view(cut[1], random)
            if not (proposal := propose(view.key, random)):
                continue
            entry, choice = proposal
            if (move := entry.prepared[choice]) is None:
                move = entry.prepared[choice] = make_move(
                    entry.window, entry.paths[choice], lambda gate: _energy(self._prices, gate)
                )
            change, shifted = self._effect(move, view) if move.shifts else (move.extra, {})
            if (change <= 0 or change <= -temperature * log(1.0 - random())) and (
                self._coupling is None or self._fits(move, view.wires, self._coupling)
            ):
                self._accept(move, cut, view, shifted)

    def _view(self, window: list[Node], random: Callable[[], float]) -> _View:
        state = self.state
        angles, quarter = state.angles, state.quarter
        wires: list[int] = []
        variables, made, last, parities, key = [1], [], [], [], []
        for _, _, kind, control, target, old, new in window:
            if control not in wires:
                wires.append(control)
                variables.append(old ^ new if kind == CX else old)
                last.append(0)
            if target not in wires:
                wires.append(target)
                variables.append(old)
                last.append(0)
            if kind == H:
                made.append(new)
            local = wires.index(target)
            last[local] = parity = new >> 1
            parities.append(parity)
            key.append(kind << 9 | wires.index(control) << 6 | local << 3)
        atoms = []
        for index, parity in enumerate(parities):
            if parity in angles and parities.index(parity) == index:
                stuck = parity not in last and state.places[parity] == parities.count(parity)
                angle = -angles[parity] if window[index][6] & 1 else angles[parity]
                if not angle % quarter:
                    # Rules can remove a quarter turn, so it is worth showing even if it is free.
                    if stuck or random() < 0.5:
                        key[index] |= angle // quarter & 3
                elif stuck:
                    key[index] |= ANY_ANGLE
                    atoms.append(angle)
        return _View(tuple(key), wires, variables + made, atoms)

    def _effect(self, move: ParityMove, view: _View) -> tuple[float, dict[int, int]]:
        """The change in energy, and the new angle on each parity that the move shifts."""
        state, variables, (clifford, other) = self.state, view.variables, self._prices.energy["rz"]
        quarter, turn = state.quarter, state.turn
        change, shifted = move.extra, {}
        for indices, amount in move.shifts:
            parity = 0
            for index in indices:
                parity ^= variables[index]
            angle = self._value(amount, view.atoms)
            old = state.angles.get(parity >> 1, 0)
            new = shifted[parity >> 1] = old - angle if parity & 1 else old + angle
            if old:
                change -= other if old % quarter else clifford
            if new % turn:
                change += other if new % quarter else clifford
        return change, shifted

    def _value(self, amount: Amount, atoms: list[int]) -> int:
        angle = amount[0] * self.state.step
        for index, coefficient in amount[1]:
            angle += coefficient * atoms[index]
        return angle

    @staticmethod
    def _fits(move: ParityMove, wires: list[int], pairs: frozenset[tuple[int, int]]) -> bool:
        return all((wires[q[0]], wires[q[1]]) in pairs for _, q, _ in move.path if len(q) == 2)

    def _accept(
        self, move: ParityMove, cut: Cut[Node], view: _View, shifted: dict[int, int]
    ) -> None:
        if move.phase is None:
            old, new = (decode_window(side, WINDOW_CODE) for side in (move.window, move.path))
            phase = checked_phase(old, new, STANDARD_GATES)
            move.phase = round(float(phase) / pi * STEPS_IN_PI)
        self.replacements += 1
        self.state.phase += move.phase
        if move.gates is None:
            self._rebuild(move, cut, view)
            return
        state, (before, window, after, start) = self.state, cut
        places, (_, wires, variables, _) = state.places, view
        end = start + len(before) + len(window) + len(after)
        for node in window:
            places[parity := node[6] >> 1] -= 1
            if not places[parity]:
                del places[parity]
        held = variables[1 : 1 + len(wires)]
        for kind, control, target, indices in move.gates:
            entered = held[target]
            if kind == H:
                left = 0
                for index in indices:
                    left ^= variables[index]
            else:
                left = entered ^ held[control] if kind == CX else entered ^ 1
            held[target] = left
            places[left >> 1] = places.get(left >> 1, 0) + 1
            control, target = wires[control], wires[target]
            written = 1 << target
            before.append((1 << control | written, written, kind, control, target, entered, left))
        state.nodes[start:end] = before + after
        for parity, angle in shifted.items():
            state.set_angle(parity, angle)

    def _rebuild(self, move: ParityMove, cut: Cut[Node], view: _View) -> None:
        """Write the circuit out with the move made, and work out every parity again."""
        state, (before, window, after, start) = self.state, cut
        end = start + len(before) + len(window) + len(after)
        index = -1
        for _, _, codes in move.window:
            if codes:
                parity, angle = window[index][6], self._value(amount_of(codes[0]), view.atoms)
                pinned = -angle if parity & 1 else angle
                state.set_angle(parity >> 1, state.angles[parity >> 1] - pinned)
            else:
                index += 1
        gates = state.write(state.nodes[:start] + before, state.angles)
        for name, qubits, codes in move.path:
            codes = codes and (self._value(amount_of(codes[0]), view.atoms),)
            gates.append((name, tuple([view.wires[qubit] for qubit in qubits]), codes))
        held = {node[4]: node[6] for node in window}.items()
        state.load(gates + state.write(after + state.nodes[end:], state.angles, held))
