import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Gate, library
from qiskit.quantum_info import Operator


@pytest.mark.parametrize("version", [2, 3])
def test_every_gate(version, optimized, assert_same, rng):
    circuit = QuantumCircuit(4)
    for gate in library.get_standard_gate_name_mapping().values():
        if isinstance(gate, Gate) and gate.num_qubits:
            angles = rng.uniform(-3, 3, len(gate.params))
            circuit.append(gate.base_class(*angles), rng.permutation(4)[: gate.num_qubits].tolist())
    if version == 2:
        result = QuantumCircuit.from_qasm_str(optimized(qasm2.dumps(circuit)))
    else:
        result = qasm3.loads(optimized(qasm3.dumps(circuit)))
    assert_same(Operator(result).data, Operator(circuit).data)


def test_timing_and_control_flow(optimized):
    circuit = QuantumCircuit(2, 1)
    circuit.delay(40, 0, "ns")
    with circuit.box(duration=100, unit="dt"):
        circuit.cx(0, 1)
        circuit.cx(0, 1)
    with circuit.for_loop(range(5)):
        circuit.measure(0, 0)
        with circuit.if_test((0, True)):
            circuit.break_loop()
    with circuit.while_loop((0, False)):
        circuit.measure(1, 0)
    result = qasm3.loads(optimized(qasm3.dumps(circuit)))
    assert [(item.name, item.qubits) for item in result] == [
        (item.name, item.qubits) for item in qasm3.loads(qasm3.dumps(circuit))
    ]
    assert "cx" not in result.data[1].operation.body.count_ops()
    assert len(result.data[2].operation.params[0]) == 5
