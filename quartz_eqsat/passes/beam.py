"""The beam search that every network is found by: which states go on, and how they were reached."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Indices = NDArray[np.intp]

_MOST_SEEN = 200_000


class Beam:
    """The caller keeps the states, as arrays with one row each, and scores their moves."""

    def __init__(self, width: int) -> None:
        self.width = width
        self._steps: list[tuple[NDArray[np.int32], NDArray[np.int32]]] = []
        self._seen: set[Hashable] = set()

    def __len__(self) -> int:
        return len(self._steps)

    def choose(self, scores: Floats, keys: Callable[[Indices], Iterable[Hashable]]) -> Indices:
        """The lowest finite scores, best first, that lead to states with keys not seen before."""
        count = 3 * self.width + 8
        if len(scores) > 4 * count:
            best = scores.argpartition(count)[:count]
            best = best[scores[best].argsort(kind="stable")]
        else:
            best = scores.argsort(kind="stable")[:count]
        best = best[scores[best] < np.inf]
        if len(self._seen) > _MOST_SEEN:
            self._seen.clear()
        kept, seen = [], self._seen
        for index, key in enumerate(keys(best)):
            if key not in seen:
                seen.add(key)
                kept.append(index)
                if len(kept) == self.width:
                    break
        return best[kept]

    def advance(self, parents: Indices, moves: Indices) -> None:
        """Record each new state's parent, and a number for its move."""
        self._steps.append((parents.astype(np.int32), moves.astype(np.int32)))

    def keep(self, states: Indices) -> None:
        """Drop the present states but these, which are numbered afresh."""
        parents, moves = self._steps[-1]
        self._steps[-1] = parents[states], moves[states]

    def trace(self, state: int) -> tuple[list[int], list[int]]:
        """The moves that led to a present state, and its ancestors from the first to itself."""
        moves, states = [], [state]
        for parents, made in reversed(self._steps):
            moves.append(int(made[states[-1]]))
            states.append(int(parents[states[-1]]))
        return moves[::-1], states[::-1]
