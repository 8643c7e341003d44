"""Angles as functions of input bits, in edge-valued decision diagrams (Lai and Sastry, 1992).

Equal functions are equal values. Sums of bits and chains of products both stay short, where a
polynomial or a plain decision diagram grows exponentially on one of the two.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

from quartz_eqsat.check.budget import Budget

_SECONDS_PER_NODE = 5e-6

# The angle where every bit is 0, and the node for the rest. Node 0 adds nothing.
Function = tuple[int, int]


class Diagrams:
    """Angles are integers modulo `2 * pi`. A function is Boolean if it is only ever 0 or `pi`."""

    def __init__(self, pi: int, budget: Budget) -> None:
        self.pi, self._budget = pi, budget
        self._nodes: list[tuple[float, int, Function]] = [(math.inf, 0, (0, 0))]  # Bit, low, high.
        self._boolean = {0}
        self._node, self._sum = cache(self._new_node), cache(self._new_sum)
        self.where = cache(self._where)

    def branch(self, bit: float, low: Function, high: Function) -> Function:
        """`high` where the bit is 1, and `low` elsewhere. Both depend only on later bits."""
        self._budget.spend(_SECONDS_PER_NODE, "the decision diagram")
        if low == high:
            return low
        return low[0], self._node(bit, low[1], ((high[0] - low[0]) % (2 * self.pi), high[1]))

    def add(self, f: Function, g: Function) -> Function:
        node = self._sum(f[1], g[1]) if f[1] and g[1] else f[1] or g[1]
        return (f[0] + g[0]) % (2 * self.pi), node

    def is_boolean(self, f: Function) -> bool:
        return f[0] % self.pi == 0 and f[1] in self._boolean

    def _where(self, f: Function, g: Function) -> Function:
        """`g` where the Boolean `f` is not 0, and 0 elsewhere."""
        if not f[1]:
            return (g[0] % (2 * self.pi), g[1]) if f[0] else f
        return self._split(self.where, f, g)

    def _new_sum(self, u: int, v: int) -> int:
        return self._split(self.add, (0, u), (0, v))[1]

    def _split(
        self, combine: Callable[[Function, Function], Function], f: Function, g: Function
    ) -> Function:
        bit = min(self._nodes[f[1]][0], self._nodes[g[1]][0])
        (f_low, f_high), (g_low, g_high) = self._halves(f, bit), self._halves(g, bit)
        return self.branch(bit, combine(f_low, g_low), combine(f_high, g_high))

    def _halves(self, f: Function, bit: float) -> tuple[Function, Function]:
        first, low, high = self._nodes[f[1]]
        return ((f[0], low), self.add((f[0], 0), high)) if first == bit else (f, f)

    def _new_node(self, bit: float, low: int, high: Function) -> int:
        if low in self._boolean and self.is_boolean(high):
            self._boolean.add(len(self._nodes))
        self._nodes.append((bit, low, high))
        return len(self._nodes) - 1
