"""A circuit on {h, x, rz, cx} whose rotations have no fixed place.

A rotation can stand wherever some wire holds its parity. So only the other gates are kept in
order, with a table of the angle on each parity.

`load` follows parities itself: with `algebra.parities` a walk among many h is up to 11% slower.
"""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy

from quartz_eqsat.circuit.angle import PI, Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.egraph.angles import STEPS_IN_PI, AngleCode, count_atoms
from quartz_eqsat.egraph.program import CodedGate
from quartz_eqsat.egraph.windows import opaque_mask

CX, H, X, OPAQUE = range(4)
NAMES = ("cx", "h", "x")

# (wires, written wires, kind, control, target, target's parity before, target's parity after).
# A gate without a control repeats its target. An unknown gate is one OPAQUE node for each wire;
# the first has the gate's number as its control, and the others have -1.
#
# A parity has a bit for each input and each h, and bit 0 for negation. The tables are keyed by
# `parity >> 1`, and the angles in them are `AngleCode` integers.
Node = tuple[int, int, int, int, int, int, int]


class ParityCircuit:
    """`places` counts the inputs and nodes that give each parity. `phase` is in steps of pi."""

    def __init__(self, body: Body) -> None:
        self._width, self._first_phase = body.num_wires, body.phase
        angles = dict.fromkeys(angle for gate in body.gates for angle in gate.params)
        # Modulo two turns, since one turn of rz is worth a global phase of pi.
        self._code = code = AngleCode(2, count_atoms(angles), 24)
        self.step, self.modulus = code.step, code.modulus
        self.turn, self.quarter = code.modulus // 2, code.modulus // 8
        atoms: dict[Angle, int] = {}
        codes = {angle: code.encode(angle, atoms) for angle in angles}
        self._atoms = list(atoms)
        self._opaque: list[CodedGate] = []
        self.phase = 0
        self.load([(g.name, g.qubits, tuple([codes[a] for a in g.params])) for g in body.gates])

    def copy(self) -> ParityCircuit:
        twin = copy(self)
        twin.nodes, twin.angles, twin.places = self.nodes[:], self.angles.copy(), self.places.copy()
        return twin

    def body(self) -> Body:
        gates, turns = [], 0
        for name, qubits, codes in self.write(self.nodes, self.angles.copy()):
            params = tuple([self._code.decode(code, self._atoms) for code in codes])
            if name == "rz":
                angle, odd = params[0].wrap()
                params, turns = (angle,), turns + odd
                if not angle:
                    continue
            gates.append(Gate(name, qubits, params))
        phase = self._first_phase + Angle.of_pi(self.phase, STEPS_IN_PI) + PI * turns
        return Body(gates, self._width, phase.wrap()[0])

    def set_angle(self, key: int, angle: int) -> None:
        if angle % self.turn:
            self.angles[key] = angle % self.modulus
        else:
            self.angles.pop(key, None)
            self.phase += angle // self.turn % 2 * STEPS_IN_PI

    def write(
        self, nodes: list[Node], left: dict[int, int], held: Iterable[tuple[int, int]] | None = None
    ) -> list[CodedGate]:
        """The nodes as gates, with each rotation taken out of `left` at its first place.

        `held` lists wires with the parities that they start on: by default, the inputs.
        """
        gates: list[CodedGate] = []
        for wire, parity in enumerate(self._inputs()) if held is None else held:
            if angle := left.pop(parity >> 1, 0):
                gates.append(("rz", (wire,), (-angle if parity & 1 else angle,)))
        for _, _, kind, control, target, _, parity in nodes:
            if kind != OPAQUE:
                gates.append((NAMES[kind], (target,) if kind else (control, target), ()))
            elif control >= 0:
                gates.append(self._opaque[control])
            if angle := left.pop(parity >> 1, 0):
                gates.append(("rz", (target,), (-angle if parity & 1 else angle,)))
        return gates

    def load(self, gates: list[CodedGate]) -> None:
        """Work out every parity from the gates, and merge the rotations."""
        held, fresh = self._inputs(), 2 << self._width
        nodes: list[Node] = []
        sums: dict[int, int] = {}
        self._opaque = []
        for gate in gates:
            name, qubits, codes = gate
            control, target = qubits[0], qubits[-1]
            old = held[target]
            if name == "rz":
                sums[old >> 1] = sums.get(old >> 1, 0) + (-codes[0] if old & 1 else codes[0])
                continue
            if name == "cx":
                kind, new = CX, old ^ held[control]
            elif name == "h":
                kind, new, fresh = H, fresh, fresh << 1
            elif name == "x":
                kind, new = X, old ^ 1
            else:
                mask, number = opaque_mask(qubits, self._width), len(self._opaque)
                self._opaque.append(gate)
                for wire in qubits:
                    nodes.append((mask, mask, OPAQUE, number, wire, held[wire], fresh))
                    held[wire], fresh, number = fresh, fresh << 1, -1
                continue
            held[target] = new
            nodes.append((1 << control | 1 << target, 1 << target, kind, control, target, old, new))
        places = {parity >> 1: 1 for parity in self._inputs()}
        for node in nodes:
            places[node[6] >> 1] = places.get(node[6] >> 1, 0) + 1
        self.nodes, self.places = nodes, places
        self.angles: dict[int, int] = {}
        for key, angle in sums.items():
            self.set_angle(key, angle)

    def _inputs(self) -> list[int]:
        return [2 << wire for wire in range(self._width)]
