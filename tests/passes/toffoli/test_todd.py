import random

from hypothesis import given, settings
from hypothesis import strategies as st

from quartz_eqsat.circuit.angle import QUARTER_PI, Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.counts import is_t_like
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.lower import expand_toffolis
from quartz_eqsat.passes.toffoli.rewrites import todd, todd_from_low_rank
from tests.oracle import assert_same_body
from tests.passes.proposing import goal, proposed
from tests.strategies import bodies
from tests.toffolis import assert_same_on_a_state, multiplier, networks


def t_count(body):
    return sum(map(is_t_like, body.gates))


def on_parity(parity, angle):
    target, *controls = (wire for wire in range(5) if parity >> wire & 1)
    network = [Gate("cx", (control, target)) for control in controls]
    return [*network, Gate("rz", (target,), (angle,)), *network]


@settings(max_examples=settings().max_examples // 3)
@given(bodies(max_wires=5, max_gates=5), st.integers(0, 999))
def test_reduction_keeps_the_unitary(strays, seed):
    rng = random.Random(seed)
    parities = rng.sample(range(1, 32), 16)
    gates = [g for p in parities for g in on_parity(p, Angle.of_pi(rng.randrange(-3, 4, 2), 4))]
    for gate in strays.gates:
        gates.insert(rng.randrange(len(gates) // 4), gate)
    body = Body(gates, 5, strays.phase)
    result = proposed(todd, body, seed=seed)
    assert t_count(result) <= t_count(body)
    assert_same_body(body, result)


def test_a_t_on_every_parity_of_four_wires_is_no_t_at_all():
    body = Body([gate for parity in range(1, 16) for gate in on_parity(parity, QUARTER_PI)], 4)
    assert t_count(proposed(todd, body)) == 0


def test_two_ccz_with_one_shared_wire_take_eleven():
    body = expand_toffolis(Body([Gate("ccz", (0, 1, 2)), Gate("ccz", (0, 3, 4))], 5))
    result = proposed(todd, body)
    assert t_count(result) == 11
    assert_same_body(body, result)


def test_a_multiplier_gets_fewer_t_from_its_low_rank_form():
    body = multiplier(4)
    result = proposed(todd_from_low_rank, body, goal(kind="t"), effort=4)
    assert t_count(result) <= 45
    assert_same_on_a_state(body, result)


@settings(max_examples=settings().max_examples // 3)
@given(networks, st.integers(0, 999))
def test_the_low_rank_start_keeps_the_unitary(body, seed):
    assert_same_body(body, proposed(todd_from_low_rank, body, goal(kind="t"), seed=seed))
