import cirq
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm

POWERS = [
    *(cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CZ, cirq.CX, cirq.SWAP, cirq.ISWAP),
    *(cirq.XX, cirq.YY, cirq.ZZ, cirq.CCX, cirq.CCZ),
]
GATES = [
    *POWERS,
    *(gate**0.3 for gate in POWERS),
    *(cirq.I, cirq.S, cirq.T, cirq.S**-1, cirq.T**-1, cirq.X**0.5, cirq.X**-0.5, cirq.CSWAP),
    *(cirq.rx(0.3), cirq.ry(0.4), cirq.rz(0.5), cirq.ms(0.6), cirq.givens(0.7), cirq.cphase(0.8)),
    *(cirq.Y.controlled(), cirq.H.controlled(), cirq.FSimGate(0.3, 0.4)),
    cirq.PhasedXPowGate(phase_exponent=0.2, exponent=0.3),
    cirq.PhasedXZGate(x_exponent=0.2, z_exponent=0.3, axis_phase_exponent=0.4),
    cirq.PhasedISwapPowGate(phase_exponent=0.2, exponent=0.3),
    cirq.PhasedFSimGate(0.1, 0.2, 0.3, 0.4, 0.5),
    cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=1)),
    cirq.DiagonalGate([0.1, 0.2, 0.4, 0.8]),
    cirq.QuantumFourierTransformGate(3),
    cirq.QubitPermutationGate([2, 0, 1]),
]


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_every_gate(version, optimized, assert_same, rng):
    qubits = cirq.LineQubit.range(4)
    circuit = cirq.Circuit(
        gate(*(qubits[q] for q in rng.permutation(4)[: gate.num_qubits()])) for gate in GATES
    )
    result = circuit_from_qasm(optimized(circuit.to_qasm(version=version)))
    assert_same(result.unitary(), circuit.unitary(), tolerance=1e-7)  # Cirq writes 10 digits.


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_classical_control(version, optimized):
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(
        cirq.X(a),
        cirq.measure(a, key="a"),
        cirq.X(b).with_classical_controls("a"),
        cirq.measure(b, key="b"),
    )
    result = circuit_from_qasm(optimized(circuit.to_qasm(version=version)))
    assert cirq.Simulator().run(result, repetitions=5).measurements["m_b_0"].all()
