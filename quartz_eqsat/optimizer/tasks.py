"""The work that a worker is sent. Arguments and results are plain values that pickle."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import cycle, islice
from random import Random
from typing import TypeVar

from quartz_eqsat.circuit.body import Body, Coupling
from quartz_eqsat.circuit.cost import Cost
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.egraph.anneal import Walk, sweep
from quartz_eqsat.egraph.atlas import Atlas
from quartz_eqsat.egraph.floating import FloatingWalk, floating_atlas
from quartz_eqsat.egraph.plain import PlainWalk, Timing, plain_atlas
from quartz_eqsat.egraph.prices import Prices
from quartz_eqsat.passes.toffoli import restructure
from quartz_eqsat.ruleset.rules import RuleSet
from quartz_eqsat.ruleset.store import dumps_set, loads_set
from quartz_eqsat.transforms.order import shuffle

T = TypeVar("T")


@dataclass(frozen=True)
class Stage:
    """A search's rules, as the text of a rule file, and its prices."""

    rules: str
    prices: Prices
    floating: bool

    @classmethod
    def of(cls, rules: RuleSet, prices: Prices, floating: bool) -> Stage:
        return cls(dumps_set(rules), prices, floating)


@dataclass(frozen=True)
class Region:
    """A stretch of a circuit on wires of its own, numbered from 0."""

    body: Body
    coupling: Coupling = None
    timing: Timing | None = None


@dataclass
class Tally:
    """Windows tried, and replacements checked and made."""

    windows: int = 0
    replacements: int = 0

    def add(self, other: Tally) -> None:
        self.windows += other.windows
        self.replacements += other.replacements


@dataclass
class Workshop:
    """What a worker keeps from task to task: the atlases of its last three stages."""

    atlases: list[tuple[Stage, Atlas]] = field(default_factory=list)

    def atlas(self, stage: Stage) -> Atlas:
        for known, atlas in self.atlases:
            if known == stage:
                return atlas
        rules = loads_set(stage.rules, "the rules")
        assert isinstance(rules, RuleSet)
        atlas = (floating_atlas if stage.floating else plain_atlas)(rules, stage.prices)
        self.atlases = [*self.atlases[-2:], (stage, atlas)]
        return atlas


@dataclass(frozen=True)
class Anneal:
    """Sweep the regions in turn, `sweeps` times or else until the deadline."""

    stage: Stage
    regions: Sequence[Region]
    sweeps: int | None
    effort: float
    seed: int

    def __call__(self, workshop: Workshop, deadline: Deadline) -> tuple[list[Body], Tally]:
        atlas, rng = workshop.atlas(self.stage), Random(self.seed)
        bodies, tally = [region.body for region in self.regions], Tally()
        turns = None if self.sweeps is None else self.sweeps * len(self.regions)
        for index, region in islice(cycle(enumerate(self.regions)), turns):
            if deadline.expired():
                break
            # With depth as the cost, the order of commuting gates is part of the answer.
            body = bodies[index] if region.timing else shuffle(bodies[index], atlas.writes, rng)
            walk: Walk
            if self.stage.floating:
                walk = FloatingWalk(body, atlas, self.stage.prices, region.coupling)
            else:
                walk = PlainWalk(body, atlas, self.stage.prices, region.coupling, region.timing)
            tally.add(Tally(sweep(walk, atlas, self.effort, rng, deadline), walk.replacements))
            bodies[index] = walk.body()
        return bodies, tally


@dataclass(frozen=True)
class Restructure:
    """Resynthesize a body's blocks, and choose decompositions for its Toffolis."""

    body: Body
    cost: Cost
    seed: int

    def __call__(self, workshop: Workshop, deadline: Deadline) -> Body | None:
        return restructure(self.body, self.cost, Random(self.seed), deadline)


# An executor offers no other place to keep a cache between tasks.
_worker = threading.local()


def run_remotely(task: Callable[[Workshop, Deadline], T], seconds: float, end: float) -> T:
    """`end` is by this machine's monotonic clock, or infinite if the sender has another."""
    deadline = Deadline(min(end, time.monotonic() + seconds))
    return task(vars(_worker).setdefault("workshop", Workshop()), deadline)
