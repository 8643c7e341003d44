import pytest
from pytket import Circuit, OpType
from pytket.circuit import reg_geq, reg_lt, reg_neq
from pytket.qasm import circuit_from_qasm_str, circuit_to_qasm_str
from pytket.qasm.qasm import QASMUnsupportedError

# By their numbers of qubits and of angles.
GATES = {
    (1, 0): "X Y Z H S Sdg T Tdg V Vdg SX SXdg noop",
    (1, 1): "Rx Ry Rz U1 GPI GPI2",
    (1, 2): "U2 PhasedX",
    (1, 3): "U3 TK1",
    (2, 0): "CX CY CZ CH CV CVdg CSX CSXdg CS CSdg SWAP ECR ISWAPMax ZZMax Sycamore",
    (2, 1): "CRx CRy CRz CU1 ISWAP XXPhase YYPhase ZZPhase ESWAP",
    (2, 2): "FSim PhasedISWAP",
    (2, 3): "CU3 TK2 AAMS",
    (3, 0): "CCX CSWAP BRIDGE CnX CnY CnZ",
    (3, 1): "XXPhase3 CnRy",
}


def exports(name, width, angles, header):
    alone = Circuit(width).add_gate(getattr(OpType, name), [0.1] * angles, list(range(width)))
    try:
        return bool(circuit_to_qasm_str(alone, header=header))
    except QASMUnsupportedError:
        return False


@pytest.mark.parametrize("header", ["qelib1", "hqslib1"])
def test_every_gate(header, optimized, assert_same, rng):
    circuit = Circuit(4)
    for (width, angles), names in GATES.items():
        for name in filter(lambda name: exports(name, width, angles, header), names.split()):
            qubits = rng.permutation(4)[:width].tolist()
            circuit.add_gate(getattr(OpType, name), rng.uniform(0, 1, angles).tolist(), qubits)
    assert circuit.n_gates > 40
    text = optimized(circuit_to_qasm_str(circuit, header=header))
    assert f"{header}.inc" in text
    assert_same(circuit_from_qasm_str(text).get_unitary(), circuit.get_unitary())


def test_conditions_and_assignments(optimized):
    circuit = Circuit(2)
    a, b = circuit.add_c_register("a", 2), circuit.add_c_register("b", 2)
    circuit.Measure(circuit.qubits[0], a[0]).Measure(circuit.qubits[1], a[1])
    circuit.add_c_setreg(2, b)
    for condition in reg_geq(a, 2), reg_lt(a, 3), reg_neq(a, 1), a[1], a[0] ^ b[1]:
        circuit.Reset(0, condition=condition)
    circuit.add_c_copyreg(a, b)
    text = circuit_to_qasm_str(circuit, header="hqslib1")
    commands = [
        sorted(map(str, circuit_from_qasm_str(side).get_commands()))
        for side in (text, optimized(text))
    ]
    assert commands[0] == commands[1]
