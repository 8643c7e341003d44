import gc
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import library
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

from quartz_eqsat.circuit.angle import HALF_PI, PI, QUARTER_PI, ZERO, Angle
from quartz_eqsat.circuit.circuit import Branch, Circuit, Declaration, Fence, Register
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import dumps, loads
from tests.oracle import unitary

HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg a[2]; qreg b[2]; creg c[2]; creg f[1];\n'
X = Gate("x", (0,))


def read(text):
    return list(loads(HEADER + text).operations)


def assert_matches(text, expected):
    circuit = loads(text)
    actual = Operator(unitary(circuit.operations, circuit.num_qubits))
    assert actual.equiv(Operator(expected).reverse_qargs())


def test_registers_keep_their_names_sizes_and_order():
    circuit = loads("OPENQASM 2.0; qreg z[2]; creg m[3]; qreg none[0]; qreg a[1]; CX a[0],z[1];")
    assert circuit == Circuit(
        (Register("z", 2), Register("none", 0), Register("a", 1)),
        (Gate("cx", (2, 1)),),
        (Register("m", 3),),
    )


def test_standard_gates_stay_whole():
    assert read("U(pi,0,pi/2) a[1]; ccz a[0],b[1],b[0]; rzz(pi/4) a[0],a[1];") == [
        Gate("u", (1,), (PI, ZERO, HALF_PI)),
        Gate("ccz", (0, 3, 2)),
        Gate("rzz", (0, 1), (QUARTER_PI,)),
    ]


def test_spacing_and_comments_carry_no_meaning():
    spaced = 'cx\ta [ 0 ] ,\n// ; "\n b[01] ;; x ( ) a[0]; /* x a[1]; \n */ rz ( pi )a[0]; // end'
    assert read(spaced) == read("cx a[0],b[1];x a[0];rz(pi) a[0];")


def test_registers_are_broadcast():
    pairs = [gate.qubits for gate in read("cx a,b; cx a[0],b; cx a,b[1];")]
    assert pairs == [(0, 2), (1, 3), (0, 2), (0, 3), (0, 3), (1, 3)]


def test_measure_reset_and_barrier_become_fences():
    assert read("measure b -> c; reset a; barrier b[1],a,a[0]; measure a[1]->f[0];") == [
        Fence("measure", (2,), (0,)),
        Fence("measure", (3,), (1,)),
        Fence("reset", (0,)),
        Fence("reset", (1,)),
        Fence("barrier", (3, 0, 1)),
        Fence("measure", (1,), (2,)),
    ]


def test_a_bare_barrier_covers_the_qubits_declared_so_far():
    assert [len(f.qubits) for f in read(" barrier; qreg d[1]; barrier;")] == [4, 5]


def test_opaque_gates_are_declared_fences():
    circuit = loads(
        HEADER + "opaque box(t) p,q; gate g(t) p,q { box(2*t) q,p; } g(pi/4) a[0],b[0];"
    )
    assert circuit.declarations == (Declaration("box", 2, 1),)
    assert circuit.operations == (Fence("box", (2, 0), (), (HALF_PI,)),)


def test_definitions_bind_their_own_arguments():
    text = """
    gate tilt(x,y) a { rz(x*pi) a; barrier a; rx(y/2) a; }
    gate duo(x,y) b,a { tilt(y,-x) a; cx a,b; }
    duo(pi,0.25) a[1],b[0];"""
    assert read(text) == [
        Gate("rz", (2,), (QUARTER_PI,)),
        Fence("barrier", (2,)),
        Gate("rx", (2,), (-HALF_PI,)),
        Gate("cx", (2, 1)),
    ]


def test_a_definition_wins_over_a_built_in_name_from_where_it_stands():
    assert read(" sx a[0]; gate sx q { x q; } sx a[0];") == [Gate("sx", (0,)), X]
    before = 'gate h q { U(0,0,0) q; } include "qelib1.inc"; qreg q[1]; h q[0];'
    assert loads(before).operations == (Gate("u", (0,), (ZERO,) * 3),)


def test_a_condition_covers_the_whole_statement():
    measures = (Fence("measure", (0,), (0,)), Fence("measure", (1,), (1,)))
    assert read("if(c==2) x a; if (f == 1) x a[0]; if(c==0) measure a -> c;") == [
        Branch((0, 1), 2, (X, Gate("x", (1,)))),
        Branch((2,), 1, (X,)),
        Branch((0, 1), 0, measures),
    ]


def test_a_value_too_big_for_its_register_never_matches():
    assert read("if(c==4) x a[0]; if(c==5) x a[0];") == []
    assert read("if(c!=5) x a[0];") == [X]


def test_the_conditions_of_cirq_and_pytket():
    assert read("if (f!=0) x a[0]; if (c!=0) x a[0]; if(c[1]==1) x a[0];") == [
        Branch((2,), 1, (X,)),
        Branch((0, 1), 0, (), (X,)),
        Branch((1,), 1, (X,)),
    ]


def test_repeated_statements_share_one_gate():
    first, second = read("rz(0.3) a[0];\nrz(0.3) a[0];")
    assert first is second
    assert first.params == (Angle(0, 1, 0.3),)


@pytest.mark.parametrize("seed", range(4))
def test_qiskit_exports_keep_their_matrix(seed):
    circuit = random_circuit(4, 5, seed=seed)
    assert_matches(qasm2.dumps(circuit), circuit)


def test_the_gates_of_pytket_and_quantinuum():
    text = """OPENQASM 2.0; include "hqslib1.inc"; qreg q[2];
    U1q(0.5*pi,0.3) q[0]; Rz(0.2) q[1]; ZZ q[0],q[1]; h q[0]; RZZ(0.4) q[1],q[0];
    Rxxyyzz(0.1,0.2,0.3) q[0],q[1]; cs q[0],q[1]; h q[1]; csdg q[1],q[0];"""
    expected = QuantumCircuit(2)
    for gate, qubits in [
        (library.RGate(np.pi / 2, 0.3), [0]),
        (library.RZGate(0.2), [1]),
        (library.RZZGate(np.pi / 2), [0, 1]),
        (library.HGate(), [0]),
        (library.RZZGate(0.4), [0, 1]),
        (library.RXXGate(0.1), [0, 1]),
        (library.RYYGate(0.2), [0, 1]),
        (library.RZZGate(0.3), [0, 1]),
        (library.CSGate(), [0, 1]),
        (library.HGate(), [1]),
        (library.CSdgGate(), [1, 0]),
    ]:
        expected.append(gate, qubits)
    assert_matches(text, expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("frob a[0];", "unknown gate 'frob'"),
        ("h a[2];", "a has no qubit 2"),
        ("h a[-1];", "expected an index"),
        ("h a[1.0];", "expected an index"),
        ("h v[0];", "'v' is not declared"),
        ("h c[0];", "not a register of qubits"),
        ("h(1) a[0];", "takes no angle"),
        ("rz a[0];", "takes 1 angle"),
        ("rz(1) a[0]; rz(1 a[0];", r"expected '\)'"),
        ("h a[0]; h) a[0];", "expected a qubit"),
        ("cx a[0];", "takes 2 qubits"),
        ("cx a[0],a[0];", "same one twice"),
        ("cx a[0],a;", "same one twice"),
        ("cx a,a;", "same one twice"),
        ("qreg d[1]; cx a,d;", "different sizes"),
        ("measure a -> c[0];", "2 qubit"),
        ("measure a -> b;", "not a register of bits"),
        ("reset a[0],a[1];", "takes 1 qubit"),
        ("h a[0]\nx a[0];", "expected ';'"),
        ("h a[0]", "the end of the text"),
        ("creg a[1];", "declared twice"),
        ("qreg pi[1];", "reserved"),
        ("gate g q {} gate g q {}", "declared twice"),
        ("gate g q { g q; }", "calls itself"),
        ("gate g q,q { }", "same name"),
        ("gate g q { h a; }", "own qubits"),
        ("gate g q { reset q; }", "not allowed here"),
        ("gate g q { rz(t) q; }", "'t' is not declared"),
        ("gate g q { h q;", "expected a gate or '}'"),
        ("gate g(t) q { rz(1/t) q; } g(0) a[0];", "division by zero inside g"),
        ("gate g(t) q { rz(t) q; } g(1,2) a[0];", "takes 1 angle"),
        ("if(a==1) x a[0];", "not a register of bits"),
        ("if(c==1) if(c==1) x a[0];", "not allowed here"),
        ("if(c==9) frob a[0];", "unknown gate"),
        ("c = f(1);", "external function"),
        ("qubit q;", "OpenQASM 3"),
        ("OPENQASM 2.0;", "not allowed here"),
        ("rz(\u22121) a[0];", r"U\+2212"),
        ("/* h a[0];", "never closed"),
    ],
)
def test_faults_are_refused_with_file_line_and_cause(text, cause):
    with pytest.raises(InputError, match=cause) as caught:
        loads(HEADER + "// remark\n" + text, file="in.qasm")
    assert str(caught.value).startswith("in.qasm:5: ")
    assert gc.isenabled()


def test_standard_gates_need_their_include():
    with pytest.raises(InputError, match=re.escape('add include "qelib1.inc"')):
        loads("OPENQASM 2.0; qreg q[1]; h q[0];")


PROGRAM = (
    HEADER
    + """opaque box(t) p;
gate g(t,u) p,q { rz(-t/2^2+sin(u)) p; barrier p,q; cx p,q; box(t) q; } // remark
g(pi*0.25,1e-3) a,b; u3(0.1,3*pi/4,.5) a[1]; cx a[0],b[1]; g(2,-1) a[0],a[1];
measure a -> c; if(c==2) rx(pi/2) b; reset a[0]; barrier a,b[0];
"""
)
TOKENS = re.findall(r"\w+|\s+|->|==|.", PROGRAM)
STRANGERS = ["0", "1e999", "99999999999", "\0", "é", "/*", "!=", "U", "\u0663", "\x1c", ""]


@settings(max_examples=400)
@given(
    st.lists(
        st.tuples(
            st.integers(12, len(TOKENS) - 1),
            st.integers(0, 2),
            st.sampled_from(sorted(set(TOKENS)) + STRANGERS),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_mutated_text_gives_a_circuit_or_an_input_error(edits):
    tokens = list(TOKENS)
    for place, length, token in edits:
        tokens[place : place + length] = [token]
    try:
        circuit = loads("".join(tokens))
        text = dumps(circuit)
    except InputError as error:
        assert error.cause and "\n" not in str(error)
    else:
        assert loads(text).num_qubits == circuit.num_qubits
