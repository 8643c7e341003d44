"""Each method of comparing gate lists, against the oracle."""

import cmath

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat.check.budget import Budget
from quartz_eqsat.check.primitives import primitives
from quartz_eqsat.check.rotations import cancel_rotations
from quartz_eqsat.check.statevector import compare_dense, refute_by_sample
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.circuit.lower import expand_toffolis, lower
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import UndecidedError
from quartz_eqsat.passes.local.cancel import cancel_gates
from quartz_eqsat.passes.local.merge import merge_rotations
from tests.oracle import same_up_to_phase, unitary
from tests.strategies import bodies, eighths, numeric_angles


def rotations(a, b, width):
    return cancel_rotations(a, b, width, 1e-10, Budget(Deadline()), find_phase=True)


def dense(a, b, width):
    return compare_dense(a, b, width, 1e-10, Budget(Deadline()))


def sparse(a, b, width):
    return refute_by_sample(a, b, width, 1e-10, Budget(Deadline()))


def assert_phase(finding, a, b, width):
    assert finding.equal
    turned = cmath.exp(1j * finding.phase) * unitary(b, width)
    assert np.abs(unitary(a, width) - turned).max() < 1e-9


@pytest.mark.parametrize("name", STANDARD_GATES)
def test_primitives_have_the_gates_matrix_and_cancel_against_its_lowering(name):
    kind = STANDARD_GATES[name]
    params = tuple(map(Angle.of_float, [0.3, 1.1, -2.3, 0.7][: kind.num_params]))
    gate, width = Gate(name, tuple(range(kind.num_qubits)), params), kind.num_qubits
    gates, phase = [], 0.0
    for step, qubit, target, angle in primitives([gate]):
        if step == "phase":
            phase += angle
        else:
            qubits = (qubit, target) if step == "cx" else (qubit,)
            gates.append(Gate(step, qubits, (Angle(rest=angle),) if step == "p" else ()))
    assert np.abs(unitary(gates, width, Angle(rest=phase)) - unitary([gate], width)).max() < 1e-12
    lowered = lower(Body([gate], width)).gates
    assert_phase(rotations([gate], lowered, width), [gate], lowered, width)


@pytest.mark.parametrize("method", [rotations, dense])
@given(bodies(("h", "x", "s", "sx", "rz", "cx", "cz", "ccx"), numeric_angles, 5, 15, fences=False))
def test_optimized_gates_are_equal_with_the_right_phase(method, body):
    after = cancel_gates(merge_rotations(expand_toffolis(lower(body)))).gates
    assert_phase(method(body.gates, after, body.num_wires), body.gates, after, body.num_wires)


@given(bodies(("h", "s", "y", "sx", "cx", "cz"), max_wires=3, max_gates=8, fences=False))
def test_a_clifford_raised_to_its_order_has_the_right_phase(body):
    matrix = power = unitary(body.gates, body.num_wires)
    order = 1
    while abs(np.trace(power)) < len(power) - 1e-6:
        power, order = power @ matrix, order + 1
    finding = rotations(list(body.gates) * order, [], body.num_wires)
    assert cmath.exp(1j * finding.phase) == pytest.approx(power[0, 0])


@pytest.mark.parametrize("method", [rotations, dense, sparse])
@given(bodies(("h", "x", "rz", "cx"), eighths, 2, 12, fences=False), st.integers(0, 11))
def test_dropping_a_gate_is_judged_as_the_oracle_does(method, body, index):
    fewer = body.gates[:index] + body.gates[index + 1 :]
    try:
        equal = method(body.gates, fewer, body.num_wires).equal
    except UndecidedError:
        assert method is not dense
    else:
        assert equal == same_up_to_phase(body.gates, fewer, body.num_wires)


@given(bodies(("h", "s", "y", "cx"), max_wires=4, max_gates=12, fences=False), st.booleans())
def test_a_sum_of_toffolis_written_another_way_is_decided(basis, broken):
    """ab(c + d) against abc + abd, whose rotations do not cancel one by one, in any basis."""
    two = [Gate("ccz", (0, 1, 2)), Gate("ccz", (0, 1, 3))]
    one = [Gate("cx", (2, 3)), Gate("ccz", (0, 1, 2 if broken else 3)), Gate("cx", (2, 3))]
    a, b = [*basis.gates, *two], [*basis.gates, *one]
    if broken:
        assert not rotations(a, b, 4).equal
    else:
        assert_phase(rotations(a, b, 4), a, b, 4)
