import random
import sys
from collections import Counter
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.cost import COST_KINDS, Cost
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.toffoli import decompose, restructure
from quartz_eqsat.transforms.hadamards import remove_hadamards, split_blocks
from quartz_eqsat.transforms.reroute import reroute
from tests.oracle import assert_same_body
from tests.passes.toffoli.circuits import assert_same_on_a_state, multiplier, networks
from tests.strategies import bodies


@pytest.fixture(autouse=True, scope="module")
def little_work():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys.modules[restructure.__module__], "_CLOCKLESS_SECONDS", 0.03)
        yield


def run(body, seed=0, kind="gates"):
    return restructure(body, Cost(kind), random.Random(seed), Deadline())


@given(networks, st.sampled_from(COST_KINDS), st.integers(0, 99))
def test_restructuring_keeps_the_unitary(body, kind, seed):
    result = run(body, seed, kind)
    if result is not None:
        assert all(gate.name != "ccz" for gate in result.gates)
        assert_same_body(body, result)


@settings(max_examples=settings().max_examples // 3)
@given(bodies(("h", "x", "rz", "cx", "ccz"), max_wires=6, max_gates=4), st.randoms())
def test_a_multiplier_with_stray_gates_keeps_its_unitary(strays, rng):
    gates = list(multiplier(2).gates)
    for gate in strays.gates:
        gates.insert(rng.randrange(len(gates) + 1), gate)
    assert_same_body(Body(gates, 6), run(Body(gates, 6)))


@given(networks | bodies(("h", "h", "x", "cx"), max_gates=20))
def test_turning_wires_and_splitting_blocks_keep_the_unitary(body):
    turned = remove_hadamards(body)
    gates = [gate for block in split_blocks(turned.gates, body.num_wires) for gate in block]
    assert_same_body(body, Body(gates, body.num_wires, turned.phase))


@given(bodies(("h", "x", "rz", "rz", *["cx"] * 6), max_wires=5, max_gates=40), st.integers(0, 99))
def test_rerouting_keeps_the_unitary(body, seed):
    result = reroute(body, 20, 20, random.Random(seed), Deadline())
    assert len(result.gates) <= len(body.gates)
    assert_same_body(body, result)


def test_a_multiplier_beats_its_best_decomposition():
    body = multiplier(4)
    result = run(body)
    assert_same_on_a_state(body, result)
    assert len(result.gates) < 0.9 * len(
        decompose(body, Cost(), random.Random(0), Deadline()).gates
    )


def test_rotations_on_all_pairs_share_their_cx():
    gates = []
    for index, pair in enumerate(combinations(range(5), 2)):
        rotation = Gate("rz", pair[1:], (Angle.of_float(0.1 * index + 0.1),))
        gates += [Gate("cx", pair), rotation, Gate("cx", pair)]
    result = run(Body(gates, 5))
    assert_same_body(Body(gates, 5), result)
    assert Counter(gate.name for gate in result.gates)["cx"] <= 15


def test_a_seed_fixes_the_result():
    assert run(multiplier(3), 5) == run(multiplier(3), 5)


@pytest.mark.parametrize(
    ("body", "deadline"),
    [(Body([Gate("h", (0,))], 1), Deadline()), (multiplier(3), Deadline.after(0))],
)
def test_nothing_to_try_gives_none(body, deadline):
    assert restructure(body, Cost(), random.Random(0), deadline) is None
