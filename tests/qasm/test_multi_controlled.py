"""A file's own multi-controlled gates are known by what they do, and never by their names."""

import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit.library import C3XGate, C4XGate, MCPhaseGate, MCXGate, ZGate, grover_operator
from qiskit.quantum_info import Operator

from quartz_eqsat import dumps, loads, optimize
from tests.oracle import assert_same_circuit, unitary

QUICK = {"engine": "none", "sweeps": 0}
EXPORTERS = pytest.mark.parametrize("export", [qasm2.dumps, qasm3.dumps], ids=["2", "3"])


def holding(gate, idle=1):
    circuit = QuantumCircuit(gate.num_qubits + idle)
    circuit.append(gate, range(gate.num_qubits))
    return circuit


def defined(body, version=2):
    """A gate named mcx, with a Qiskit circuit as its body, beside an idle qubit."""
    gate = body.to_gate()
    gate.name = "mcx"
    return loads((qasm2 if version == 2 else qasm3).dumps(holding(gate)))


def whole(circuit):
    return [gate.name for gate in circuit.operations if len(gate.qubits) > 3]


def assert_is(circuit, source):
    actual = unitary(circuit.operations, circuit.num_qubits, circuit.phase)
    assert np.abs(actual - Operator(source).reverse_qargs().data).max() < 1e-10


@EXPORTERS
@pytest.mark.parametrize(
    "gate",
    [
        C3XGate(),
        C4XGate(),
        MCXGate(3),
        MCXGate(4, ctrl_state=5),
        MCXGate(5),
        ZGate().control(4, ctrl_state=6, annotated=False),
        MCPhaseGate(math.pi, 3),
        MCPhaseGate(math.pi, 5),
    ],
    ids=lambda gate: f"{gate.name}-{gate.num_qubits}",
)
def test_an_exported_gate_is_exact_in_clifford_t(export, gate):
    source = holding(gate)
    assert_is(optimize(loads(export(source)), gate_set="clifford-t", **QUICK).circuit, source)


@EXPORTERS
def test_grover_costs_the_same_from_a_file_as_from_python(export):
    oracle = holding(ZGate().control(4, annotated=False), 0)
    source = holding(grover_operator(oracle).to_gate(), 2)
    options = {"gate_set": "clifford-t", "cost": "t", "tolerance": 1e-6, **QUICK}
    ours, theirs = optimize(loads(export(source)), **options), optimize(source, **options)
    assert ours.after.t <= theirs.after.t <= 48


@EXPORTERS
def test_a_gate_too_wide_to_simulate_is_recognised(export):
    assert whole(loads(export(holding(MCXGate(24))))) == ["c24x"]


@given(st.integers(3, 5), st.sampled_from([2, 3]), st.data())
def test_any_target_open_controls_and_phase_are_found(controls, version, data):
    wires = data.draw(st.permutations(range(controls + 1)))
    opened = data.draw(st.sets(st.sampled_from(wires[:-1])))
    phase = data.draw(st.sampled_from([0, 0.3, math.pi / 8, math.pi]))
    body = QuantumCircuit(controls + 1)
    for wire in opened:
        body.x(wire)
    body.compose(MCXGate(controls).definition, wires, inplace=True)
    for wire in opened:
        body.x(wire)
    body.p(2 * phase, 0)
    body.rz(-2 * phase, 0)
    circuit = defined(body, version)
    assert whole(circuit) == [f"c{controls}x"]
    assert_is(circuit, holding(body.to_gate()))
    assert_same_circuit(circuit, loads(dumps(circuit)))


@pytest.mark.parametrize("version", [2, 3])
def test_a_phase_in_the_body_does_not_keep_it_out_of_clifford_t(version):
    body = MCXGate(3).definition.copy()
    body.p(0.6, 0)
    body.rz(-0.6, 0)
    circuit = defined(body, version)
    assert_same_circuit(circuit, optimize(circuit, gate_set="clifford-t", **QUICK).circuit)


@pytest.mark.parametrize("controls", [3, 5, 12])
@pytest.mark.parametrize("angle", [1e-9, 2**-20 * math.pi, math.pi])
def test_a_gate_that_only_has_the_name_keeps_its_meaning(controls, angle):
    body = MCXGate(controls).definition.copy()
    body.cp(angle, 0, 1)
    assert not whole(defined(body))


def test_a_difference_on_one_basis_state_is_seen():
    body = MCXGate(14).definition.copy()
    body.compose(MCPhaseGate(math.pi / 2, 14).definition, inplace=True)
    assert not whole(defined(body))


@EXPORTERS
@pytest.mark.parametrize(("idle", "options"), [(0, {}), (1, {"preserve_connectivity": True})])
def test_with_nothing_to_borrow_it_keeps_its_own_body(export, idle, options):
    nested = holding(holding(MCXGate(7), 0).to_gate(), idle)
    result = optimize(loads(export(nested)), **QUICK, **options)
    assert result.before.two_qubit <= 2 * len(MCXGate(7).definition)
    pairs = {item.qubits for item in loads(dumps(loads(export(nested)))).operations}
    assert pairs == {(7,), *combinations(range(8), 2)}
    assert result.before != optimize(nested, **QUICK, **options).before


def test_modifiers_apply_to_the_whole_gate():
    text = qasm3.dumps(holding(MCXGate(3))).replace("\nmcx q", "\nctrl @ inv @ mcx q[4], q")
    assert whole(loads(text)) == ["c4x"]
