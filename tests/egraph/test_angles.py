import math

import pytest
from hypothesis import given

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import STANDARD_GATES
from quartz_eqsat.circuit.gateset import GateSet
from quartz_eqsat.egraph.angles import AngleCode
from tests.oracle import radians
from tests.strategies import angles


@given(angles, angles)
def test_adding_codes_adds_angles(a, b):
    code, atoms = AngleCode(), {}
    total = (code.encode(a, atoms) - 2 * code.encode(b, atoms)) % code.modulus
    error = radians(code.decode(total, list(atoms))) - radians(a) + 2 * radians(b)
    assert math.remainder(error, math.tau) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("angle", [Angle.of_float(1e-300), Angle.of_pi(1, 2**60)])
def test_a_tiny_angle_keeps_its_value(angle):
    code, atoms = AngleCode(), {}
    assert code.decode(code.encode(angle, atoms), list(atoms)) == angle


def test_a_controlled_rotation_repeats_only_after_two_turns():
    turns = [AngleCode.of(GateSet("s", {n: STANDARD_GATES[n]})).turns for n in ("rz", "crz")]
    assert turns == [1, 2]
