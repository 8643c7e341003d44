import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat.algebra.clifford_group import matrix_of
from quartz_eqsat.algebra.runs import denoised, of_matrix, quaternion_of
from quartz_eqsat.circuit.angle import QUARTER_PI, Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.phase import total_phase
from quartz_eqsat.passes.two_qubit.euler.words import Words
from quartz_eqsat.problem.cost import Cost
from tests.gate_sets import gate_set
from tests.oracle import unitary
from tests.strategies import eighths, numeric_angles


def u3(params):
    return unitary([Gate("u3", (0,), params)], 1)


@given(st.tuples(numeric_angles, numeric_angles, numeric_angles))
def test_euler_angles_reproduce_the_matrix(params):
    run, phase = of_matrix(u3(params))
    actual = matrix_of(quaternion_of(run)) * np.exp(1j * float(phase))
    assert np.abs(actual - u3(params)).max() < 1e-12


@given(st.tuples(eighths, eighths, eighths))
def test_multiples_of_pi_over_4_come_back_exact(params):
    run, phase = of_matrix(u3(params))
    assert all(angle == QUARTER_PI for _, angle in run.turns)
    assert not phase.rest


@pytest.mark.parametrize(
    ("name", "length"), [("ibm", 1), ("ion", 3), ("nam", 5), ("ibm-eagle", 5), ("rigetti", 5)]
)
def test_a_general_run_takes_the_known_number_of_gates(name, length):
    matrix = u3((Angle(rest=0.3), Angle(rest=1.1), Angle(rest=-2.0)))
    run, phase = of_matrix(matrix)
    word, shift = Words(gate_set(name), Cost()).spell(run)
    gates = [Gate(gate, (0,), params) for gate, params in word]
    assert len(gates) == length
    assert np.abs(unitary(gates, 1, phase + shift) - matrix).max() < 1e-12


def test_rounding_is_noise_but_a_tiny_angle_is_not():
    assert denoised(Angle(rest=0.785398163397451)) == QUARTER_PI
    assert not denoised(Angle(rest=0.123456789012345 - 0.123456789012348))
    for angle in Angle(rest=1e-15), Angle(1, 2, 1e-15), Angle(1, 1 << 51), Angle(rest=0.785398):
        assert denoised(angle) == angle


def test_many_phases_keep_their_digits():
    total = total_phase([Angle(rest=math.tau / 1000)] * 100_000 + [Angle.of_symbol("a")] * 2)
    assert abs(total.rest) < 1e-12
    assert total.symbols == (("a", 2.0),)
