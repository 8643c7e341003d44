import numpy as np
import pennylane as qml
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

NAMES = """
Identity Hadamard PauliX PauliY PauliZ S T SX RX RY RZ PhaseShift Rot U1 U2 U3 CNOT CZ CY CH SWAP
ISWAP SISWAP ECR CRX CRY CRZ CRot ControlledPhaseShift CPhaseShift00 CPhaseShift01 CPhaseShift10
IsingXX IsingYY IsingZZ IsingXY PSWAP SingleExcitation SingleExcitationPlus SingleExcitationMinus
FermionicSWAP CSWAP Toffoli CCZ DoubleExcitation OrbitalRotation
"""


@pytest.fixture
def tape(rng):
    gates = [qml.GlobalPhase(0.3), qml.adjoint(qml.S(0)), qml.adjoint(qml.T(1))]
    gates += [qml.MultiRZ(0.3, [2, 3]), qml.PauliRot(0.4, "XYZ", [0, 1, 2])]
    for kind in (getattr(qml, name) for name in NAMES.split()):
        wires = rng.permutation(4)[: kind.num_wires or 1].tolist()
        gates.append(kind(*rng.uniform(-3, 3, kind.num_params).tolist(), wires=wires))
    return qml.tape.QuantumScript(gates)


def test_every_gate_through_its_own_reader(tape, optimized, assert_same):
    text = optimized(qml.to_openqasm(tape, measure_all=False), "--format", "qasm3")
    if "gate " in text:
        pytest.skip("from_qasm3 cannot apply a defined gate to the qubits of a register")
    text = text.replace('include "stdgates.inc";', "")  # Its reader has these gates built in.
    loaded = qml.tape.make_qscript(qml.from_qasm3(text))()
    result = qml.matrix(loaded, wire_order=[f"q[{index}]" for index in range(4)])
    assert_same(np.asarray(result), qml.matrix(tape, wire_order=tape.wires))


def test_every_gate_in_openqasm_2(tape, optimized, assert_same):
    """PennyLane leaves this version to Qiskit's reader."""
    result = QuantumCircuit.from_qasm_str(optimized(qml.to_openqasm(tape, measure_all=False)))
    assert_same(Operator(result).reverse_qargs().data, qml.matrix(tape, wire_order=tape.wires))


def test_a_condition_on_a_measurement(optimized):
    def program():
        qml.measure(0)
        qml.cond(qml.measure(1), qml.X)(2)

    text = qml.to_openqasm(qml.tape.make_qscript(program)(), measure_all=False)
    assert "if(mcms[1]==1) " in optimized(text)
