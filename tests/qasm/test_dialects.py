"""Each toolkit's dialect is read and written back. tests/toolkits asks the toolkits too."""

import operator

import numpy as np
import pytest
from qiskit.circuit import library
from scipy.linalg import expm

from quartz_eqsat import InputError, dumps, loads, optimize
from quartz_eqsat.check import compare
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.circuit import Circuit, Register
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
