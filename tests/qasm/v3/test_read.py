import math
from pathlib import Path

import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import ParameterVector, library
from qiskit.circuit.random import random_circuit

from quartz_eqsat.circuit.angle import PI, ZERO, Angle
from quartz_eqsat.circuit.circuit import Branch, Circuit, Fence, Input, Register
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import dumps, load, loads
from quartz_eqsat.qasm.v3.plain import PlainParser
from quartz_eqsat.qasm.v3.syntax import parse_statement
from tests.qasm.v3.programs import HEADER, assert_agrees_with_qiskit, circuit

X0, H0 = Gate("x", (0,)), Gate("h", (0,))

# Each program, after `qubit[6] q; bit[3] c;`, and the plain statements that it means.
MEANINGS = [
    ("for int i in [0:2:5] x q[i];", "x q[0]; x q[2]; x q[4];"),
    ("for int i in [3:-2:0] { x q[i]; }", "x q[3]; x q[1];"),
    ("for int i in [3:0] x q[i]; h q[0];", "h q[0];"),
    ("for int i in {1, 4} x q[i]; h q[0];", "x q[1]; x q[4]; h q[0];"),
    ("for float a in {0.5, pi} { rz(a) q[0]; }", "rz(0.5) q[0]; rz(pi) q[0];"),
    ("for uint i in [1:3] { gphase(pi/4); t q[0]; }", "t q[0]; t q[0]; t q[0]; gphase(3*pi/4);"),
    ("for int i in [0:5] { x q[i]; if (i == 1) break; }", "x q[0]; x q[1];"),
    ("for int i in [0:2] { if (i == 1) { continue; } x q[i]; }", "x q[0]; x q[2];"),
    (
        "for int i in [0:1] for int j in [i+1:2] cx q[i], q[j];",
        "cx q[0],q[1]; cx q[0],q[2]; cx q[1],q[2];",
    ),
    ("int i = 0; while (true) { x q[i]; i += 1; if (i > 1) { break; } }", "x q[0]; x q[1];"),
    ("int i = 0; x q[i]; i = 1; x q[i];", "x q[0]; x q[1];"),
    ("float a = 1; rz(a) q[0]; a *= 2; rz(a) q[0];", "rz(1) q[0]; rz(2) q[0];"),
    ("int i = 1; { int i = 2; x q[i]; } x q[i];", "x q[2]; x q[1];"),
    ("x q[7/2]; x q[-7/2]; x q[7%4]; x q[-1];", "x q[3]; x q[3]; x q[3]; x q[5];"),
    ("rz(mod(-7.5, 2)) q[0]; rz(7.5 % -2) q[0];", "rz(-1.5) q[0]; rz(1.5) q[0];"),
    ("float a = -3*pi/2; a %= pi; rz(a) q[0];", "rz(-pi/2) q[0];"),
    (
        "const int n = 2; def f(creg b[n + 1], qreg a[1]) { if (b[2]) x a; } f(c, q[0:0]);",
        "if (c[2]) x q[0];",
    ),
    ("x q[1:3]; h q[4:]; z q[2:-2:0];", "x q[1]; x q[2]; x q[3]; h q[4]; h q[5]; z q[2]; z q[0];"),
    ("let r = q[{4, 1}] ++ q[2:3]; cx r[0], r[2:3];", "cx q[4], q[2]; cx q[4], q[3];"),
    ("cx q[0:1], q[2:3];", "cx q[0], q[2]; cx q[1], q[3];"),
    ('bit[3] s = "110"; for int i in [0:2] { if (s[i]) x q[i]; }', "x q[1]; x q[2];"),
    (
        "uint[3] u = 5; u = ~u; u[0] = 1; x q[u]; x q[rotl(u, 1) - 1]; x q[popcount(u)];",
        "x q[3]; x q[5]; x q[2];",
    ),
    (
        "array[int, 2, 2] a = {{0, 1}, {2, 3}}; a[0, 1] = 5; x q[a[0][1]]; x q[sizeof(a, 1)];",
        "x q[5]; x q[2];",
    ),
    (
        "array[float, 2] a = {0.5, pi/11}; for float v in a { rz(v) q[0]; }",
        "rz(0.5) q[0]; rz(pi/11) q[0];",
    ),
    (
        "angle a = -pi/2; angle[2] b = 1.5; rz(a) q[0]; rz(b) q[0];",
        "rz(3*pi/2) q[0]; rz(pi/2) q[0];",
    ),
    ("const int n = 3; rz(tau/2**n) q[0]; rz(arccos(0)) q[0];", "rz(pi/4) q[0]; rz(pi/2) q[0];"),
    ("def f(qubit[2] r, float a) { crz(a/2) r[1], r[0]; } f(q[2:3], pi);", "crz(pi/2) q[3], q[2];"),
    (
        "def f(int n) -> int { if (n < 2) { return 1; } return n * f(n - 1); } x q[f(3) - 1];",
        "x q[5];",
    ),
    (
        "def f(mutable array[int, #dim=1] a) { a[0] = 4; } array[int, 1] b = {0}; f(b); x q[b[0]];",
        "x q[4];",
    ),
    (
        "def m(qubit a) -> bit { h a; return measure a; } c[1] = m(q[2]);",
        "h q[2]; c[1] = measure q[2];",
    ),
    (
        "def m(qubit[2] a) -> bit[2] { bit[2] b; measure a -> b; return b; } c[1:2] = m(q[0:1]);",
        "c[1] = measure q[0]; c[2] = measure q[1];",
    ),
    ("def f(bit b, qubit a) { if (b) x a; } f(c[1], q[0]);", "if (c[1]) x q[0];"),
    ("switch (2) { case 1, 2 { x q[0]; } default { h q[0]; } }", "x q[0];"),
    ("x q[0]; end; h q[0];", "x q[0];"),
    (
        "phase(1) q[0]; cphase(1) q[0], q[1]; CX q[0], q[1];",
        "p(1) q[0]; cp(1) q[0], q[1]; cx q[0], q[1];",
    ),
    ("gate g a { h a; } gate h a { x a; } g q[0]; h q[0];", "h q[0]; x q[0];"),
    (
        "gate g(a) m { for int i in [1:2] { rz(i*a) m; } } g(pi/7) q[1];",
        "rz(pi/7) q[1]; rz(2*pi/7) q[1];",
    ),
    ("gate g a, b { t a; barrier a, b; } inv @ g q[1], q[0];", "barrier q[1], q[0]; tdg q[1];"),
    ("gate nothing(a) { } nothing(0.2);", ""),
    (
        "ctrl@x q[0], q[1]; /* ; { */ if (true) ctrl @x q[1], q[0]; // }",
        "cx q[0], q[1]; cx q[1], q[0];",
    ),
    ("barrier; reset q[0:1];", "barrier q; reset q[0]; reset q[1];"),
]


@pytest.mark.parametrize(("program", "plain"), MEANINGS)
def test_meaning(program, plain):
    actual, expected = (circuit(f"qubit[6] q; bit[3] c; {body}") for body in (program, plain))
    assert actual == expected
    assert loads(dumps(actual, "qasm3")) == actual


def test_registers_gates_and_fences():
    result = circuit(
        "qubit b; qreg a[2]; bit m; creg c[2]; U(pi/11, 0.25*pi, 0.785398) a[1]; gphase(-pi);"
        "c = measure a; measure b; reset b; barrier a, b;"
    )
    assert result == Circuit(
        (Register("b", 1, True), Register("a", 2)),
        (
            Gate("u", (2,), (Angle(1, 11), Angle(1, 4), Angle(0, 1, 0.785398))),
            Fence("measure", (1,), (1,)),
            Fence("measure", (2,), (2,)),
            Fence("measure", (0,)),
            Fence("reset", (0,)),
            Fence("barrier", (1, 2, 0)),
        ),
        (Register("m", 1, True), Register("c", 2)),
        -PI,
        version=3,
    )


def test_physical_qubits_keep_their_numbers():
    result = circuit("cx $10, $3; // $5")
    assert result.qubit_registers == (Register("$3", 1, True), Register("$10", 1, True))
    assert result.operations == (Gate("cx", (1, 0)),)


def test_local_bits_become_registers_with_free_names():
    result = circuit("qubit q; def f(qubit a) { bit m = measure a; if (m) x a; } f(q); bit m_0;")
    assert [register.name for register in result.bit_registers] == ["m_1", "m_0"]
    assert result.operations == (Fence("measure", (0,), (0,)), Branch((0,), 1, (X0,)))


def test_inputs_stay_symbolic():
    result = circuit(
        "input float[64] a; input angle θ; qubit q; gate g(x) r { rz(x/2 + pi) r; }"
        "g(3*a - θ) q; rx(2*sin(a + 1)*θ) q; ry(a*a - a**2) q;"
    )
    assert result.inputs == (Input("a"), Input("θ", "angle"))
    assert result.operations[0].params == (Angle(1, 1, 0.0, (("a", 1.5), ("θ", -0.5))),)
    for gate, expected in zip(result.operations[1:], (2 * math.sin(1.3) * 0.7, 0), strict=True):
        value = eval(str(gate.params[0]), {"sin": math.sin, "a": 0.3, "θ": 0.7})
        assert value == pytest.approx(expected)
    assert loads(dumps(result, "qasm3")) == result


def test_a_phase_with_thousands_of_inputs_reads_back():
    names = sorted(f"a{i}" for i in range(3000))
    phase = Angle(symbols=tuple((name, -0.5) for name in names))
    original = Circuit((Register("q", 1),), phase=phase, inputs=tuple(map(Input, names)), version=3)
    assert loads(dumps(original)) == original


def taken(operations, value):
    """The gates that run when the bits spell `value`."""
    for operation in operations:
        if isinstance(operation, Branch):
            held = sum((value >> bit & 1) << i for i, bit in enumerate(operation.bits))
            yield from taken(
                operation.then if held == operation.value else operation.otherwise, value
            )
        else:
            yield operation


@pytest.mark.parametrize(
    ("condition", "values"),
    [
        ("c[0]", {1, 3, 5, 7}),
        ("!c[2]", {0, 1, 2, 3}),
        ("c[1] == false", {0, 1, 4, 5}),
        ("c == 6", {6}),
        ('c == "011"', {3}),
        ("c == 8", set()),
        ("c", {1, 2, 3, 4, 5, 6, 7}),
        ("c[1:2] != 1", {0, 1, 4, 5, 6, 7}),
        ("c < 3", {0, 1, 2}),
        ("5 <= uint[3](c)", {5, 6, 7}),
        ("c > 5 || c <= 0", {0, 6, 7}),
        ("int[3](c) == -1", {7}),
        ("c[0] && !c[1]", {1, 5}),
        ("c[0] ^ c[1]", {1, 2, 5, 6}),
        ("(c[0] == c[2]) & ~c[1]", {0, 5}),
    ],
)
def test_conditions(condition, values):
    result = circuit(f"qubit q; bit[3] c; if ({condition}) x q; else h q;")
    for program in (result, loads(dumps(result, "qasm3"))):
        for value in range(8):
            assert list(taken(program.operations, value)) == [X0 if value in values else H0]


def test_an_assignment_in_one_arm_is_not_seen_in_the_other():
    result = circuit("qubit[2] q; bit c; { int k = 0; if (c) { k = 1; x q[k]; } else x q[k]; }")
    assert result.operations == (Branch((0,), 1, (Gate("x", (1,)),), (X0,)),)


def test_qiskits_switch():
    source = QuantumCircuit(1, 2)
    with source.switch(source.cregs[0]) as case:
        with case(0, 3):
            source.x(0)
        with case(case.DEFAULT):
            source.h(0)
    operations = loads(qasm3.dumps(source)).operations
    assert [list(taken(operations, value)) for value in range(4)] == [[X0], [H0], [H0], [X0]]


@pytest.mark.parametrize("seed", range(3))
def test_qiskits_exports_agree_with_its_importer(seed):
    source = random_circuit(4, 5, max_operands=3, seed=seed)
    source.append(library.SGate().control(2, ctrl_state=1, annotated=False), [2, 0, 1])
    assert_agrees_with_qiskit(qasm3.dumps(source))


def test_qiskits_parameters():
    source, angles = QuantumCircuit(2), ParameterVector("θ", 2)
    source.rzz(angles[0] / 2 - angles[1], 0, 1)
    rz = loads(qasm3.dumps(source)).operations[1]
    assert rz.params == (Angle(symbols=(("_θ_0_", 0.5), ("_θ_1_", -1.0))),)


def test_stdgates_agree_with_qiskit():
    assert_agrees_with_qiskit(
        HEADER + "qubit[2] q; U(1, 2, 3) q[0]; u2(1, 2) q; u3(3, 2, 1) q[1]; gphase(0.3); id q;"
        "cu(1, 2, 3, 4) q[1], q[0]; ctrl @ U(1, 2, 3) q[0], q[1]; sx q; phase(1) q; u1(2) q[0];"
    )


def test_includes(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/a.inc").write_text('include "b.inc"; gate g r { f(0.0) r; }')
    (tmp_path / "lib/b.inc").write_text("gate f(a) r {\nrz(1/a) r; }")
    (tmp_path / "loop.inc").write_text('include "loop.inc";')
    main = tmp_path / "main.qasm"
    main.write_text(HEADER + 'qubit q; include "lib/a.inc"; f(2) q;')
    assert load(main).operations == (Gate("rz", (0,), (Angle.of_float(0.5),)),)
    main.write_text(HEADER + 'qubit q; include "lib/a.inc"; g q;')
    with pytest.raises(InputError, match=r"b\.inc:2: division by zero"):
        load(main)
    main.write_text(HEADER + 'include "loop.inc";')
    with pytest.raises(InputError, match="includes itself"):
        load(main)


def test_a_long_loop_is_copied():
    result = circuit("qubit q; for int i in [1:1000] { for int j in [1:1000] { x q; } }")
    assert result.operations == (X0,) * 1_000_000
    assert result.phase == ZERO


def test_a_loop_that_is_sampled_first_is_then_run_in_full():
    result = circuit("qubit[5000] q; for int i in [0:4999] { x q[i]; }")
    assert result.operations == tuple(Gate("x", (i,)) for i in range(5000))


def test_nesting_up_to_the_limit_is_read():
    body = "if (c) {" * 99 + f"rz({'(' * 98}1{')' * 98}) q;" + "}" * 99
    (operation,) = circuit(f"qubit q; bit c; {body}").operations
    assert [gate.name for gate in taken([operation], 1)] == ["rz"]


@pytest.mark.parametrize(
    "text",
    [
        "U(1 - 2 - 3, -a/2/b*3, (1.5e-3 + .5)*-π) q[0]",
        "negctrl(2) @ inv @ g a, $1 , b[12]",
        "c[1] = measure q[0]",
        "measure q -> c",
        "barrier a, b[0]",
        "reset $0",
        "gphase(a + 1)",
        "input float[64] _θ_0_",
    ],
)
def test_the_fast_parser_builds_the_reference_tree(text):
    assert PlainParser().parse(text) == parse_statement(text, None, 1)


def test_the_example_in_the_docs():
    page = (Path(__file__).parents[3] / "docs/openqasm3.md").read_text(encoding="utf-8")
    result = loads(page.split("```qasm")[1].split("```")[0])
    assert [gate.name for gate in result.operations[:6]] == ["crz", "p"] * 3
    assert result.operations[5].params == (Angle(symbols=(("theta", 0.125),)),)
