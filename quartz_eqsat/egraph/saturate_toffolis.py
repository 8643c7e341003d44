"""Equality saturation over whole Toffolis, judged by what they decompose into.

Fewer ccx are not always better: a computed and uncomputed pair costs little more than one alone.
So a walk over {x, cx, ccx} only proposes, and a quick decomposition decides.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from quartz_eqsat.check.equal import Method
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.lower import lower
from quartz_eqsat.egraph.anneal import sweep
from quartz_eqsat.egraph.atlas import Atlas
from quartz_eqsat.egraph.plain import PlainWalk, plain_atlas
from quartz_eqsat.passes.base import Context, Pass, Rewrite, Trait, When
from quartz_eqsat.passes.local.shuffle import shuffle
from quartz_eqsat.passes.toffoli.rewrites import cancelled, decomposed
from quartz_eqsat.problem.cost import Prices
from quartz_eqsat.problem.goal import Goal, Level, per_goal
from quartz_eqsat.ruleset.store import REVERSIBLE, shipped_rules

_PRICES = Prices({"x": (0.3, 0.3), "cx": (1.0, 1.0), "ccx": (6.0, 6.0)}, (0.4, 2.0))
_SHARES = (0.0, 0.0, 0.3, 1.0)  # How much of the circuit one proposal sweeps; 0 is one zone.
_HEAT = 0.4  # Many quick proposals find more than a few thorough ones.
_CCX_PENALTY = 2.0  # Later passes take more out of the cx around a ccx than out of the ccx.
_TOLERANCES = 3.0, 10.0  # The mean loss that a walk accepts. Some forms lie behind a high ridge.


def saturate_toffolis(body: Body, context: Context) -> Rewrite | None:
    """The best form that one proposal for each unit of effort finds, if it is a new one."""
    first = best = current = Rewrite(body).then(with_ccx(body))
    lowest = level = _judged(current.body, context)
    tolerance = context.rng.choice(_TOLERANCES)
    for _ in range(context.effort):
        proposal = _proposal(current, context)
        if context.deadline.expired():
            break
        if _inventory(proposal.body) == _inventory(current.body):
            continue
        score = _judged(proposal.body, context)
        if score[0] <= level[0] + context.rng.expovariate(1 / tolerance):
            current, level = proposal, score
        if score < lowest:
            best, lowest = proposal, score
    return None if best is first else best.then(lower(best.body))


def _proposal(rewrite: Rewrite, context: Context) -> Rewrite:
    """Each zone is a step of its own, since a sum over paths can follow only local changes."""
    atlas, rng = _atlas(context.goal), context.rng
    rewrite = rewrite.then(shuffle(rewrite.body, atlas.writes, rng), Method.PATHS)
    walk = PlainWalk(rewrite.body, atlas, _PRICES, None, None)
    for windows in sweep(walk, atlas, _HEAT, rng, context.deadline, rng.choice(_SHARES)):
        context.tally.windows += windows
        rewrite = rewrite.then(walk.body(), Method.PATHS)
    context.tally.replacements += walk.replacements
    return rewrite


def _judged(form: Body, context: Context) -> tuple[float, int]:
    gates, goal = decomposed(cancelled(Rewrite(lower(form))), 1, context).body.gates, context.goal
    penalty = _CCX_PENALTY * sum(gate.name == "ccx" for gate in form.gates)
    return sum(map(goal.prices.price, gates)) / goal.unit + penalty, len(gates)


def _inventory(body: Body) -> Counter[tuple[frozenset[int], int]]:
    """The gates, whatever their order and the order of their controls."""
    return Counter((frozenset(gate.qubits), gate.qubits[-1]) for gate in body.gates)


def with_ccx(body: Body) -> Body:
    """Each ccz becomes a ccx onto an operand that an h leads into, if it has one."""
    owed: set[int] = set()  # The wires with an h that is not written yet.
    gates: list[Gate] = []
    for gate in body.gates:
        name, wires, _ = gate
        if name == "h":
            owed ^= set(wires)
            continue
        wanted = set()
        if name == "ccz":
            target = next((wire for wire in reversed(wires) if wire in owed), wires[-1])
            gate = Gate("ccx", (*(wire for wire in wires if wire != target), target))
            wanted = {target}
        flipped = [wire for wire in wires if (wire in owed) != (wire in wanted)]
        gates += [*(Gate("h", (wire,)) for wire in flipped), gate]
        owed.symmetric_difference_update(flipped)
    return replace(body, gates=gates + [Gate("h", (wire,)) for wire in sorted(owed)])


@per_goal
def _atlas(goal: Goal) -> Atlas:
    return plain_atlas(shipped_rules(REVERSIBLE), _PRICES)


SATURATE_TOFFOLIS = Pass(
    "saturate_toffolis",
    saturate_toffolis,
    When(Trait.MANY_CCZ, costs=("gates", "depth")),
    (Level.TOFFOLI,),
    region=6000,
    most_effort=512,
    patience=400,
    weight=16,
    engine="eqsat",
)
LIGHT_SATURATE_TOFFOLIS = replace(
    SATURATE_TOFFOLIS, when=When(Trait.MANY_CCZ, costs=("2q", "t")), weight=4
)
