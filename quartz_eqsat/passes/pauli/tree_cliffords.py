"""Beam search for the moves along a tree that bring a Clifford home to one-qubit gates.

The strings are the images of X, Z and Y on each qubit, and a state is ranked by the logarithms of
their distances. Once that stalls, the tree's leaves are cleared and cut off one at a time.
"""

from __future__ import annotations

from copy import copy
from functools import partial

import numpy as np

from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.beam import Beam, Floats, Indices
from quartz_eqsat.passes.pauli.cliffords import Potential, likeliest
from quartz_eqsat.passes.pauli.frames import Frames, Move, changes, ports_apart
from quartz_eqsat.passes.pauli.trees import Tree

# These were fitted on random Cliffords and cx networks, on lines of 7 to 14 qubits.
_PATIENCE = 4  # Steps without a new record.
_STEEPNESS = 0.4  # Of the logarithm.
_FOCUS = 0.5  # What the distances of the strings bound for a leaf count.
_MOST_TOGETHER = 6  # With so few edges left, all strings are tried together again.

_PORTS = np.argwhere(ports_apart(2))


def bring_home_along(
    frames: Frames, tree: Tree, width: int, deadline: Deadline
) -> tuple[int, list[Move]]:
    """As `bring_home`, with every move on an edge of the tree."""
    search = _TreeHoming(frames, tree, width, deadline)
    state = search.descend(None)
    while search.edges:
        distance, qubit, leaf, edge = search.nearest()
        search.anchors[leaf, qubit :: tree.size] = 1
        if distance:
            search.descend(qubit)
            search.clear_by_rote(qubit, leaf)
        search.edges.remove(edge)
        search.waiting.remove(qubit)
        if distance and 0 < len(search.edges) <= _MOST_TOGETHER:
            search.descend(None)
    return state, search.moves


class _TreeHoming:
    """`edges` are those not yet cut off, and `waiting` the qubits whose strings lie on them."""

    def __init__(self, frames: Frames, tree: Tree, width: int, deadline: Deadline) -> None:
        self._frames, self._tree, self._width, self._deadline = frames, tree, width, deadline
        self.anchors = np.tile(tree.homes, 3)
        self.edges, self.waiting = list(range(tree.size - 1)), list(range(tree.size))
        self.moves: list[Move] = []

    def nearest(self) -> tuple[int, int, int, int]:
        """The least distance of a qubit's strings from a leaf, with the qubit, leaf and edge."""
        tree, held = self._tree, self._frames.held()
        degrees = np.bincount(tree.ends[self.edges].ravel(), minlength=tree.size)
        found = []
        for edge in self.edges:
            for leaf in (end for end in tree.ends[edge].tolist() if degrees[end] == 1):
                anchors = np.zeros_like(self.anchors)
                anchors[leaf] = 1
                totals = tree.measure(held, anchors)[0].reshape(3, -1).sum(axis=0).tolist()
                qubits = [leaf] if tree.homes.any() else self.waiting
                found += [(totals[qubit], qubit, leaf, edge) for qubit in qubits]
        return min(found)

    def descend(self, focus: int | None) -> int:
        """Search until all is home, or the qubit in focus is, or it stalls.

        Leaves the best state that it met, and returns the one that this came from.
        """
        frames, tree, beam = self._frames, self._tree, Beam(self._width)
        potential = Potential(tree.size, focus, _STEEPNESS, _FOCUS)
        record, stalled = np.inf, 0
        while True:
            counts, helps = tree.measure(frames.held(), self.anchors)
            distance = counts.astype(np.float32)
            now, up, down = potential.assess(distance)
            best, stalled = int(now.argmin()), stalled + 1
            is_done = not distance[best, potential.wanted].any()
            if is_done or now[best] < record - 1e-3:
                record, stalled, kept = now[best], 0, (copy(frames), best, beam.trace(best))
            if is_done or stalled > _PATIENCE or self._deadline.expired():
                break
            steps = up[:, None, None] + (down - up)[:, None, None] * helps.take(self.edges, 1)
            states, ports, scores = self._scored(steps, now)
            if not len(chosen := beam.choose(scores, partial(frames.keys, states, ports, None))):
                break
            beam.advance(states[chosen], ports[chosen] @ (3 * tree.size, 1))
            frames.move(states[chosen], ports[chosen])
        self._frames, best, (codes, ancestors) = kept
        self._frames.keep(np.array([best]))
        self.moves += [divmod(code, 3 * tree.size) for code in codes]
        return ancestors[0]

    def _scored(self, steps: Floats, now: Floats) -> tuple[Indices, Indices, Floats]:
        """The states, ports and scores of the likeliest moves."""
        frames, ends, strings = self._frames, self._tree.ends[self.edges], steps.shape[3]
        clashes = frames.clashes.take(ends, 1).reshape(-1, 2, 3, strings).astype(np.float32)
        table = changes(clashes, steps.reshape(-1, 2, strings))
        first, second = _PORTS.T
        gains = (table[:, first, second] + table[:, second, first]).reshape(len(now), -1)
        scores = (gains + now[:, None]).ravel()
        lowest = likeliest(scores, self._width)
        states, edges, moves = np.unravel_index(lowest, (len(now), len(ends), len(_PORTS)))
        ports = 3 * ends[edges[:, None], _PORTS[moves] // 3] + _PORTS[moves] % 3
        return states, ports, scores[lowest] + frames.extras(states, ports)[0]

    def clear_by_rote(self, qubit: int, leaf: int) -> None:
        """Gather the qubit's X string on the leaf, and then its Z string without undoing that."""
        frames = self._frames

        def letter(string: int, place: int) -> int | None:
            clashes = frames.clashes[0, place, :, string]
            return int(clashes.argmin()) if clashes.any() else None

        def move(*ports: int) -> None:
            frames.move(np.array([0]), np.array([ports]))
            self.moves.append((ports[0], ports[1]))

        own = None
        for string in qubit, self._tree.size + qubit:
            for place, parent, _ in reversed(self._tree.walk(leaf)):
                if (its := letter(string, place)) is None:
                    continue
                if (above := letter(string, parent)) is None:
                    move(3 * place + (its + 1) % 3, 3 * parent + (above := 0))
                clashing = own if parent == leaf and own is not None else (above + 1) % 3
                move(3 * place + its, 3 * parent + clashing)
            own = letter(string, leaf)
