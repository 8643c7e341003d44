import random
from collections import Counter
from itertools import combinations

from hypothesis import given, settings
from hypothesis import strategies as st

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.local.hadamards import remove_hadamards, split_blocks
from quartz_eqsat.passes.phase import resynthesize_networks
from quartz_eqsat.passes.phase.windows import reroute
from quartz_eqsat.passes.toffoli.rewrites import decompose_toffolis, lower_rank
from quartz_eqsat.problem.cost import COST_KINDS
from tests.oracle import assert_same_body
from tests.passes.proposing import goal, proposed
from tests.strategies import bodies
from tests.toffolis import assert_same_on_a_state, multiplier, networks


def run(body, seed=0, kind="gates"):
    return proposed(lower_rank, body, goal("nam", kind), 4, seed)


@given(networks, st.sampled_from(COST_KINDS), st.integers(0, 99))
def test_restructuring_keeps_the_unitary(body, kind, seed):
    result = run(body, seed, kind)
    if result is not body:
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
    result = reroute(body, 20, random.Random(seed), Deadline())
    assert len(result.gates) <= len(body.gates)
    assert_same_body(body, result)


def test_a_multiplier_beats_its_best_decomposition():
    body = multiplier(4)
    result = run(body)
    assert_same_on_a_state(body, result)
    assert len(result.gates) < 0.9 * len(proposed(decompose_toffolis, body).gates)


def test_rotations_on_all_pairs_share_their_cx():
    gates = []
    for index, pair in enumerate(combinations(range(5), 2)):
        rotation = Gate("rz", pair[1:], (Angle.of_float(0.1 * index + 0.1),))
        gates += [Gate("cx", pair), rotation, Gate("cx", pair)]
    result = proposed(resynthesize_networks, Body(gates, 5), effort=8)
    assert_same_body(Body(gates, 5), result)
    assert Counter(gate.name for gate in result.gates)["cx"] <= 15


def test_a_seed_fixes_the_result():
    assert run(multiplier(3), 5) == run(multiplier(3), 5)


def test_out_of_time_a_short_body_is_finished_and_a_long_one_is_left():
    short, long = multiplier(3), multiplier(24)
    finished = proposed(lower_rank, short, deadline=Deadline.after(0))
    assert all(gate.name != "ccz" for gate in finished.gates)
    assert_same_on_a_state(short, finished)
    assert proposed(lower_rank, long, deadline=Deadline.after(0)) is long
