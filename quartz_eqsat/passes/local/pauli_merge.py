"""Rotation merging by Pauli axis, which sees through Hadamards where parities cannot.

Pull every Clifford gate to the end of the circuit and each rz becomes a rotation about a Pauli
string. Two rotations about one string merge when every rotation between them commutes with it.
"""

from __future__ import annotations

from random import Random

from quartz_eqsat.algebra.paulis import PauliTable
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate

_TAG_BITS = 256
_LONGEST_MEMORY = 1 << 15  # Rotations. A longer reach makes every gate slower.
_TABLE_BITS = 1 << 29


class _PushedRotations(PauliTable):
    """The remembered rotations, pushed forward to the current gate.

    `x_tag[wire]` and `z_tag[wire]` are linear hashes of what X and Z on the wire were at the start
    of the circuit, so equal strings have equal tags.
    """

    def __init__(self, body: Body) -> None:
        tag, wires = Random(0).getrandbits, range(body.num_wires)
        self.gates = body.gates
        super().__init__(body.num_wires)
        self.x_tag, self.z_tag = [tag(_TAG_BITS) for _ in wires], [tag(_TAG_BITS) for _ in wires]
        self.alive = self.pinned = 0
        self.places: list[int] = []  # Where each rotation is in the circuit.
        self.with_tag: dict[int, list[int]] = {}
        self.memory = max(256, min(_LONGEST_MEMORY, _TABLE_BITS // max(1, len(wires))))

    def partner(self, wire: int) -> int | None:
        """The rotation that an rz on this wire can merge with."""
        if same := self.with_tag.get(self.z_tag[wire]):
            last = same[-1]
            if not (self.x[wire] & self.alive) >> last and not self.pinned >> last & 1:
                return last
        return None

    def add(self, wire: int, place: int) -> None:
        if len(self.places) == self.memory:
            self._forget(self.memory // 2, place)
        self.with_tag.setdefault(self.z_tag[wire], []).append(len(self.places))
        bit = 1 << len(self.places)
        self.places.append(place)
        self.z[wire] |= bit
        self.alive |= bit

    def remove_partner(self, wire: int) -> None:
        self.alive ^= 1 << self.with_tag[self.z_tag[wire]].pop()

    def _forget(self, count: int, now: int) -> None:
        for wire in {wire for gate in self.gates[self.places[0] : now] for wire in gate.qubits}:
            self.x[wire] >>= count
            self.z[wire] >>= count
        self.negative >>= count
        self.alive >>= count
        self.pinned >>= count
        del self.places[:count]
        self.with_tag = {
            tag: [number - count for number in same if number >= count]
            for tag, same in self.with_tag.items()
            if same and same[-1] >= count
        }


def merge_pauli_rotations(body: Body) -> Body:
    """Merge rotations on {h, x, rz, cx}. Only rz gates change, and none is added.

    It is one linear scan, in which a rotation is remembered for some thousands of later ones.
    """
    rotations = _PushedRotations(body)
    x, z, x_tag, z_tag = rotations.x, rotations.z, rotations.x_tag, rotations.z_tag
    kept: list[Gate | None] = list(body.gates)
    angles: dict[int, Angle] = {}
    for place, gate in enumerate(body.gates):
        name, qubits, params = gate
        if name == "cx":
            a, b = qubits
            x_tag[a] ^= x_tag[b]
            z_tag[b] ^= z_tag[a]
        elif name == "h":
            (a,) = qubits
            x_tag[a], z_tag[a] = z_tag[a], x_tag[a]
        elif name == "rz":
            (a,), (angle,) = qubits, params
            if not angle.is_multiple_of_pi_over(2):
                if (partner := rotations.partner(a)) is None:
                    rotations.add(a, place)
                    angles[place] = angle
                    continue
                earlier, opposite = rotations.places[partner], rotations.negative >> partner & 1
                angle = angles[earlier] + (-angle if opposite else angle)
                if not angle.is_multiple_of_pi_over(2):
                    angles[earlier], kept[place] = angle, None
                    continue
                # A Clifford sum goes here, where the tableau can still absorb it.
                angle = -angle if opposite else angle
                rotations.remove_partner(a)
                del angles[earlier]
                kept[earlier] = None
                gate = Gate("rz", qubits, (angle,))
                kept[place] = gate if angle else None
            if angle.den == 2:
                x_tag[a] ^= z_tag[a]
        elif name != "x":
            for wire in qubits:
                rotations.pinned |= x[wire] | z[wire]
            continue
        rotations.apply(gate)
    for place, angle in angles.items():
        if angle != body.gates[place].params[0]:
            kept[place] = Gate("rz", body.gates[place].qubits, (angle,))
    return Body([gate for gate in kept if gate is not None], body.num_wires, body.phase)
