"""Many signed Pauli strings at once, carried through Clifford gates."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from quartz_eqsat.circuit.gates import Gate

# A letter is its X bit plus twice its Z bit, and 0 is the identity.
X, Z, Y = 1, 2, 3


class PauliTable:
    """Bit i of `x[wire]`, `z[wire]` and `negative` describes string i.

    A gate G turns each string P into `G P G^-1`, in a few operations on whole integers.
    """

    def __init__(self, num_wires: int) -> None:
        self.x, self.z = [0] * num_wires, [0] * num_wires
        self.negative = 0

    def apply(self, gate: Gate, inverse: bool = False) -> None:
        """For h, x, cx, and rz by a multiple of pi/2."""
        name, wires, params = gate
        x, z, a = self.x, self.z, wires[0]
        if name == "cx":
            b = wires[1]
            if both := x[a] & z[b]:
                self.negative ^= both ^ (both & (x[b] ^ z[a]))
            x[b] ^= x[a]
            z[a] ^= z[b]
        elif name == "h":
            self.negative ^= x[a] & z[a]
            x[a], z[a] = z[a], x[a]
        elif name == "x":
            self.negative ^= z[a]
        else:
            quarters = 2 * params[0].num // params[0].den * (-1 if inverse else 1)
            if quarters & 2:
                self.negative ^= x[a]
            if quarters & 1:
                self.negative ^= x[a] & z[a]
                z[a] ^= x[a]

    def letter(self, wire: int, string: int) -> int:
        return self.x[wire] >> string & 1 | (self.z[wire] >> string & 1) << 1

    def letters(self, count: int) -> NDArray[np.uint8]:
        """The first `count` strings, which must be all, by [wire, string]."""
        size = (count + 7) // 8
        packed = b"".join(row.to_bytes(size, "little") for row in self.x + self.z)
        rows = np.frombuffer(packed, dtype=np.uint8).reshape(2, len(self.x), size)
        x, z = np.unpackbits(rows, axis=2, count=count, bitorder="little")
        letters: NDArray[np.uint8] = x + 2 * z
        return letters
