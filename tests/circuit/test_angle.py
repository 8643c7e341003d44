import cmath
import math

import pytest
from hypothesis import given

from quartz_eqsat.circuit.angle import PI, QUARTER_PI, ZERO, Angle
from quartz_eqsat.circuit.phase import total_phase
from quartz_eqsat.errors import InputError
from tests.oracle import radians
from tests.strategies import angles


def test_spellings_of_a_quarter_pi_are_one_angle():
    for value in (math.pi / 4, math.pi * 0.250000, math.nextafter(math.pi / 4, 1)):
        assert Angle.of_float(value) == QUARTER_PI


def test_six_digits_are_not_a_quarter_pi():
    assert Angle.of_float(0.785398) == Angle(0, 1, 0.785398)


@pytest.mark.parametrize("value", [2.5e-9, math.pi / 2**50, 1e-300, 5e-324])
def test_a_tiny_angle_is_not_zero(value):
    assert Angle.of_float(value) + QUARTER_PI - QUARTER_PI != ZERO


def test_remainders_that_add_up_to_pi_become_exact():
    assert Angle.of_float(1.0) + Angle.of_float(math.pi - 1.0) == PI


@given(angles, angles)
def test_arithmetic_agrees_with_floats(a, b):
    assert radians(a - b * 3 + a / 2) == pytest.approx(1.5 * radians(a) - 3 * radians(b), abs=1e-12)
    assert a - a == ZERO


@given(angles)
def test_wrapping_keeps_the_half_angle_up_to_the_reported_sign(angle):
    wrapped, odd = angle.wrap()
    assert -wrapped.den < wrapped.num <= wrapped.den
    expected = cmath.exp(0.5j * radians(angle))
    assert cmath.exp(0.5j * radians(wrapped)) * (-1) ** odd == pytest.approx(expected)


@pytest.mark.parametrize("size", [10**6, 10**17, 10**308])
def test_a_huge_coefficient_does_not_swallow_a_small_one(size):
    small, huge = Angle.of_symbol("a") / 10, Angle.of_symbol("a") * size
    assert huge + small + huge - huge - huge == small
    assert total_phase([huge, small, -huge]) == small


@pytest.mark.parametrize(("huge", "small"), [(1e8, 0.1), (1e17, 1.0), (1e300, -1e200)])
def test_a_huge_constant_does_not_swallow_a_small_one(huge, small):
    left, _ = (Angle.of_float(huge) + Angle.of_float(small) - Angle.of_float(huge)).wrap()
    assert cmath.rect(1, float(left)) == pytest.approx(cmath.rect(1, small), abs=1e-14)


def test_a_sum_beyond_the_floats_is_refused():
    with pytest.raises(InputError, match="too large"):
        (Angle.of_float(1e308) + Angle.of_float(1e308)).wrap()


def test_a_huge_angle_wraps_exactly():
    wrapped, _ = Angle.of_float(1e18).wrap()
    assert math.sin(float(wrapped)) == pytest.approx(math.sin(1e18), abs=1e-14)
