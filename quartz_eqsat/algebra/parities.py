"""The parities that wires hold.

Every input wire, and every wire after an h or an unknown gate, holds a fresh variable; x and cx
make affine functions of them. A label is the XOR of its variables' names, with the constant in
bit 0. Names are random 127-bit numbers by default, so a label stays small however long the circuit
is, and two parities collide with probability 2^-127.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator
from itertools import count

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate

Label = int


def fresh_labels() -> Iterator[Label]:
    """Random names for new variables, the same on every run."""
    bits = random.Random(0).getrandbits
    while True:
        yield bits(127) << 1


def unit_labels() -> Iterator[Label]:
    """One bit for each new variable, so that `label >> 1` is a vector over GF(2)."""
    return (2 << index for index in count())


def linear(label: Label) -> Label:
    """The label without its constant."""
    return label & -2


def sign(label: Label) -> int:
    """rz(a) on `label` is rz(sign * a) on its linear part."""
    return -1 if label & 1 else 1


def signed(angle: Angle, label: Label) -> Angle:
    return -angle if label & 1 else angle


class Parities(dict[int, Label]):
    """The label on each wire, followed gate by gate."""

    def __init__(self, wires: Iterable[int], names: Iterator[Label] | None = None) -> None:
        self.names = names or fresh_labels()
        super().__init__(zip(wires, self.names, strict=False))

    def apply(self, gate: Gate) -> tuple[int, ...]:
        """Returns the wires whose labels have changed."""
        name, wires, _ = gate
        if name == "cx":
            self[wires[1]] ^= self[wires[0]]
            return wires[1:]
        if name == "rz" or name == "ccz":
            return ()
        for wire in wires:
            self[wire] = self[wire] ^ 1 if name == "x" else next(self.names)
        return wires
