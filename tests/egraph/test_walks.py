"""The walks run hot here, so that they take every kind of move and not only the useful ones."""

from functools import cache
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quartz_eqsat.circuit.angle import QUARTER_PI
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.gateset import BUILT_IN
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.egraph.anneal import sweep
from quartz_eqsat.egraph.floating import FloatingWalk, floating_atlas
from quartz_eqsat.egraph.plain import PlainWalk, plain_atlas
from quartz_eqsat.errors import CheckError
from quartz_eqsat.problem.cost import Cost, Prices
from quartz_eqsat.ruleset.rules import Rule, RuleSet
from quartz_eqsat.ruleset.store import REVERSIBLE, shipped_rules
from tests.gate_sets import admitted
from tests.oracle import assert_same_body
from tests.strategies import bodies

seeds = st.builds(Random, st.integers(0, 999))


@cache
def tools(name, floating):
    rules = shipped_rules(name)
    prices = Prices.of(Cost(), rules.gate_set, rules.gate_set)
    return (floating_atlas if floating else plain_atlas)(rules, prices), prices


def heat(walk, atlas, rng):
    for _ in range(4):
        walk.step(100, 0.8, (0.0, 1.0), rng)
        atlas.learn(100, rng, Deadline())
    return walk.body()


@given(bodies(), seeds)
def test_a_hot_floating_walk_keeps_the_unitary(body, rng):
    atlas, prices = tools("nam", True)
    walk = FloatingWalk(body, atlas, prices, None)
    result = heat(walk, atlas, rng)
    assert_same_body(body, result)
    assert walk.score()[1] >= len(result.gates)


@pytest.mark.parametrize("name", [*BUILT_IN, REVERSIBLE])
@settings(max_examples=settings().max_examples // 4)
@given(data=st.data(), rng=seeds)
def test_a_hot_plain_walk_keeps_the_unitary_and_the_gate_set(name, data, rng):
    atlas, prices = tools(name, False)
    gate_set = atlas.gate_set
    body = data.draw(bodies(tuple(gate_set.gates), max_wires=3))
    body = Body([admitted(gate, gate_set) for gate in body.gates], body.num_wires)
    result = heat(PlainWalk(body, atlas, prices, None, None), atlas, rng)
    assert_same_body(body, result)
    assert all(gate in gate_set or gate.name.startswith("#") for gate in result.gates)


@given(bodies(), seeds)
def test_a_sweep_never_adds_gates_or_couples_new_pairs(body, rng):
    atlas, prices = tools("nam", True)
    pairs = frozenset(gate.qubits for gate in body.gates if gate.name == "cx")
    walk = FloatingWalk(body, atlas, prices, pairs)
    sum(sweep(walk, atlas, 0.3, rng, Deadline()))
    result = walk.body()
    assert_same_body(body, result)
    assert len(result.gates) <= len(body.gates)
    assert {gate.qubits for gate in result.gates if gate.name == "cx"} <= pairs


def test_saturation_finds_what_cancellation_cannot():
    atlas, prices = tools("nam", True)
    pair = [Gate("cx", (0, 1)), Gate("cx", (1, 2))]
    walk = FloatingWalk(Body(pair * 2, 3), atlas, prices, None)
    for seed in range(100):
        sum(sweep(walk, atlas, 1.0, Random(seed), Deadline()))
    assert walk.body().gates == [Gate("cx", (0, 2))]


@pytest.mark.parametrize("floating", [True, False])
def test_a_deliberately_wrong_rule_is_caught_before_it_is_applied(floating):
    h, cx = Gate("h", (1,)), Gate("cx", (0, 1))
    wrong = RuleSet(shipped_rules("nam").gate_set, (Rule((cx, h), (h,)),))
    prices = tools("nam", True)[1]
    body = Body([Gate("rz", (0,), (QUARTER_PI,)), cx, h], 2)
    atlas = (floating_atlas if floating else plain_atlas)(wrong, prices)
    arguments = body, atlas, prices, None
    walk = FloatingWalk(*arguments) if floating else PlainWalk(*arguments, None)
    with pytest.raises(CheckError, match="a rule is wrong"):
        heat(walk, atlas, Random(0))
    assert_same_body(body, walk.body())
