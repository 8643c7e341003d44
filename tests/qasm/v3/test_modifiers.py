import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from tests import oracle
from tests.qasm.v3.programs import HEADER, assert_agrees_with_qiskit, assert_close, circuit, matrix

ANGLES = (0.3, -1.1, 2.3, 0.7)


def operands(count):
    return ", ".join(f"q[{i}]" for i in range(count))


def under_control(unitary, positive=True):
    on, off = np.diag([0, 1]), np.diag([1, 0])
    on, off = (on, off) if positive else (off, on)
    return np.kron(on, unitary) + np.kron(off, np.eye(len(unitary)))


def standard(name):
    """A call's text, its width and the oracle's matrix."""
    kind = STANDARD_GATES[name]
    angles = ANGLES[: kind.num_params]
    gate = Gate(name, tuple(range(kind.num_qubits)), tuple(map(Angle.of_float, angles)))
    text = f"{name}({', '.join(map(str, angles))})" if angles else name
    return text, kind.num_qubits, oracle.unitary([gate], kind.num_qubits)


def applied(call, width, prelude=""):
    return matrix(circuit(f"{prelude} qubit[{width}] q; {call} {operands(width)};"))


@pytest.mark.parametrize("name", STANDARD_GATES)
def test_every_standard_gate_under_every_modifier(name):
    text, width, unitary = standard(name)
    assert_close(applied(f"inv @ {text}", width), unitary.conj().T)
    for exponent in (0, 2, -3):
        expected = np.linalg.matrix_power(unitary, exponent)
        assert_close(applied(f"pow({exponent}) @ {text}", width), expected)
    for controls in range(1, min(4, 7 - width)):
        unitary = under_control(unitary)
        assert_close(applied(f"ctrl({controls}) @ {text}", width + controls), unitary)


@pytest.mark.parametrize(("name", "controls"), [("x", 5), ("x", 7), ("p", 6), ("ry", 7)])
def test_many_controls(name, controls):
    text, _, unitary = standard(name)
    for _ in range(controls):
        unitary = under_control(unitary)
    assert_close(applied(f"ctrl({controls}) @ {text}", controls + 1), unitary)


def test_a_wide_ladder_of_controls_flips_only_when_all_are_set():
    gates = circuit(f"qubit[12] q; ctrl(11) @ rz(0.8) {operands(12)};").operations
    state = np.ones([2] * 12, dtype=complex)
    for gate in gates:
        state = oracle.apply(state, oracle.matrix(gate), gate.qubits)
    assert_close(state.ravel(), [1] * 4094 + [np.exp(-0.4j), np.exp(0.4j)])


@st.composite
def modified_definitions(draw):
    """A definition with global phase, modifiers for it, and the matrix they should make."""
    names = [name for name, kind in STANDARD_GATES.items() if kind.num_qubits <= 2]
    phase = draw(st.sampled_from([0.0, 0.4, np.pi, -np.pi / 2, 7.0]))
    body, unitary = "gphase(a);", np.exp(1j * phase) * np.eye(4)
    for name in draw(st.lists(st.sampled_from(names), max_size=4)):
        text, width, part = standard(name)
        if width == 1 and draw(st.booleans()):
            text, width, part = f"negctrl @ {text}", 2, under_control(part, positive=False)
        body += f"{text} {'m, n' if width == 2 else 'n'};"
        unitary = (part if width == 2 else np.kron(np.eye(2), part)) @ unitary
    call, width = f"g({phase})", 2
    for modifier in draw(st.lists(st.sampled_from(["ctrl", "negctrl", "inv", 2, -2]), max_size=3)):
        if modifier in ("ctrl", "negctrl"):
            unitary, width = under_control(unitary, modifier == "ctrl"), width + 1
        else:
            unitary = np.linalg.matrix_power(unitary, -1 if modifier == "inv" else modifier)
        call = f"{modifier if isinstance(modifier, str) else f'pow({modifier})'} @ {call}"
    return f"gate g(a) m, n {{ {body} }}", call, width, unitary


@given(modified_definitions())
def test_modifiers_keep_a_definitions_global_phase(case):
    definition, call, width, expected = case
    assert_close(applied(call, width, definition), expected)


@pytest.mark.parametrize(
    "call",
    [
        "x",
        "y",
        "h",
        "sx",
        "tdg",
        "rz(4.0)",
        "p(-2.0)",
        "U(0.3, 1.0, 2.0)",
        "inv @ z",
        "g",
        "cx",
        "swap",
    ],
)
def test_fractional_powers_agree_with_qiskit(call):
    width = 2 if call in ("cx", "swap") else 1
    prelude = "gate g a { h a; t a; gphase(2.5); } qubit[2] q;"
    assert_agrees_with_qiskit(f"{HEADER}{prelude} pow(0.3) @ {call} {operands(width)};")


def test_modified_gates_keep_standard_names():
    result = circuit(
        "qubit[3] q; ctrl @ x q[0], q[1]; ctrl(2) @ z q[0], q[1], q[2]; inv @ t q[0];"
        "pow(2) @ s q[0]; pow(1/2) @ x q[0]; pow(1000000001) @ t q[0]; ctrl @ gphase(0.5) q[0];"
    )
    assert [gate.name for gate in result.operations] == ["cx", "ccz", "tdg", "z", "sx", "t", "p"]
