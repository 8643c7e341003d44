"""A walk over {h, x, rz, cx} circuits in which rotations have no fixed place.

A rotation can stand wherever some wire holds its parity. So the walk keeps only the h, x and cx
gates in order, with a table of the angle on each parity. A window then carries just the
rotations that have nowhere else to go, which leaves the e-graph far more freedom.
"""

from __future__ import annotations

from collections.abc import Iterable
from math import log
from random import Random

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body, Coupling
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.egraph.angles import STEPS_IN_PI, AngleCode, count_atoms
from quartz_eqsat.egraph.atlas import Atlas
from quartz_eqsat.egraph.floating_moves import (
    ANY_ANGLE,
    CX,
    NAMES,
    WINDOW_CODE,
    Amount,
    H,
    Move,
    X,
    amount_of,
    make_move,
)
from quartz_eqsat.egraph.prices import Prices
from quartz_eqsat.egraph.program import CodedGate
from quartz_eqsat.egraph.replacement import checked_phase, decode_window
from quartz_eqsat.egraph.windows import gather

# (wires, written wire, kind, control, target, target's parity before, target's parity after).
# A parity has one bit for each input and each h, and bit 0 for negation. The tables are keyed
# by the parity without that bit.
Node = tuple[int, int, int, int, int, int, int]
State = tuple[list[Node], dict[int, int], dict[int, int], int, float]


class FloatingWalk:
    """One region's circuit, changed in place. The region holds only h, x, rz and cx."""

    def __init__(self, body: Body, atlas: Atlas, prices: Prices, coupling: Coupling) -> None:
        self.checked = 0
        self._atlas, self._prices, self._coupling = atlas, prices, coupling
        self._width, self._first_phase = body.num_wires, body.phase
        angles = {angle for gate in body.gates for angle in gate.params}
        # Modulo two turns, since one turn of rz is worth a global phase of pi.
        self._code = code = AngleCode(2, count_atoms(angles), 24)
        self._modulus, self._turn = code.modulus, code.modulus // 2
        self._quarter, self._step = code.modulus // 8, code.step
        atoms: dict[Angle, int] = {}
        codes = {angle: code.encode(angle, atoms) for angle in angles}
        self._atoms = list(atoms)
        self._phase = 0  # In steps of pi.
        self._load([(g.name, g.qubits, tuple(codes[a] for a in g.params)) for g in body.gates])

    def __len__(self) -> int:
        return len(self._nodes)

    def save(self) -> State:
        return self._nodes[:], self._angles.copy(), self._places.copy(), self._phase, self.energy

    def restore(self, state: State) -> None:
        """Takes over `state`, which cannot be used again."""
        self._nodes, self._angles, self._places, self._phase, self.energy = state

    def body(self) -> Body:
        gates, phase = [], self._first_phase + Angle.of_pi(self._phase, STEPS_IN_PI)
        for name, qubits, codes in self._unload():
            if codes:
                angle, odd = self._code.decode(codes[0], self._atoms).wrap()
                phase += Angle(odd)
                if angle:
                    gates.append(Gate(name, qubits, (angle,)))
            else:
                gates.append(Gate(name, qubits))
        return Body(gates, self._width, phase)

    def step(self, count: int, temperature: float, zone: tuple[float, float], rng: Random) -> None:
        """Try `count` windows that start in `zone`, a (start, length) share of the circuit."""
        random, entries, wanted = rng.random, self._atlas.entries, self._atlas.wanted
        quarter, modulus = self._quarter, self._modulus
        zone_start, zone_length = zone
        for _ in range(count):
            nodes, angles, places = self._nodes, self._angles, self._places
            if not nodes:
                return
            seed = int((zone_start + zone_length * random()) * len(nodes)) % len(nodes)
            before, window, after, start = gather(nodes, seed, random)

            wires: list[int] = []
            variables, made, held, parities, key = [1], [], [], [], []
            for _, _, kind, control, target, old, new in window:
                if control not in wires:
                    wires.append(control)
                    variables.append(old ^ new if kind == CX else old)
                    held.append(0)
                if target not in wires:
                    wires.append(target)
                    variables.append(old)
                    held.append(0)
                if kind == H:
                    made.append(new)
                local = wires.index(target)
                held[local] = new >> 1
                parities.append(new >> 1)
                key.append(kind << 9 | wires.index(control) << 6 | local << 3)
            pinned, atoms = [], []
            for index, parity in enumerate(parities):
                if parity in angles and parity not in pinned:
                    angle = -angles[parity] if window[index][6] & 1 else angles[parity]
                    stuck = parity not in held and places[parity] == parities.count(parity)
                    if angle % quarter:
                        if not stuck:
                            continue
                        key[index] |= ANY_ANGLE
                        atoms.append(angle)
                    elif stuck or random() < 0.5:
                        key[index] |= angle // quarter & 3
                    else:
                        continue
                    pinned.append(parity)

            entry = entries.get(found := tuple(key))
            if entry is None:
                wanted[found] = wanted.get(found, 0) + 1
                continue
            if not entry.paths:
                continue
            choice = entry.propose(random())
            move = entry.prepared[choice]
            if move is None:
                move = make_move(entry.window, entry.paths[choice], self._prices.of_coded)
                entry.prepared[choice] = move
            variables += made
            change, shifted = move.extra, {}
            for indices, amount in move.shifts:
                parity = 0
                for index in indices:
                    parity ^= variables[index]
                angle = self._value(amount, atoms)
                old = angles.get(parity >> 1, 0)
                new = shifted[parity >> 1] = (old - angle if parity & 1 else old + angle) % modulus
                change += self._price(new) - self._price(old)
            if change > 0 and change > -temperature * log(1.0 - random()):
                continue
            if self._coupling is not None and not all(
                (wires[qubits[0]], wires[qubits[1]]) in self._coupling
                for name, qubits, _ in move.path
                if name == "cx"
            ):
                continue
            if move.phase is None:
                sides = (decode_window(side, WINDOW_CODE) for side in (entry.window, move.path))
                move.phase = checked_phase(*sides, STANDARD_GATES)
            self.checked += 1
            self._phase += move.phase.num * STEPS_IN_PI // move.phase.den
            end = start + len(before) + len(window) + len(after)
            if move.gates is None:
                head, tail = nodes[:start] + before, after + nodes[end:]
                self._rebuild(head, window, tail, entry.window, move, wires, atoms)
                continue
            for parity in parities:
                places[parity] -= 1
                if not places[parity]:
                    del places[parity]
            held = variables[1 : 1 + len(wires)]
            for kind, control, target, indices in move.gates:
                old = held[target]
                if kind == H:
                    new = 0
                    for index in indices:
                        new ^= variables[index]
                else:
                    new = old ^ held[control] if kind == CX else old ^ 1
                held[target] = new
                places[new >> 1] = places.get(new >> 1, 0) + 1
                control, target = wires[control], wires[target]
                before.append(
                    (1 << control | 1 << target, 1 << target, kind, control, target, old, new)
                )
            nodes[start:end] = before + after
            for parity, angle in shifted.items():
                self._set(parity, angle)
            self.energy += change

    def _value(self, amount: Amount, atoms: list[int]) -> int:
        angle = amount[0] * self._step
        for index, coefficient in amount[1]:
            angle += coefficient * atoms[index]
        return angle

    def _price(self, angle: int) -> float:
        if angle % self._quarter:
            return self._prices.rotation
        return self._prices.clifford_rotation if angle % self._turn else 0.0

    def _set(self, parity: int, angle: int) -> None:
        if angle % self._turn:
            self._angles[parity] = angle % self._modulus
        else:
            self._angles.pop(parity, None)
            self._phase += angle // self._turn % 2 * STEPS_IN_PI

    def _rebuild(
        self,
        head: list[Node],
        window: list[Node],
        tail: list[Node],
        coded: Iterable[CodedGate],
        move: Move,
        wires: list[int],
        atoms: list[int],
    ) -> None:
        """Write out the circuit with the move made, and work out every parity again."""
        index = -1
        for _, _, codes in coded:
            if codes:
                parity, angle = window[index][6], self._value(amount_of(codes[0]), atoms)
                self._set(parity >> 1, self._angles[parity >> 1] + (angle if parity & 1 else -angle))
            else:
                index += 1
        left = self._angles
        gates = self._write(self._inputs(), head, left)
        for name, qubits, codes in move.path:
            codes = codes and (self._value(amount_of(codes[0]), atoms),)
            gates.append((name, tuple([wires[qubit] for qubit in qubits]), codes))
        self._load(gates + self._write({node[4]: node[6] for node in window}.items(), tail, left))

    def _inputs(self) -> list[tuple[int, int]]:
        return [(wire, 2 << wire) for wire in range(self._width)]

    def _unload(self) -> list[CodedGate]:
        return self._write(self._inputs(), self._nodes, self._angles.copy())

    @staticmethod
    def _write(
        held: Iterable[tuple[int, int]], nodes: list[Node], left: dict[int, int]
    ) -> list[CodedGate]:
        """The nodes as gates, with each rotation taken from `left` at its first place."""
        gates: list[CodedGate] = []
        for wire, parity in held:
            if angle := left.pop(parity >> 1, 0):
                gates.append(("rz", (wire,), (-angle if parity & 1 else angle,)))
        for _, _, kind, control, target, _, parity in nodes:
            gates.append((NAMES[kind], (target,) if kind else (control, target), ()))
            if angle := left.pop(parity >> 1, 0):
                gates.append(("rz", (target,), (-angle if parity & 1 else angle,)))
        return gates

    def _load(self, gates: list[CodedGate]) -> None:
        held = [parity for _, parity in self._inputs()]
        fresh = 2 << self._width
        nodes: list[Node] = []
        places = {parity >> 1: 1 for parity in held}
        sums: dict[int, int] = {}
        energy, prices = 0.0, self._prices.by_kind
        for name, qubits, codes in gates:
            control, target = qubits[0], qubits[-1]
            old = held[target]
            if codes:
                sums[old >> 1] = sums.get(old >> 1, 0) + (-codes[0] if old & 1 else codes[0])
                continue
            if name == "cx":
                kind, new = CX, old ^ held[control]
            elif name == "h":
                kind, new, fresh = H, fresh, fresh << 1
            else:
                kind, new = X, old ^ 1
            held[target] = new
            places[new >> 1] = places.get(new >> 1, 0) + 1
            nodes.append((1 << control | 1 << target, 1 << target, kind, control, target, old, new))
            energy += prices[kind]
        self._nodes, self._places, self._angles = nodes, places, {}
        for parity, angle in sums.items():
            self._set(parity, angle)
        self.energy: float = energy + sum(map(self._price, self._angles.values()))
