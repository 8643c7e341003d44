from hypothesis import given

from quartz_eqsat.circuit.angle import PI, QUARTER_PI
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.passes.local.cancel import cancel_gates
from tests.oracle import assert_same_body
from tests.strategies import bodies, eighths


@given(bodies())
def test_cancelling_keeps_the_unitary_and_adds_no_gate(body):
    cancelled = cancel_gates(body)
    assert_same_body(body, cancelled)
    assert len(cancelled.gates) <= len(body.gates)


@given(bodies(angles=eighths, fences=False))
def test_a_circuit_followed_by_its_inverse_vanishes(body):
    inverse = [gate._replace(params=tuple(-a for a in gate.params)) for gate in body.gates[::-1]]
    mirrored = Body([*body.gates, *inverse], body.num_wires)
    cancelled = cancel_gates(mirrored)
    assert_same_body(mirrored, cancelled)
    assert not cancelled.gates


def test_a_whole_turn_is_only_a_phase():
    cancelled = cancel_gates(Body([Gate("rz", (0,), (PI * 2,))], 1))
    assert (cancelled.gates, cancelled.phase) == ([], PI)


def test_cx_cancels_across_a_shared_control_and_a_shared_target():
    between = [Gate("rz", (0,), (QUARTER_PI,)), Gate("cx", (2, 1)), Gate("x", (1,))]
    cx = Gate("cx", (0, 1))
    assert cancel_gates(Body([cx, *between, cx], 3)).gates == between
