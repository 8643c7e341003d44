from hypothesis import given

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.lower import expand_toffolis
from quartz_eqsat.passes.local.merge import merge_rotations
from quartz_eqsat.passes.toffoli.polarity import preprocess
from tests.oracle import assert_same_body
from tests.strategies import NAM, bodies

WITH_TOFFOLIS = bodies((*NAM, "ccz", "ccz"), max_gates=12)


@given(WITH_TOFFOLIS)
def test_keeps_the_matrix_and_leaves_no_toffoli(body):
    result = preprocess(body)
    assert_same_body(body, result)
    assert all(gate.name in NAM or gate.name.startswith("#") for gate in result.gates)
    assert len(result.gates) <= len(expand_toffolis(body).gates)


def test_opposite_polarities_cancel_the_rotations_on_shared_controls():
    body = Body([Gate("ccz", (0, 1, 2)), Gate("ccz", (0, 1, 3))], 4)
    assert len(merge_rotations(expand_toffolis(body)).gates) == 23
    assert len(preprocess(body).gates) == 20


def test_a_negated_control_counts_with_the_other_sign():
    body = Body([Gate("ccz", (0, 1, 2)), Gate("x", (0,)), Gate("ccz", (0, 3, 4))], 5)
    rotations = [gate for gate in preprocess(body).gates if gate.name == "rz"]
    assert len(rotations) == 12
