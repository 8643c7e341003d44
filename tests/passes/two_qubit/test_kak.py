import numpy as np
from hypothesis import given

from quartz_eqsat.algebra.clifford_group import matrix_of
from quartz_eqsat.algebra.runs import quaternion_of
from quartz_eqsat.circuit.angle import HALF_PI
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.passes.two_qubit.kak.decompose import kak_of
from tests.oracle import unitary
from tests.strategies import bodies, numeric_angles


def local(runs):
    return np.kron(*(matrix_of(quaternion_of(run)) for run in runs))


@given(bodies(("u3", "rxx", "rzz", "cx", "swap"), numeric_angles, 2, 8, fences=False))
def test_the_parts_multiply_to_the_matrix(body):
    expected = unitary(body.gates, 2)
    before, angles, after = kak_of(expected)
    core = [Gate(name, (0, 1), (a,)) for name, a in zip(("rxx", "ryy", "rzz"), angles, strict=True)]
    actual = local(after) @ unitary(core, 2) @ local(before)
    assert np.abs(actual * np.vdot(actual, expected) / 4 - expected).max() < 1e-11


def test_a_clifford_gate_has_clifford_parts():
    before, angles, after = kak_of(STANDARD_GATES["cy"].matrix())
    assert not any(run.turns for run in (*before, *after))
    assert [a.den for a in angles if not a.is_multiple_of_pi_over(1)] == [HALF_PI.den]
