from hypothesis import given

from quartz_eqsat.check.simulate import phase_between
from quartz_eqsat.circuit.angle import PI, ZERO, Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.circuit.lower import lower
from tests.oracle import assert_same_body
from tests.strategies import bodies

ANY_GATES = bodies(names=tuple(STANDARD_GATES), max_gates=6, fences=False)


@given(ANY_GATES)
def test_the_phase_makes_both_sides_equal(body):
    after = lower(body).gates
    phase = phase_between(body.gates, after, STANDARD_GATES)
    assert_same_body(Body(body.gates, body.num_wires), Body(after, body.num_wires, phase))


@given(ANY_GATES)
def test_a_tiny_extra_rotation_is_noticed(body):
    extra = Gate("rz", (0,), (Angle.of_float(1e-10),))
    assert phase_between(body.gates, [*body.gates, extra], STANDARD_GATES) is None


def test_simple_phases_are_exact():
    t, rz = Gate("t", (700,)), Gate("rz", (700,), (PI / 4,))
    assert phase_between([t], [rz]) == PI / 8
    assert phase_between([rz] * 8, []) == PI
    assert phase_between([], []) == ZERO


def test_a_phase_that_depends_on_symbols_is_symbolic():
    angle = Angle(1, 2, 0.0, (("a", 0.3), ("b", -7.0)))
    assert phase_between([Gate("u1", (3,), (angle,))], [Gate("rz", (3,), (angle,))]) == angle / 2


def test_different_symbols_and_operand_orders_differ():
    a, b = (Gate("rz", (0,), (Angle.of_symbol(name),)) for name in "ab")
    assert phase_between([a], [b]) is None
    assert phase_between([Gate("cx", (0, 1))], [Gate("cx", (1, 0))]) is None
