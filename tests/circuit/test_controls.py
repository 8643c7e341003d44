"""Multi-controlled gates: exact, and on any qubits that can be borrowed."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import ZGate
from qiskit.quantum_info import Operator

from quartz_eqsat import dumps, loads, optimize
from quartz_eqsat.circuit.controls import controlled_phase, controlled_rz, unrolled_not
from quartz_eqsat.circuit.unrolling import unrolled
from tests.oracle import apply, assert_same_circuit, matrix, radians
from tests.strategies import angles

QUICK = {"engine": "none", "sweeps": 0, "cost": "2q"}


def assert_controlled(gates, wires, width, block):
    """On a random state, they apply the block to the last wire where the others are all 1."""
    actual = np.random.default_rng(0).normal(size=[2] * width).astype(complex)
    expected, ones = actual.copy(), [slice(None)] * width
    for wire in wires[:-1]:
        ones[wire] = slice(1, 2)
    expected[*ones] = apply(expected[*ones], np.array(block), wires[-1:])
    for gate in gates:
        actual = apply(actual, matrix(gate), gate.qubits)
    assert np.abs(actual - expected).max() < 1e-9


def program(controls, width, before=""):
    operands = ",".join(f"q[{k}]" for k in range(controls + 1))
    head = f'OPENQASM 3; include "stdgates.inc"; qubit[{width}] q; bit c; {before}'
    return loads(f"{head} ctrl({controls}) @ x {operands};")


def touched(circuit):
    return {q for op in circuit.operations if op.name != "measure" for q in op.qubits}


@pytest.mark.parametrize("spare", range(5))
@pytest.mark.parametrize("controls", range(4, 11))
def test_an_x_is_exact_and_restores_what_it_borrows(controls, spare):
    wires = tuple(np.random.default_rng(controls).permutation(controls + 1 + spare).tolist())
    own = wires[: controls + 1]
    assert_controlled(unrolled_not(own, wires[len(own) :]), own, len(wires), [[0, 1], [1, 0]])


@given(angles, st.integers(1, 12), st.integers(0, 2))
def test_rotations_are_exact(angle, count, spare):
    wires, turn = tuple(range(count + spare)), np.exp(0.5j * radians(angle))
    own, width = wires[:count], len(wires)
    assert_controlled(controlled_phase(angle, own), own, width, np.diag([1, turn**2]))
    assert_controlled(
        controlled_rz(angle, own, wires[count:]), own, width, np.diag([1 / turn, turn])
    )


@pytest.mark.parametrize("controls", [4, 5, 9, 20])
def test_the_cx_for_none_one_and_many_idle_qubits(controls):
    counts = [
        optimize(program(controls, controls + 1 + idle), timeout=0).after.two_qubit
        for idle in (0, 1, (controls - 1) // 2)
    ]
    assert counts[0] <= 4 * controls**2 - 4 * controls + 2
    assert counts[1:] == [12 * controls - 28, 8 * controls - 12]


@pytest.mark.parametrize(("controls", "most"), [(19, 1290), (20, 1402)])
def test_with_no_idle_qubit_there_are_fewer_cx_than_in_qiskit(controls, most):
    assert optimize(program(controls, controls + 1), timeout=0).after.two_qubit < most


def test_a_measured_qubit_is_not_borrowed_and_none_is_if_pairs_are_limited():
    circuit = program(5, 8, "c = measure q[6];")
    assert touched(optimize(circuit, **QUICK).circuit) == {*range(6), 7}
    assert touched(optimize(circuit, preserve_connectivity=True, **QUICK).circuit) == {*range(6)}
    assert touched(loads(dumps(circuit))) == {*range(6)}


def test_a_branch_grows_no_wider():
    branch = unrolled(program(5, 8, "c = measure q[0]; if (c)"), borrows=True).operations[-1]
    assert {q for gate in branch.then for q in gate.qubits} == {*range(6)}


def test_with_an_idle_qubit_it_fits_clifford_t():
    circuit = program(5, 7)
    assert_same_circuit(circuit, optimize(circuit, gate_set="clifford-t", **QUICK).circuit)


def test_two_in_a_row_cancel():
    circuit = program(6, 9, f"ctrl(6) @ x {','.join(f'q[{k}]' for k in range(7))};")
    assert optimize(circuit, **QUICK).after.gates == 0


def test_qiskits_gates_borrow_too():
    circuit = QuantumCircuit(7)
    circuit.mcx([0, 1, 2, 3, 4], 5, ctrl_state="10110")
    circuit.append(ZGate().control(4, annotated=False), [6, 1, 0, 3, 2])
    circuit.mcx([4, 5, 6], 0)
    result = optimize(circuit, **QUICK)
    assert Operator(result.circuit) == Operator(circuit)
    assert result.before.two_qubit == 32 + 20 + 14


def test_three_controls_borrow_only_in_clifford_t():
    circuit = program(3, 5)
    result = optimize(circuit, gate_set="clifford-t", **QUICK)
    assert result.after.t <= 16
    assert_same_circuit(circuit, result.circuit)
    assert touched(optimize(circuit, **QUICK).circuit) == {*range(4)}
