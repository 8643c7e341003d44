"""A tree of couplers, and how far a Pauli string is from lying on one qubit of it.

The least subtree that holds a string takes one move for each edge, and one more for each of its
qubits that the string lacks. That sum is the string's *distance*. A move on an edge can only add or
remove one of the edge's two qubits, and either changes the distance by one.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from quartz_eqsat.passes.beam import Floats, Indices
from quartz_eqsat.passes.pauli.frames import Bits

Pair = tuple[int, int]


class Tree:
    """`edges` join qubits 0 to their number, and `pairs` are the directions that a cx may take.

    If it `permutes`, a network may leave the qubits in any order. `homes[qubit, k]` is 1 where
    the strings of qubit k must end.
    """

    def __init__(self, edges: Sequence[Pair], pairs: Collection[Pair], permutes: bool) -> None:
        self.size, self.pairs = len(edges) + 1, pairs
        self.ends = np.array(edges, dtype=np.intp).reshape(-1, 2)
        self.homes = np.eye(self.size, dtype=np.float32) * (not permutes)
        # By [edge and end, qubit]: 1 if the qubit is on that end's side of the edge.
        sides = np.zeros((len(edges), 2, self.size), dtype=np.float32)
        below = np.eye(self.size, dtype=np.float32)
        for qubit, parent, edge in reversed(self.walk(0)):
            end = int(self.ends[edge, 1] == qubit)
            sides[edge, end], sides[edge, 1 - end] = below[qubit], 1 - below[qubit]
            below[parent] += below[qubit]
        self._sides = sides.reshape(-1, self.size)

    def walk(self, root: int) -> list[tuple[int, int, int]]:
        """Each other qubit, nearest first, with its neighbour towards the root and their edge."""
        links: list[list[Pair]] = [[] for _ in range(self.size)]
        for edge, (a, b) in enumerate(self.ends.tolist()):
            links[a].append((b, edge))
            links[b].append((a, edge))
        found = [(root, -1, -1)]
        for qubit, parent, _ in found:
            found += [(other, qubit, edge) for other, edge in links[qubit] if other != parent]
        return found[1:]

    def measure(self, held: Bits, anchors: Floats) -> tuple[Indices, NDArray[np.bool_]]:
        """Distances by [state, string], and by [state, edge, end, string] whether it helps the
        string that a move on the edge adds or removes that end.

        `held` is by [state, qubit, string]. A string with an anchor must end on that qubit.
        """
        states, _, strings = held.shape
        marks = (self._sides @ (held + anchors)).reshape(states, -1, 2, strings)
        inside = (marks[:, :, 0] * marks[:, :, 1] > 0).view(np.uint8)
        edges, weights = inside.sum(axis=1, dtype=np.int16), held.sum(axis=1, dtype=np.int16)
        at_ends = held.take(self.ends, 1)
        return (2 * edges - weights + 1).astype(np.intp), (marks > at_ends) ^ at_ends.view(bool)


def spanning_edges(size: int, worth: Mapping[Pair, float], bushiness: float) -> list[Pair] | None:
    """A tree on qubits `0 .. size - 1` out of the worthiest pairs. None if they leave some apart.

    It grows from the best connected qubit. A pair's worth fades with its depth to the `bushiness`.
    """
    links: list[list[tuple[int, float]]] = [[] for _ in range(size)]
    for (a, b), value in worth.items():
        links[a].append((b, value))
        links[b].append((a, value))
    last = max(range(size), key=lambda qubit: sum(value for _, value in links[qubit]))
    depths, offers, edges = {last: 1}, dict[int, tuple[float, int]](), list[Pair]()
    while len(depths) < size:
        for other, value in links[last]:
            if other not in depths:
                offer = value / depths[last] ** bushiness, last
                offers[other] = max(offers.get(other, offer), offer)
        if not offers:
            return None
        last = max(offers, key=offers.__getitem__)
        parent = offers.pop(last)[1]
        depths[last] = depths[parent] + 1
        edges.append((parent, last))
    return edges
