"""Few products for a table that multiplies in a finite field, by interpolation over a subfield.

An operand is a polynomial over the subfield, and a product is fixed by its residues modulo small
polynomials. The parities of an operand form a copy of the field. In that copy, with x a generator,
the residue modulo g is read by the parities h(x) / g(x), for h of lower degree than g.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from quartz_eqsat.algebra.gf2 import combine

_DRAWS = 16  # The lightest of so many sets of parities is taken.


@dataclass(frozen=True)
class Field:
    """`powers[k]` is the parity that stands for the k-th power of a primitive element."""

    powers: Sequence[int]
    logs: dict[int, int]

    @classmethod
    def of(cls, matrices: Iterable[Sequence[int]]) -> Field | None:
        """From a matrix that takes one parity through all the others, if there is one."""
        for rows in matrices:
            logs, parity = dict[int, int](), 1
            while parity and parity not in logs:
                logs[parity], parity = len(logs), combine(parity, rows)
            if parity == 1 and len(logs) == (1 << len(rows)) - 1:
                return cls(list(logs), logs)
        return None

    def times(self, a: int, b: int, sign: int = 1) -> int:
        """With `sign` -1 this divides."""
        return a and b and self.powers[(self.logs[a] + sign * self.logs[b]) % len(self.powers)]

    def interpolation(self, rng: random.Random) -> list[int]:
        """Parities whose products should be enough. There are none without a subfield."""
        size = len(self.powers).bit_length()
        if not (bits := [b for b in (2, 3) if size % b == 0 and size > b]):
            return []
        draws = [self._parities(b, size // b, rng) for b in rng.choices(bits, k=_DRAWS)]
        return min(
            filter(None, draws), key=lambda found: sum(map(int.bit_count, found)), default=[]
        )

    def _parities(self, bits: int, degree: int, rng: random.Random) -> list[int]:
        scalars = self.powers[:: len(self.powers) // ((1 << bits) - 1)]
        subfield, x, unit = [0, *scalars], rng.choice(self.powers), rng.choice(self.powers)
        if any(
            self.powers[(self.logs[x] << bits * k) % len(self.powers)] == x
            for k in range(1, degree)
        ):
            return []  # x lies in a smaller field.
        points = rng.sample(subfield, min(len(subfield), 2 * degree - 2))
        readers = [unit, *(self.times(unit, x ^ point, -1) for point in points)]
        rootless = [
            self.times(x, x ^ a) ^ b
            for a in subfield
            for b in subfield
            if all(self.times(root, root ^ a) != b for root in subfield)
        ]
        for modulus in rng.sample(rootless, degree - 1 - len(points) // 2):
            for top in rng.sample([1, *(x ^ point for point in subfield)], 3):
                readers.append(self.times(self.times(unit, top), modulus, -1))
        return [self.times(reader, scalar) for reader in readers for scalar in scalars]
