from random import Random

from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat.circuit.angle import HALF_PI, QUARTER_PI
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.passes.local.merge import merge_rotations
from tests.oracle import assert_same_body
from tests.strategies import bodies


@given(bodies(), st.none() | st.builds(Random, st.integers(0, 99)))
def test_merging_keeps_the_unitary_and_adds_no_gate(body, rng):
    merged = merge_rotations(body, rng)
    assert_same_body(body, merged)
    assert len(merged.gates) <= len(body.gates)


def test_one_parity_on_two_wires_merges():
    forth, back = Gate("cx", (0, 1)), Gate("cx", (1, 0))
    t0, t1 = (Gate("rz", (wire,), (QUARTER_PI,)) for wire in (0, 1))
    merged = merge_rotations(Body([forth, t1, forth, back, t0], 2))
    assert merged.gates == [forth, Gate("rz", (1,), (HALF_PI,)), forth, back]


def test_nothing_merges_across_a_fence():
    t = Gate("rz", (0,), (QUARTER_PI,))
    gates = [t, Gate("#0", (0,)), t]
    assert merge_rotations(Body(gates, 1)).gates == gates
