"""Every transformation that applies to the current circuit, kept up to date as it is edited."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from random import Random
from typing import NamedTuple

from quartz_eqsat.backtrack.dag import Dag, DagNode, Edit, is_convex
from quartz_eqsat.backtrack.index import PatternIndex
from quartz_eqsat.backtrack.rewrites import Instantiator, RuleInstance
from quartz_eqsat.circuit.body import Coupling
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.problem.cost import Score

_RETRY_PERIOD = 200  # Edits between two tests of a match that was not convex.


class _PooledMove(NamedTuple):
    """It stands for as long as none of its nodes has a later stamp."""

    rewrite: RuleInstance
    nodes: list[DagNode]
    stamp: int

    def stands(self) -> bool:
        return max([node.stamp for node in self.nodes]) <= self.stamp


class Moves:
    """A circuit and its moves, pooled by their change in cost.

    An edit matches again only through the nodes that it touched. The moves that it spoiled stay
    in their pools until they are drawn, or until a periodic sweep.
    """

    def __init__(
        self, gates: Sequence[Gate], index: PatternIndex, rewriter: Instantiator, coupling: Coupling
    ) -> None:
        self.dag = Dag(gates)
        self._index, self.rewriter, self._coupling = index, rewriter, coupling
        self._pools: dict[Score, list[_PooledMove]] = {}
        self._not_convex: list[_PooledMove] = []
        self._stamp = 1

    def match(self, nodes: Sequence[DagNode]) -> None:
        """Each node of the first circuit must come here once, before any edit."""
        for match in self._index.matches_through(nodes, self._stamp):
            for rewrite in self.rewriter.rewrites(match):
                move = _PooledMove(rewrite, match.nodes, self._stamp)
                self._pools.setdefault(rewrite.change, []).append(move)

    def apply(self, edit: Edit) -> None:
        self._stamp += 1
        if self._stamp % _RETRY_PERIOD == 0:
            self._retry()
            for pool in self._pools.values():
                pool[:] = [move for move in pool if move.stands()]
        self.match(self.dag.apply(edit))

    def cheapest(
        self, admits: Callable[[Score], bool], seen: Callable[[int], bool], rng: Random
    ) -> tuple[RuleInstance, Edit] | None:
        """A random one of the cheapest moves that lead to a circuit not yet seen."""
        for _ in range(2):
            for change in sorted(self._pools):
                if self._pools[change] and admits(change):
                    for rewrite, edit in self._draw(change, rng):
                        if not seen(self.dag.key_after(edit)):
                            return rewrite, edit
            if not self._retry():
                break
        return None

    def _draw(self, change: Score, rng: Random) -> Iterator[tuple[RuleInstance, Edit]]:
        """The pool's usable moves in random order. Those drawn gather at its front."""
        pool = self._pools[change]
        drawn = 0
        while drawn < len(pool):
            place = drawn + int(rng.random() * (len(pool) - drawn))
            move = pool[place]
            if move.stands():
                if not is_convex(move.nodes):
                    self._not_convex.append(move)
                elif edit := self._edit(move):
                    pool[place], pool[drawn] = pool[drawn], move
                    drawn += 1
                    yield move.rewrite, edit
                    continue
            pool[place] = pool[-1]
            pool.pop()

    def _edit(self, move: _PooledMove) -> Edit | None:
        """None if the coupling forbids a new gate."""
        starts: dict[int, int] = {}  # In the order of the outline's qubits.
        for node in move.nodes:
            for wire in node.wires:
                if wire not in starts:
                    starts[wire] = self.dag.position(node, wire)
        wires = list(starts)
        new = [Gate(name, tuple([wires[q] for q in at]), p) for name, at, p in move.rewrite.new]
        if self._coupling is not None and any(
            len(gate.qubits) > 1 and gate.qubits not in self._coupling for gate in new
        ):
            return None
        return Edit(wires, list(starts.values()), [node.gate for node in move.nodes], new)

    def _retry(self) -> bool:
        """A distant edit can cut the path that made a match not convex. Says if one has."""
        waiting, self._not_convex = self._not_convex, []
        freed = False
        for move in filter(_PooledMove.stands, waiting):
            if is_convex(move.nodes):
                self._pools[move.rewrite.change].append(move)
                freed = True
            else:
                self._not_convex.append(move)
        return freed
