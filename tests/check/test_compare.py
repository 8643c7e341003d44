import sys
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.synthesis import OneQubitEulerDecomposer

from quartz_eqsat.check import compare
from quartz_eqsat.circuit.angle import PI, Angle
from quartz_eqsat.circuit.circuit import Branch, Circuit, Declaration, Fence, Input, Register
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from tests.oracle import unitary
from tests.programs import program, programs, same_behaviour


def gate(name, *qubits, angles=()):
    params = [Angle.of_symbol(a) if isinstance(a, str) else Angle.of_float(a) for a in angles]
    return Gate(name, qubits, tuple(params))


def circuit(width, *operations, **fields):
    return Circuit((Register("q", width),), operations, (Register("c", width),), **fields)


def verdict(a, b, **modes):
    return compare(a, b, Deadline(), **modes).equivalent


def measure(qubit, bit):
    return Fence("measure", (qubit,), (bit,))


def euler_pair(width):
    """Equal, but not by merging rotations: one turn in two kinds of Euler angles."""
    chain = [gate("ccx", q, q + 1, q + 2) for q in range(width - 2)]
    turns = [gate("rz", 0, angles=[0.3]), gate("rx", 0, angles=[0.4]), gate("rz", 0, angles=[0.5])]
    theta, phi, lam = OneQubitEulerDecomposer("XYX").angles(unitary(turns, 1))
    other = [gate("rx", 0, angles=[lam]), gate("ry", 0, angles=[theta])]
    other.append(gate("rx", 0, angles=[phi]))
    return circuit(width, *turns, *chain), circuit(width, *other, *chain)


@given(programs, st.integers(0, 15), st.booleans())
def test_programs_are_judged_as_a_density_matrix_simulator_does(before, index, swap):
    steps = list(before.operations)
    steps[index : index + 2] = steps[index : index + 2][::-1] if swap else steps[index + 1 :][:1]
    after = program(steps)
    assert verdict(before, after) == same_behaviour(before, after)


def test_the_global_phase_counts_only_when_asked_for():
    z, rz = circuit(1, gate("z", 0)), circuit(1, Gate("rz", (0,), (PI,)))
    assert verdict(z, rz) is True
    assert verdict(z, rz, global_phase=True) is False
    assert verdict(z, replace(rz, phase=PI / 2), global_phase=True) is True


@pytest.mark.parametrize("width", [2, 200])
def test_a_tiny_angle_is_a_difference(width):
    spread = [gate("h", q) for q in range(width)]
    nudged = circuit(width, *spread, gate("rz", 1, angles=[1e-8]))
    assert verdict(circuit(width, *spread), nudged) is False


def test_wide_programs_are_proved_around_their_fences():
    start = [gate("h", q) for q in range(90)] + [measure(q, q) for q in range(90)]
    whole = Branch((0, 1), 2, (gate("cz", 5, 6), gate("x", 7), gate("x", 7)))
    parts = [Branch((0, 1), 2, (g,)) for g in (gate("h", 6), gate("cx", 5, 6), gate("h", 6))]
    end = Fence("reset", (6,))
    assert verdict(circuit(90, *start, whole, end), circuit(90, *start, *parts, end)) is True
    assert verdict(circuit(90, *start, whole, end), circuit(90, *start, *parts[1:], end)) is None


def test_the_order_of_writes_to_a_bit_matters():
    first, second = measure(0, 0), measure(1, 0)
    assert verdict(circuit(2, first, second), circuit(2, second, first)) is False


def test_last_measurements_do_not_multiply_the_work():
    ending = [measure(q, q) for q in range(14)]
    assert verdict(circuit(14, gate("x", 3), *ending), circuit(14, *ending)) is False


def test_nothing_moves_across_an_opaque_gate():
    box, x = Fence("box", (0,), (), (PI,)), gate("x", 0)
    assert verdict(circuit(1, x, box, x), circuit(1, box)) is False
    assert verdict(circuit(1, x, x, box), circuit(1, box)) is True
    assert verdict(circuit(1, box), circuit(1, replace(box, params=(PI * 5,)))) is False


@pytest.mark.parametrize("fence", [Fence("reset", (0,)), measure(0, 0)])
def test_an_opaque_gates_angles_matter_on_a_basis_state(fence):
    def after_fence(*angles):
        return circuit(1, fence, Fence("box", (0,), (), tuple(map(Angle.of_float, angles))))

    assert verdict(after_fence(0.1), after_fence(0.2)) is False
    assert verdict(after_fence(0.1, 0.3), after_fence(0.1, 0.4)) is False
    assert verdict(after_fence(0.1), after_fence(0.1 + 1e-15)) is True


def test_a_program_without_qubits_differs_from_one_with_idle_qubits():
    assert verdict(Circuit(()), Circuit((Register("q", 2),))) is False
    assert verdict(Circuit(()), Circuit((Register("$2", 1, scalar=True),))) is True


def test_symbols_are_compared_but_related_terms_refute_nothing():
    def turned(*symbols, **fields):
        return circuit(1, *(gate("rz", 0, angles=[symbol]) for symbol in symbols), **fields)

    assert verdict(turned("a", "b"), turned("b", "a")) is True
    assert verdict(turned("a"), turned("b")) is False
    assert verdict(turned("(a*b)"), turned("(b*a)")) is None
    assert verdict(turned("n", inputs=(Input("n", "int"),)), turned()) is None


def test_declared_gates_are_expanded_with_their_phase():
    mine = Declaration("mine", 1, 1, (gate("rz", 0, angles=["p0"]),), Angle.of_symbol("p0") / 2)
    declared = circuit(2, gate("mine", 1, angles=[0.3]), declarations=(mine,))
    assert verdict(declared, circuit(2, gate("p", 1, angles=[0.3])), global_phase=True) is True


def test_qubits_are_matched_by_number():
    def physical(*names):
        return Circuit(tuple(Register(name, 1, True) for name in names), (gate("x", 0),))

    assert verdict(physical("$3", "$7"), physical("$3")) is True
    assert verdict(physical("$3"), physical("$7")) is False
    assert verdict(Circuit((Register("q", 1),)), Circuit((Register("q", 2),))) is False


def test_simulation_takes_over_where_rotations_do_not_cancel():
    result = compare(*euler_pair(8), Deadline())
    assert result.equivalent and "a random state" in result.method


@pytest.mark.parametrize("width", [30, 70])
def test_a_sample_can_refute_but_never_confirm(width):
    a, b = euler_pair(width)
    result = compare(a, b, Deadline())
    assert result.equivalent is None and "16 random basis states" in result.method
    assert verdict(a, replace(b, operations=b.operations[1:])) is False


def test_without_qcec_the_answer_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "mqt.qcec", None)
    result = compare(*euler_pair(30), Deadline(), conclusive=True)
    assert result.equivalent is None and "pip install" in result.method


def test_qcec_decides_what_a_sample_cannot():
    pytest.importorskip("mqt.qcec")
    result = compare(*euler_pair(30), Deadline.after(60), conclusive=True)
    assert result.equivalent and "QCEC" in result.method


def test_without_time_the_answer_is_undecided_with_the_reason():
    result = compare(*euler_pair(8), Deadline.after(0))
    assert result.equivalent is None and "more than the check has" in result.method
    interrupted = Deadline()
    interrupted.interrupt.set()
    assert compare(*euler_pair(8), interrupted).method == "interrupted"
