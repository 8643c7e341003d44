"""The type `angle`, casts to bits, and the two conventions for the phase of `U`."""

import cmath

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat import InputError, dumps, loads, optimize
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import STANDARD_GATES
from quartz_eqsat.cli import main
from tests.qasm.v3.programs import HEADER, assert_close, circuit, matrix

ON_BITS = {
    "a + b": lambda a, b: a + b,
    "a - b": lambda a, b: a - b,
    "-a": lambda a, b: -a,
    "~a": lambda a, b: ~a,
    "k * a": lambda a, b: a * b,
    "a * 3 / 2": lambda a, b: a * 3 % 16 // 2,
    "a / k": lambda a, b: a // b,
    "a / b * b": lambda a, b: a // b * b,
    "a << 2": lambda a, b: a << 2,
    "a >> 1": lambda a, b: a >> 1,
    "a ^ b": lambda a, b: a ^ b,
    "a & b | b": lambda a, b: b,
    "rotl(a, 1)": lambda a, b: a << 1 | a >> 3,
    "popcount(a) * b": lambda a, b: a.bit_count() * b,
    "int(a[3]) * b": lambda a, b: (a >> 3) * b,
    "int(a + b < a) * b": lambda a, b: (a + b > 15) * b,
    "angle[4](bit[4](a))": lambda a, b: a,
    "a + pi": lambda a, b: a + 8,
}


@given(st.integers(0, 15), st.integers(1, 15))
def test_a_sized_angle_is_an_unsigned_integer(a, b):
    setup = f'qubit q; angle[4] a = {a} * pi / 8; angle[4] b = "{b:04b}"; uint[4] k = {b};'
    result = circuit(setup + "".join(f"rz({text}) q;" for text in ON_BITS))
    angles = {text: gate.params[0] for text, gate in zip(ON_BITS, result.operations, strict=True)}
    assert angles == {text: Angle.of_pi(bits(a, b) % 16, 8) for text, bits in ON_BITS.items()}


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("angle[3] a = 0; a[2] = 1; a >>= 1; a *= 5; rz(a) q;", "rz(pi/2) q;"),
        (
            "angle a = 3*pi/2; rz(a + a) q; rz(-a) q; rz(a/2) q;",
            "rz(pi) q; rz(pi/2) q; rz(3*pi/4) q;",
        ),
        ("angle[2] a = pi/2; rz(a * 0.5) q;", "rz(pi/4) q;"),
        ("angle[2] a = pi/2; angle[4] b = a; rz(b / 4) q;", "rz(pi/8) q;"),
        (
            "int[3] i = -3; bit[3] b = bit[3](i); rz(uint[3](b)) q; rz(int[3](b)) q;",
            "rz(5) q; rz(-3) q;",
        ),
    ],
)
def test_angles_and_casts(body, expected):
    assert circuit("qubit q;" + body) == circuit("qubit q;" + expected)


def test_arithmetic_on_a_sized_input_is_kept_and_merged_as_real_numbers():
    before = circuit("input angle[4] a; input angle[4] b; qubit q; rz(a/3) q; rz(a) q; rz(b) q;")
    after = optimize(before, gate_set="nam", sweeps=1, jobs=1).circuit
    assert "rz(1.0*(a/3)+1.0*a+1.0*b) q;" in dumps(after)
    assert loads(dumps(after)) == after


OWN_CX = "gate flip a { U(pi, 0, pi) a; gphase(-pi/2); } qubit[2] r; ctrl @ flip r[0], r[1];"


def test_the_specifications_u_makes_its_own_x():
    result = loads(f"OPENQASM 3; {OWN_CX}", u_phase="spec")
    assert_close(matrix(result), STANDARD_GATES["cx"].matrix())
    assert result.warnings == ()


@pytest.mark.parametrize(("name", "phase"), [("U", 0.15), ("u3", -0.6)])
def test_the_conventions_differ_by_a_phase(name, phase):
    text = f"{HEADER}qubit[1] q; {name}(0.3, 0.5, 0.7) q;"
    ours, theirs = (matrix(loads(text, u_phase=choice)) for choice in ("spec", "qiskit"))
    assert_close(ours, cmath.exp(1j * phase) * theirs)
    assert np.array_equal(theirs, matrix(loads(text)))


@pytest.mark.parametrize(
    ("body", "observable"),
    [
        (OWN_CX, True),
        ("negctrl @ u3(1, 2, 3) q[0], q[1];", True),
        ("pow(0.5) @ U(3, 2, 1) q[0];", True),
        ("input float a; ctrl @ U(a, 0, 0) q[0], q[1];", True),
        ("U(1, 2, 3) q[0]; inv @ U(1, 2, 3) q[1]; cu(1, 2, 3, 4) q[0], q[1];", False),
        ("ctrl @ U(0, 0, 1) q[0], q[1];", False),
        ("gate g a { U(1, 0, 0) a; z a; U(-1, 0, 0) a; } ctrl @ g q[0], q[1];", False),
    ],
)
def test_a_warning_is_given_only_where_the_choice_shows(body, observable):
    body = "qubit[2] q;" + body
    places = [warning.partition(" ")[0] for warning in circuit(body).warnings]
    assert places == ["in.qasm:2:"] * observable
    assert loads(HEADER + body, u_phase="qiskit").warnings == ()


def test_the_commands_take_the_convention(tmp_path, capsys):
    own, plain = tmp_path / "own.qasm", tmp_path / "plain.qasm"
    own.write_text(f"OPENQASM 3; {OWN_CX}")
    plain.write_text(f"{HEADER}qubit[2] r; cx r[0], r[1];")
    assert main(["check", str(own), str(plain)]) == 1
    assert "--u-phase" in capsys.readouterr().err
    assert main(["optimize", str(own), "--sweeps", "1"]) == 0
    assert "--u-phase" in capsys.readouterr().err
    assert main(["optimize", str(own), "-o", str(own), "--sweeps", "1", "--u-phase", "spec"]) == 0
    assert main(["check", str(own), str(plain), "--u-phase", "spec"]) == 0
    assert "--u-phase" not in capsys.readouterr().err
    with pytest.raises(InputError, match="qiskit or spec"):
        loads(HEADER, u_phase="cirq")
