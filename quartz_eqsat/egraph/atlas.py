"""What saturation has found so far: for each window, the circuits that can replace it."""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache, partial
from heapq import nlargest
from itertools import accumulate
from random import Random
from typing import Any

from quartz_eqsat.circuit.commutation import symmetric_gates, written_operands
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.egraph.extraction import alternatives, signature
from quartz_eqsat.egraph.program import CodedGate
from quartz_eqsat.egraph.saturation import Saturator, Window
from quartz_eqsat.ruleset.rules import RuleSet

BATCH = 60  # A batch has a fixed cost of about twenty windows.
LOOKUPS_PER_WINDOW = 100  # Look-ups that pay for one saturation; this splits the time.
FIRST_WINDOWS = 200
MAX_WINDOWS = 20_000
PREFERENCE = 0.5  # An alternative dearer by this much is proposed 1/e times as often.


@dataclass(slots=True)
class Entry:
    """A window's alternatives. `prepared` is for the caller's own form of each, made on use."""

    window: Window
    paths: list[Window]
    extras: list[float]  # What each path weighs more than the window.
    odds: list[float]  # Cumulative.
    prepared: list[Any]


class Atlas:
    """A bounded cache in front of the e-graph.

    Circuits repeat their small windows endlessly, so a walk looks windows up by key.
    The most wanted of those that are missing are saturated in batches.
    """

    def __init__(
        self,
        rule_set: RuleSet,
        weigh: Callable[[CodedGate], float],
        window_of: Callable[[Any], Window],
    ) -> None:
        self._entries: dict[Hashable, Entry] = {}
        self._wanted: dict[Hashable, int] = {}
        self.gate_set = rule_set.gate_set
        self.writes = written_operands(rule_set.gate_set)
        self._signature = partial(signature, self.writes, symmetric_gates(rule_set.gate_set))
        self._saturator = Saturator(rule_set)
        self._weigh, self._window_of = cache(weigh), window_of
        self._credit = float(FIRST_WINDOWS)

    def propose(self, key: Hashable, random: Callable[[], float]) -> tuple[Entry, int] | None:
        """The window's entry and the index of a random alternative, if one is known yet."""
        entry = self._entries.get(key)
        if entry is None:
            self._wanted[key] = self._wanted.get(key, 0) + 1
        elif entry.paths:
            return entry, bisect(entry.odds, random() * entry.odds[-1])
        return None

    def learn(self, lookups: int, rng: Random, deadline: Deadline) -> None:
        """Account for `lookups` more look-ups, and saturate a batch if they have paid for it."""
        self._credit = min(self._credit + lookups / LOOKUPS_PER_WINDOW, FIRST_WINDOWS)
        if self._credit < BATCH or not self._wanted:
            return
        keys = nlargest(BATCH, self._wanted, key=self._wanted.__getitem__)
        self._credit -= max(len(keys), BATCH // 2)
        windows = [self._window_of(key) for key in keys]
        graphs = self._saturator.saturate(windows, deadline)
        for key, window, graph in zip(keys, windows, graphs, strict=True):
            found = alternatives(graph, window, self._weigh, self._signature, rng)
            extras, paths = [extra for extra, _ in found], [path for _, path in found]
            odds = accumulate(math.exp((extras[0] - extra) / PREFERENCE) for extra in extras)
            self._entries[key] = Entry(window, paths, extras, list(odds), [None] * len(paths))
            del self._wanted[key]
        self._forget()

    def _forget(self) -> None:
        if len(self._wanted) > 100 * BATCH:
            for key, count in list(self._wanted.items()):
                if count > 1:
                    self._wanted[key] = count // 2
                else:
                    del self._wanted[key]
        if len(self._entries) > MAX_WINDOWS:
            for key in list(self._entries)[::2]:
                del self._entries[key]
