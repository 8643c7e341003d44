from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.quantum_info import Operator

from quartz_eqsat.circuit.angle import HALF_PI, QUARTER_PI, Angle
from quartz_eqsat.circuit.circuit import Branch, Circuit, Declaration, Fence, Input, Register
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import dumps, loads
from quartz_eqsat.qasm.libraries import ORIGINAL_QELIB1, QELIB1, STDGATES
from tests.oracle import unitary
from tests.strategies import eighths

QUBITS = (Register("a", 2), Register("b", 3))
BITS = (Register("c", 2), Register("f", 1))
X, Z = Gate("x", (0,)), Gate("z", (1,))
THETA = Angle.of_symbol("theta")


def program(*operations, **fields):
    return replace(Circuit(QUBITS, operations, BITS), **fields)


def in_qiskit(text):
    return QuantumCircuit.from_qasm_str(text) if "OPENQASM 2" in text else qasm3.loads(text)


def assert_states(circuit, format, expected):
    """Qiskit and our reader both find `expected`; in OpenQASM 3 with its global phase."""
    text = dumps(circuit, format)
    again = loads(text)
    ours = unitary(again.operations, again.num_qubits, again.phase)
    for actual in (Operator(in_qiskit(text)).reverse_qargs().data, ours):
        turn = np.exp(1j * np.angle(np.vdot(actual, expected))) if format == "qasm2" else 1
        assert np.abs(actual * turn - expected).max() < 1e-10


def standard(name):
    kind = STANDARD_GATES[name]
    params = tuple(map(Angle.of_float, (1.0, -0.7, 2.2, 0.4)[: kind.num_params]))
    return Gate(name, (3, 0, 4, 1, 2)[: kind.num_qubits], params)


@pytest.mark.parametrize("format", ["qasm2", "qasm3"])
@pytest.mark.parametrize("name", STANDARD_GATES)
def test_every_standard_gate_keeps_its_matrix(name, format):
    gates = (standard(name),)
    assert_states(program(*gates, phase=QUARTER_PI), format, unitary(gates, 5, QUARTER_PI))


def test_the_original_qelib1_needs_no_extension():
    gates = [*map(standard, sorted(ORIGINAL_QELIB1 | {"u", "ccz"}))]
    assert len(qasm2.loads(dumps(program(*gates))).data) == len(gates)


@st.composite
def operations(draw, version, depth=0):
    qubits = tuple(draw(st.permutations(range(5))))
    kind = draw(st.sampled_from(["gate"] * 4 + ["measure", "reset", "barrier", "if", "if"]))
    simple = version == 2 and depth > 0
    if kind == "if" and depth < version - 1:
        bits = draw(st.sampled_from([(0, 1), (2,), (1,)][:version]))
        arm = st.lists(operations(version, depth + 1), min_size=1, max_size=version - 1).map(tuple)
        otherwise = draw(st.just(()) | arm) if version == 3 else ()
        return Branch(bits, draw(st.integers(0, 2 ** len(bits) - 1)), draw(arm), otherwise)
    if kind == "measure":
        return Fence(kind, qubits[:1], (draw(st.integers(0, 2)),))
    if kind == "reset":
        return Fence(kind, qubits[:1])
    if kind == "barrier" and not simple:
        return Fence(kind, qubits[: draw(st.integers(1, 5))])
    names = QELIB1 - {"u0"} if version == 2 else STDGATES & QELIB1
    gate = STANDARD_GATES[draw(st.sampled_from(sorted(names)))]
    angle = eighths | st.floats(-1e20, 1e20).map(Angle.of_float).filter(lambda a: a.den < 2**53)
    params = tuple(draw(angle) for _ in range(gate.num_params))
    return Gate(gate.name, qubits[: gate.num_qubits], params)


@pytest.mark.parametrize("version", [2, 3])
@settings(max_examples=30)
@given(data=st.data())
def test_programs_read_back_unchanged_and_load_in_qiskit(version, data):
    circuit = program(*data.draw(st.lists(operations(version), max_size=8)), version=version)
    text = dumps(circuit)
    assert loads(text) == circuit
    assert len(in_qiskit(text).data) == len(circuit.operations)


@pytest.mark.parametrize("format", ["qasm2", "qasm3"])
@pytest.mark.parametrize("name", ["Native", "pow", "mine"])
def test_a_gate_of_the_users_is_defined(name, format):
    """Eleven parameters, so that their names do not sort as their numbers would."""
    symbols = [Angle.of_symbol(f"p{index}") for index in range(11)]
    values = [Angle.of_float(0.1 + 0.3 * index) for index in range(11)]

    def body(p):
        turns = (Gate("rx" if i % 2 else "rz", (i % 3,), (-a / 2,)) for i, a in enumerate(p))
        return (*turns, Gate("ccz", (0, 1, 2)), Gate("rxx", (2, 0), (p[0] + HALF_PI,)))

    circuit = Circuit(
        (Register("q0", 3),),
        (Gate(name, (0, 1, 2), tuple(values)),),
        declarations=(Declaration(name, 3, 11, body(symbols), symbols[2] / 2),),
    )
    assert_states(circuit, format, unitary(body(values), 3, values[2] / 2))


def test_opaque_gates_keep_their_declaration():
    text = 'OPENQASM 2.0; include "qelib1.inc"; opaque delay(t) q; qreg q[1]; delay(64) q;'
    circuit = loads(text)
    assert loads(dumps(circuit)) == circuit
    assert in_qiskit(dumps(circuit)).data[0].params == [64]


def test_opaque_gates_may_stand_in_for_the_standard_ones():
    circuit = loads("OPENQASM 2.0; opaque rz(t) q; qreg q[1]; rz(1) q;")
    assert qasm2.loads(dumps(circuit)).data[0].operation.definition is None
    with pytest.raises(InputError, match="opaque gate rz clashes"):
        dumps(replace(circuit, operations=(*circuit.operations, X)))


@pytest.mark.parametrize(
    ("format", "names", "written"),
    [
        ("qasm2", ["x", "x_", "Q", "θ", "sin", "p", "input"], "x_1 x_ r_Q r__ sin_ p_ input"),
        ("qasm3", ["input", "phase", "Q", "θ", "tau", "a b"], "input_ phase_ Q θ tau_ a_b"),
    ],
)
def test_registers_are_renamed_only_where_they_must_be(format, names, written):
    circuit = Circuit(tuple(Register(name, 1) for name in names), (Gate("cx", (1, 0)),))
    again = loads(dumps(circuit, format))
    assert [register.name for register in again.qubit_registers] == written.split()
    assert again.operations == circuit.operations
    assert in_qiskit(dumps(circuit, format)).num_qubits == len(names)


def test_scalars_stay_scalars_or_become_registers_of_one():
    circuit = Circuit(
        (Register("q", 1, True),),
        (Fence("measure", (0,), (0,)), Branch((0,), 0, (X,))),
        (Register("m", 1, True),),
        version=3,
    )
    assert loads(dumps(circuit)) == circuit
    assert dumps(circuit, "qasm2").endswith("measure q[0] -> m[0];\nif(m==0) x q[0];\n")


def test_physical_qubits_keep_their_numbers_even_when_idle():
    circuit = Circuit((Register("$3", 1, True), Register("$7", 1, True)), (X,), version=3)
    assert loads(dumps(circuit)).qubit_registers == circuit.qubit_registers
    assert in_qiskit(dumps(circuit)).num_qubits == 8
    assert dumps(circuit, "qasm2").endswith("qreg q[8];\nx q[3];\n")


def test_inputs_stay_symbolic():
    angle = THETA * 2 - Angle.of_symbol("p0") / 4 + QUARTER_PI
    inputs = (Input("theta"), Input("p0"), Input("unused", "angle[32]"))
    circuit = program(Gate("rz", (0,), (angle,)), phase=-THETA / 2, inputs=inputs, version=3)
    assert loads(dumps(circuit)) == circuit
    circuit = replace(circuit, operations=(Gate("rzz", (0, 1), (angle,)),))
    bound = in_qiskit(dumps(circuit)).assign_parameters({"theta": 0.3, "p0": 2, "unused": 0})
    gate = Gate("rzz", (0, 1), (Angle.of_float(0.1) + QUARTER_PI,))
    expected = unitary([gate], 5, Angle.of_float(-0.15))
    assert np.allclose(Operator(bound).reverse_qargs().data, expected)


def taken(operations, ones):
    """The gates that run when exactly the bits in `ones` are set."""
    for operation in operations:
        if isinstance(operation, Branch):
            value = sum((bit in ones) << place for place, bit in enumerate(operation.bits))
            arm = operation.then if value == operation.value else operation.otherwise
            yield from taken(arm, ones)
        else:
            yield operation


@pytest.mark.parametrize(
    ("format", "branch"),
    [
        ("qasm3", Branch((2, 0), 1, (X,), (Z,))),
        ("qasm3", Branch((1, 0), 1, (), (Z,))),
        ("qasm3", Branch((0, 1), 5, (X,), (Z,))),
        ("qasm2", Branch((0, 1), 5, (X,), (Z,))),
        ("qasm2", Branch((1, 0), 1, (X, Z))),
        ("qasm2", Branch((2,), 0, (X, Z), (Z,))),
    ],
)
def test_conditions_keep_their_meaning(format, branch):
    text = dumps(program(branch), format)
    assert in_qiskit(text).num_clbits == 3
    for state in range(8):
        ones = {bit for bit in range(3) if state >> bit & 1}
        assert list(taken(loads(text).operations, ones)) == list(taken([branch], ones))


def test_a_barrier_in_a_branch_is_written_without_the_condition():
    text = dumps(program(Branch((2,), 1, (X, Fence("barrier", (0,)), X))))
    assert [item.name for item in in_qiskit(text).data] == ["if_else", "barrier", "if_else"]


def test_a_broadcast_into_the_tested_register_is_written_as_it_came():
    statement = "if(c==0) measure a -> c;\n"
    circuit = loads("OPENQASM 2.0; qreg b[1]; qreg a[2]; creg c[2];" + statement)
    assert dumps(circuit).endswith(statement)
    with pytest.raises(InputError, match="after measuring into c"):
        dumps(replace(circuit, version=3), "qasm2")


@pytest.mark.parametrize(
    ("format", "circuit", "cause"),
    [
        ("qasm2", program(Gate("rz", (0,), (THETA,))), "parameter theta"),
        ("qasm2", program(inputs=(Input("beta"),)), "parameter beta"),
        ("qasm2", program(Branch((1,), 1, (X,))), r"condition on c\[1\]"),
        ("qasm2", program(Branch((0, 1), 1, (X,), (Z,))), "else"),
        ("qasm2", program(Branch((2,), 1, (Branch((0, 1), 0, (X,)),))), "nested"),
        ("qasm2", program(Branch((2,), 1, (Fence("measure", (0,), (2,)), X))), "into f"),
        ("qasm2", program(Branch((2,), 1, (Fence("measure", (0,), (2,)),), (X,))), "into f"),
        ("qasm2", program(Fence("measure", (0,))), "not stored"),
        ("qasm3", program(Fence("box1", (0,)), declarations=(Declaration("box1", 1, 0),)), "box1"),
        ("qasm3", program(inputs=(Input("x"),)), "name 'x'"),
        ("qasm3", Circuit((Register("none", 0),)), "empty register none"),
        ("qasm3", program(Gate("frob", (0,))), "frob is not standard"),
        ("qasm2", program(Gate("cx", (0,))), "wrong number"),
        ("qasm2", program(Gate("rz", (0,), (Angle(0, 1, float("nan")),))), "not finite"),
        ("quil", program(), "unknown format"),
    ],
)
def test_what_a_version_cannot_state_is_refused_by_name(format, circuit, cause):
    with pytest.raises(InputError, match=cause):
        dumps(circuit, format)


@pytest.mark.parametrize("format", ["qasm2", "qasm3"])
def test_the_bits_of_a_register_are_walked_once_for_all_its_conditions(format):
    class Counted(tuple):
        walks = 0

        def __iter__(self):
            Counted.walks += 1
            return super().__iter__()

        def __hash__(self):
            return hash(tuple(self))

    bits = Counted(range(64))
    branches = tuple(Branch(bits, value, (X,)) for value in range(50))
    circuit = Circuit((Register("q", 1),), branches, (Register("c", 64),))
    text = dumps(circuit, format)
    assert Counted.walks == 1
    again = loads(text).operations
    assert again == branches
    assert len({id(branch.bits) for branch in again}) == 1
