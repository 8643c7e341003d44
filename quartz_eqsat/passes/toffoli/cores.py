"""Every shortest cx network on three wires that passes through given parities.

A parity of the three operands is a number from 1 to 7, and a set of them is a mask with bit
`parity - 1`. A network leaves the wires as it found them. It is a head, a core and a tail: the
head and the tail are `ENDS`, cx that may cancel outside, and the core passes through the parities.
"""

from __future__ import annotations

import random
from dataclasses import dataclass
from functools import cache
from itertools import permutations

import numpy as np

from quartz_eqsat.algebra.gf2 import run
from quartz_eqsat.passes.phase.triples.tables import SETS, fewest_cx

Move = tuple[int, int]
Triple = tuple[int, ...]

MOVES: tuple[Move, ...] = tuple((a, b) for a, b in permutations(range(3), 2))
ENDS: tuple[tuple[Move, ...], ...] = (
    (),
    *((move,) for move in MOVES),
    *((a, b) for a in MOVES for b in MOVES if a < b and (a[0] == b[0] or a[1] == b[1])),
)


@dataclass(frozen=True)
class Cores:
    """The graph of the 168 bases, and `distance[tail][basis * 128 + parities still wanted]`."""

    bases: tuple[Triple, ...]
    shown: tuple[int, ...]
    after: tuple[tuple[int, ...], ...]
    ends: tuple[int, ...]
    distance: tuple[bytes, ...]

    def length(self, head: int, tail: int, wanted: int) -> int:
        """The number of cx in a shortest core."""
        return self.distance[tail][self.ends[head] * SETS + wanted]

    def core(
        self, head: int, tail: int, wanted: int, rng: random.Random
    ) -> list[tuple[Move | None, Triple]]:
        """A random shortest core: each cx (None at the start) and the basis that it leaves."""
        distance, at = self.distance[tail], self.ends[head]
        steps: list[tuple[Move | None, Triple]] = [(None, self.bases[at])]
        for left in reversed(range(distance[at * SETS + wanted])):
            wanted &= ~self.shown[at]
            options = zip(MOVES, self.after[at], strict=True)
            move, at = rng.choice([o for o in options if distance[o[1] * SETS + wanted] == left])
            steps.append((move, self.bases[at]))
        return steps


@cache
def cores() -> Cores:
    bases: list[Triple] = [b for b in permutations(range(1, 8), 3) if b[0] ^ b[1] != b[2]]
    number = {basis: index for index, basis in enumerate(bases)}
    shown = [sum(1 << parity - 1 for parity in basis) for basis in bases]
    after = [tuple(number[tuple(run([move], basis))] for move in MOVES) for basis in bases]
    ends = [number[tuple(run(end, (1, 2, 4)))] for end in ENDS]
    distance = fewest_cx(np.array(after).T, np.array(shown), ends)
    rows = tuple(row.tobytes() for row in distance.T)
    return Cores(tuple(bases), tuple(shown), tuple(after), tuple(ends), rows)
