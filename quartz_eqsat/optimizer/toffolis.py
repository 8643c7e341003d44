"""The e-graph search over whole Toffolis, judged by what they decompose into.

Fewer ccx are not always better: a computed and uncomputed pair costs little more than one alone.
So a walk over {x, cx, ccx} only proposes, and a quick decomposition decides.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.cost import Cost, Score
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.egraph.anneal import sweep
from quartz_eqsat.egraph.plain import PlainWalk
from quartz_eqsat.egraph.prices import Prices
from quartz_eqsat.optimizer.tasks import Stage, Tally, Workshop
from quartz_eqsat.passes.toffoli import decompose
from quartz_eqsat.ruleset.store import REVERSIBLE, shipped_rules
from quartz_eqsat.synthesis.lower import lower
from quartz_eqsat.transforms.order import shuffle

PRICES = Prices({"x": (0.3, 0.3), "cx": (1.0, 1.0), "ccx": (6.0, 6.0)}, (0.4, 2.0))
SHARES = (0.0, 0.0, 0.3, 1.0)  # How much of the circuit one proposal sweeps; 0 is one zone.
EFFORT = 0.4  # Many quick proposals find more than a few thorough ones.
CCX_PENALTY = 2.0  # Later stages take more out of the cx around a ccx than out of the ccx.
TOLERANCE = 4.0  # The mean loss that the walk accepts.


class Form(NamedTuple):
    """A circuit with ccx, its quick decomposition, and how good that is."""

    reversible: Body
    decomposed: Body
    score: Score


def toffoli_stage() -> Stage:
    return Stage.of(shipped_rules(REVERSIBLE), PRICES, floating=False)


@dataclass(frozen=True)
class Explore:
    """Go on until `patience` proposals in a row bring no new best. `prices` are Nam's."""

    stage: Stage
    body: Body
    cost: Cost
    prices: Prices
    patience: int
    seed: int

    def __call__(self, workshop: Workshop, deadline: Deadline) -> tuple[Form, Tally]:
        atlas, rng = workshop.atlas(self.stage), Random(self.seed)
        best = current = self._judged(self.body, rng, deadline)
        tally, failures = Tally(), 0
        while failures < self.patience and not deadline.expired():
            failures += 1
            body = shuffle(current.reversible, atlas.writes, rng)
            walk = PlainWalk(body, atlas, self.stage.prices, None, None)
            tally.windows += sweep(walk, atlas, EFFORT, rng, deadline, rng.choice(SHARES))
            tally.replacements += walk.replacements
            proposal = walk.body()
            if deadline.expired() or _inventory(proposal) == _inventory(body):
                continue
            form = self._judged(proposal, rng, deadline)
            if form.score[0] <= current.score[0] + rng.expovariate(1 / TOLERANCE):
                current = form
            if form.score < best.score:
                best, failures = form, 0
        return best, tally

    def _judged(self, body: Body, rng: Random, deadline: Deadline) -> Form:
        decomposed = decompose(lower(body), self.cost, rng, deadline)
        measure, gates = self.prices.score(decomposed.gates)
        unit = max(max(pair) for pair in self.prices.true.values()) or 1.0
        penalty = CCX_PENALTY * sum(gate.name == "ccx" for gate in body.gates)
        return Form(body, decomposed, (measure / unit + penalty, gates))


def _inventory(body: Body) -> Counter[tuple[frozenset[int], int]]:
    """The gates, whatever their order and the order of their controls."""
    return Counter((frozenset(gate.qubits), gate.qubits[-1]) for gate in body.gates)
