import pytest
from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.local.absorb import absorb_cx
from quartz_eqsat.passes.toffoli.cancel import cancel_pairs
from quartz_eqsat.passes.toffoli.fuse import fuse_toffolis
from quartz_eqsat.passes.toffoli.rewrites import decompose_toffolis
from quartz_eqsat.problem.cost import COST_KINDS
from tests.oracle import assert_same_body
from tests.passes.proposing import goal, proposed
from tests.strategies import angles, bodies
from tests.toffolis import (
    assert_same_on_a_state,
    borrowing_ladder,
    ladder,
    networks,
    shared_controls,
    toffoli,
)


@given(networks, st.sampled_from(COST_KINDS), st.integers(0, 99))
def test_decomposition_keeps_the_unitary(body, kind, seed):
    result = proposed(decompose_toffolis, body, goal("nam", kind), seed=seed)
    assert all(gate.name != "ccz" for gate in result.gates)
    assert_same_body(body, result)


@given(networks)
def test_pair_cancellation_keeps_the_unitary(body):
    assert_same_body(body, cancel_pairs(body))


@given(networks | bodies(("h", "x", "rz", "cx", "cx"), max_wires=3, max_gates=40))
def test_absorption_keeps_the_unitary(body):
    result = absorb_cx(body)
    assert len(result.gates) <= len(body.gates)
    assert_same_body(body, result)


def test_nested_pairs_cancel_in_one_pass():
    gates = toffoli(0, 1, 2) + toffoli(2, 3, 0)
    assert not cancel_pairs(Body(gates + gates[::-1], 4)).gates


@pytest.mark.parametrize("controls", [3, 4, 8])
def test_uncomputed_toffolis_take_nine_gates(controls):
    result = proposed(decompose_toffolis, ladder(controls), seed=0)
    assert len(result.gates) == 15 + 18 * (controls - 2)


def test_a_fence_keeps_equal_toffolis_apart():
    body = Body([*toffoli(0, 1, 2), Gate("#0", (0,)), *toffoli(0, 1, 2)], 3)
    assert_same_body(body, proposed(decompose_toffolis, body, seed=0))


def test_an_expired_deadline_still_removes_every_ccz():
    result = proposed(decompose_toffolis, ladder(3), deadline=Deadline.after(0))
    assert all(gate.name != "ccz" for gate in result.gates)
    assert_same_body(ladder(3), result)


def test_a_seed_fixes_the_result():
    first, second = (proposed(decompose_toffolis, ladder(5), seed=7) for _ in range(2))
    assert first == second


@given(networks | shared_controls)
def test_fusion_keeps_the_unitary(body):
    assert_same_body(body, fuse_toffolis(body))


@pytest.mark.parametrize("between", [Gate("cx", (3, 2)), Gate("cx", (2, 3))])
def test_two_ccz_around_a_cx_become_one(between):
    outer = [Gate("ccz", (0, 1, 2))] if between.qubits[1] == 2 else toffoli(0, 1, 2)
    body = Body([*outer, between, *outer], 4)
    result = fuse_toffolis(body)
    assert [gate.qubits for gate in result.gates if len(gate.qubits) == 3] == [(0, 1, 3)]
    assert_same_body(body, result)


@given(bodies(("h", "x", "cx", "cx", "cx"), max_wires=4, max_gates=14, fences=False), st.data())
def test_absorption_in_a_mirrored_circuit_keeps_the_unitary(half, data):
    wire = data.draw(st.integers(0, half.num_wires - 1))
    middle = Gate("rz", (wire,), (data.draw(angles),))
    body = Body([*half.gates, middle, *half.gates[::-1]], half.num_wires)
    assert_same_body(body, absorb_cx(body))


@pytest.mark.parametrize("controls", [4, 5])
def test_a_borrowing_ladder_loses_cx_on_both_sides_of_an_h(controls):
    body = borrowing_ladder(controls)
    result = proposed(decompose_toffolis, body, effort=16)
    assert sum(gate.name == "cx" for gate in result.gates) == 8 * controls - 10
    assert_same_on_a_state(body, result)
