"""Each toolkit's dialect is read and written back. tests/toolkits asks the toolkits too."""

import operator
from dataclasses import replace

import numpy as np
import pytest
from qiskit.circuit import library
from qiskit.quantum_info import Operator
from scipy.linalg import expm

from quartz_eqsat import InputError, dumps, loads, optimize
from quartz_eqsat.check import compare
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.circuit import Circuit, Register, moved
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.deadline import Deadline
from tests.qasm.v3.programs import assert_close, matrix

X, Y = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]])
HQSLIB = 'OPENQASM 2.0;\ninclude "hqslib1.inc";\nqreg q[3];\ncreg c[2];\ncreg d[2];\n'


def axis(angle):
    return np.cos(angle) * X + np.sin(angle) * Y


def optimized(text):
    result = optimize(loads(text), gate_set="nam", sweeps=1, jobs=1)
    assert result.check.final == "equivalent"
    written = dumps(result.circuit)
    assert compare(loads(text), loads(written), Deadline()).equivalent
    return written


BRAKET_GATES = {
    "cphaseshift00(0.3)": np.diag(np.exp([0.3j, 0, 0, 0])),
    "cphaseshift01(0.3)": np.diag(np.exp([0, 0.3j, 0, 0])),
    "cphaseshift10(0.3)": np.diag(np.exp([0, 0, 0.3j, 0])),
    "iswap": library.iSwapGate().to_matrix(),
    "pswap(0.3)": np.diag(np.exp([0, 0.3j, 0.3j, 0])) @ library.SwapGate().to_matrix(),
    "yy(0.3)": expm(-0.15j * np.kron(Y, Y)),
    "xy(0.4)": expm(0.1j * (np.kron(X, X) + np.kron(Y, Y))),
    "ecr": (np.kron(X, np.eye(2)) - np.kron(Y, X)) / np.sqrt(2),
    "prx(0.3, 0.5)": expm(-0.15j * axis(0.5)),
    "gpi(0.3)": axis(0.3),
    "gpi2(0.3)": expm(-0.25j * np.pi * axis(0.3)),
    "ms(0.3, 0.5, 0.8)": expm(-0.4j * np.kron(axis(0.3), axis(0.5))),
}


@pytest.mark.parametrize("head", BRAKET_GATES)
def test_brakets_gates_have_their_matrices(head):
    width = len(BRAKET_GATES[head]) // 2
    text = f"OPENQASM 3.0; qubit[{width}] q; {head} {', '.join(['q[0]', 'q[1]'][:width])};"
    lowered = optimize(loads(text), gate_set="nam", engine="none", jobs=1).circuit
    assert_close(matrix(lowered), BRAKET_GATES[head])


@pytest.mark.parametrize("kind", STANDARD_GATES.values(), ids=lambda kind: kind.name)
def test_every_standard_gate_can_be_written_for_braket(kind):
    angles = tuple(Angle(rest=0.3 + index) for index in range(kind.num_params))
    gates = Gate(kind.name, tuple(range(kind.num_qubits)), angles), Gate("h", (0,))
    before = Circuit((Register("q", kind.num_qubits),), gates, version=3, dialect="braket")
    assert "include" not in dumps(before)
    assert_close(matrix(loads(dumps(before))), matrix(before))


def test_brakets_pragmas_keep_their_place_and_their_qubits():
    kept = [
        "x q[0];",
        "#pragma braket noise bit_flip(0.1) q[0]",
        "#pragma braket unitary([[0, 1.0im], [1.0, 0]]) q[0]",
        "x q[0];",
        "#pragma braket result expectation z(q[0]) @ x(q[1])",
        "#pragma braket result state_vector",
    ]
    head = "OPENQASM 3.0;\nqubit[4] q;\n"
    text = optimized(head + "cnot q[1], q[3]; cnot q[1], q[3];\n" + "\n".join(kept))
    assert text == head + "\n".join(["i q[1];", "i q[3];", *kept, ""])


def test_a_verbatim_box_is_not_compiled():
    box = "#pragma braket verbatim\nbox {\n  gpi(0.1) $0;\n  cz $0,$3;\n  cz $0,$3;\n}\n"
    assert optimized(f"OPENQASM 3.0;\nv $0; vi $0;\n{box}") == f"OPENQASM 3.0;\n{box}"
    with pytest.raises(InputError, match=r"cannot state `gpi"):
        dumps(loads(f"OPENQASM 3.0;\n{box}"), "qasm3")


def test_a_format_asks_for_the_standard_include():
    braket = loads("OPENQASM 3.0; qubit[2] q; cnot q[0], q[1];")
    assert dumps(braket, "qasm3").endswith('"stdgates.inc";\nqubit[2] q;\ncx q[0],q[1];\n')
    assert "hqslib1.inc" in dumps(loads(HQSLIB))
    assert "qelib1.inc" in dumps(loads(HQSLIB), "qasm2")


@pytest.mark.parametrize("value", range(5))
@pytest.mark.parametrize(
    ("sign", "holds"),
    {
        "<": operator.lt,
        "<=": operator.le,
        ">": operator.gt,
        ">=": operator.ge,
        "!=": operator.ne,
    }.items(),
)
def test_comparisons_run_for_the_right_values(sign, holds, value):
    start = f"{HQSLIB}measure q[0] -> c[0]; measure q[1] -> c[1];"
    cases = "".join(f"if(c=={n}) y q[2];" for n in range(4) if holds(n, value))
    text = f"{start}if(c{sign}{value}) y q[2];"
    for written in optimized(text), dumps(loads(text), "qasm3"):
        assert compare(loads(written), loads(start + cases), Deadline()).equivalent


def test_assignments_and_scheduling_are_written_back():
    body = "d = (c + 1) << 2;\nif(d[1]==1) c[0] = ~d[0] ^ c[1];\nif(c[0]==0) sleep(0.5) q[0];\n"
    text = HQSLIB.replace("hqslib1", "hqslib1_dev") + body
    assert optimized(text) == text
    assert "opaque sleep" in dumps(loads(text), "qasm2")


def test_pennylanes_global_phase_is_no_gate():
    text = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; gphase(0.3) ; gphase(1) q[0],q[1];'
    assert loads(text).operations == ()


def test_cirq_gets_no_global_phase_and_no_blocks():
    text = """// Generated from Cirq v1.7.0
    OPENQASM 3.0; include "stdgates.inc"; qubit[2] q; bit[1] a; bit[2] b;
    t q[0]; a[0] = measure q[0]; if (a!=0 && b==2) z q[1];"""
    written = optimized(text)
    assert "gphase" not in written
    assert written.endswith("if (a[0]==1 && b==2) rz(pi) q[1];\n")
    assert dumps(loads(written)) == written


UNDECLARED_GATES = {
    "r": library.RGate(0.3, 0.5),
    "prx": library.RGate(0.3, 0.5),
    "ryy": library.RYYGate(0.3),
    "rzx": library.RZXGate(0.3),
    "ecr": library.ECRGate(),
    "dcx": library.DCXGate(),
    "iswap": library.iSwapGate(),
    "iswapdg": library.iSwapGate().inverse(),
    "cs": library.CSGate(),
    "csdg": library.CSdgGate(),
    "xx_plus_yy": library.XXPlusYYGate(0.3, 0.5),
    "xx_minus_yy": library.XXMinusYYGate(0.3, 0.5),
}


@pytest.mark.parametrize("include", ["stdgates.inc", "qelib1.inc", "oqclib1.inc"])
@pytest.mark.parametrize("name", UNDECLARED_GATES)
def test_gates_that_toolkits_leave_undeclared_have_qiskits_matrices(name, include):
    gate = UNDECLARED_GATES[name]
    head = f"{name}({','.join(map(str, gate.params))})".removesuffix("()")
    qubits = ",".join(f"r[{qubit}]" for qubit in range(gate.num_qubits))
    text = f'include "{include}"; qreg r[{gate.num_qubits}]; {head} {qubits};'
    lowered = optimize(loads(text), gate_set="nam", engine="none", jobs=1).circuit
    assert_close(matrix(lowered), Operator(gate).reverse_qargs().data)


@pytest.mark.parametrize("include", ["stdgates.inc", "qelib1.inc"])
def test_a_files_own_gate_wins_over_an_undeclared_one(include):
    text = f'include "{include}"; qreg q[1]; gate r a {{ t a; }} r q[0];'
    assert loads(text).operations == (Gate("t", (0,)),)


def test_a_format_can_ask_for_a_dialect():
    text = 'OPENQASM 3.0; include "stdgates.inc"; qubit[2] q; bit[2] c; h q[0]; cx q[0], q[1];'
    circuit = loads(text + "c[0] = measure q[0]; if (c[0]) rz(0.3) q[1];")
    native = optimize(circuit, gate_set="quantinuum", engine="none", jobs=1).circuit
    written = dumps(native, "hqslib1")
    assert '"hqslib1.inc"' in written and "gate" not in written
    assert all(word in written for word in ("U1q(", "RZZ(", "if(c[0]==1) Rz("))
    for format in "hqslib1", "hqslib1_dev", "braket", "cirq":
        again = loads(dumps(circuit, format))
        assert (again.dialect, again.operations) == (format, circuit.operations)


def test_feed_forward_keeps_its_text_and_its_order():
    box = "#pragma braket verbatim\nbox {{\n  {}\n}}\n".format
    body = box("measure_ff(7) $1;") + box("cc_prx(pi,0.1,7) $0;")
    body += "measure_ff(0) $0;\ncc_prx(0.2,0.1,0) $1;\n"
    assert optimized(f"OPENQASM 3.0;\n{body}") == f"OPENQASM 3.0;\n{body}"
    early = box("cc_prx(pi,0.1,7) $0;") + box("measure_ff(7) $1;")
    late = box("measure_ff(7) $1;") + box("cc_prx(pi,0.1,7) $0;")
    assert not compare(loads(early), loads(late), Deadline()).equivalent
    for bad in "measure_ff $0;", "measure_ff(0.5) $0;", "inv @ cc_prx(1, 2, 3) $0;":
        with pytest.raises(InputError, match=r"line 1: .*(key|integer)"):
            loads(bad)


def relaid(result, places, extra=()):
    """A Braket program on two qubits, written after moving them to `places` among three."""
    circuit = loads(f"qubit[3] q; cnot q[0], q[1];\n#pragma braket result {result}")
    operations = (*extra, *(moved(operation, places) for operation in circuit.operations))
    return dumps(replace(circuit, operations=operations)).splitlines()[-1].partition("result ")[2]


@pytest.mark.parametrize("result", ["probability", "probability all", "density_matrix"])
def test_a_result_on_all_qubits_names_them_once_they_move(result):
    assert relaid(result, [0, 2]) == result
    assert relaid(result, [2, 0]) == f"{result.split()[0]} q[2],q[0]"
    assert relaid(result, [0, 2], [Gate("swap", (0, 1))]) == f"{result.split()[0]} q[0],q[2]"


@pytest.mark.parametrize("result", ['amplitude "10"', "state_vector", "expectation z all"])
def test_a_result_that_cannot_name_its_qubits_is_refused_once_they_move(result):
    assert relaid(result, [0, 2]) == result
    for places, extra in ([1, 0], []), ([0, 2], [Gate("swap", (0, 1))]):
        with pytest.raises(InputError, match="names no qubits"):
            relaid(result, places, extra)
