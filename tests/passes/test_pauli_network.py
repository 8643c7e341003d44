from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Clifford, Operator, SparsePauliOp

from quartz_eqsat import optimize
from quartz_eqsat.circuit.angle import HALF_PI, Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.passes.pauli.resynthesis import resynthesize_windows, synthesize_network
from quartz_eqsat.problem.cost import COST_KINDS
from tests.gate_sets import cx, h, pairs, rz
from tests.oracle import assert_same_body
from tests.passes.proposing import Countdown, goal, proposed
from tests.strategies import bodies, couplings

BUSY = bodies(("h", "h", "x", "rz", "rz", "cx", "cx", "cx", "cx"), max_wires=5, max_gates=50)


def scrambled(width, count, seed=0):
    rng = Random(seed)
    kinds = [lambda a, b: h(a), lambda a, b: rz(a, HALF_PI), cx, cx]
    return [rng.choice(kinds)(*rng.sample(range(width), 2)) for _ in range(count)]


def ladders(width, count, seed=0):
    """Rotations about random strings of X and Z, each with a ladder of its own."""
    rng, gates = Random(seed), []
    for number in range(count):
        wires = sorted(rng.sample(range(width), 4))
        there = [h(wire) for wire in wires if rng.random() < 0.5]
        there += [cx(*wires[k : k + 2]) for k in range(3)]
        gates += [*there, rz(wires[-1], Angle.of_symbol(f"a{number}")), *there[::-1]]
    return Body(gates, width)


@pytest.mark.parametrize("propose", [synthesize_network, resynthesize_windows])
@given(BUSY, st.sampled_from(COST_KINDS), st.sampled_from([1, 12]), st.integers(0, 99))
def test_keeps_the_matrix_with_symbols_and_fences(propose, body, kind, effort, seed):
    assert_same_body(body, proposed(propose, body, goal("nam", kind), effort, seed))


@pytest.mark.parametrize("propose", [synthesize_network, resynthesize_windows])
@given(couplings(5), st.data(), st.sampled_from(COST_KINDS), st.integers(0, 99))
def test_keeps_the_matrix_and_a_coupling_map(propose, coupling, data, kind, seed):
    ends, gates = st.sampled_from(coupling), data.draw(BUSY).gates
    body = Body([cx(*data.draw(ends)) if gate.name == "cx" else gate for gate in gates], 5)
    result = proposed(propose, body, goal("nam", kind, coupling=frozenset(coupling)), 2, seed)
    assert_same_body(body, result)
    assert set(pairs(result)) <= set(coupling)


def test_a_clifford_on_a_line_is_rebuilt_on_it():
    line = frozenset((wire, wire + 1) for wire in range(5))
    body = Body([g for g in scrambled(6, 3000) if g.name != "cx" or g.qubits in line], 6)
    result = proposed(synthesize_network, body, goal("nam", "2q", coupling=line))
    assert_same_body(body, result)
    assert set(pairs(result)) <= line and len(pairs(result)) < 45 < 200 < len(pairs(body))


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 150), st.integers(0, 99))
def test_a_deadline_at_any_moment_leaves_an_equal_circuit(looks, seed):
    body = ladders(5, 70, seed)
    assert_same_body(body, proposed(synthesize_network, body, deadline=Countdown(looks)))


def test_more_rotations_than_one_window_on_more_qubits_than_one_step():
    body = ladders(9, 90)
    result = proposed(synthesize_network, body, goal("nam", "2q"))
    assert_same_body(body, result)
    assert len(pairs(result)) < 0.7 * len(pairs(body))


@pytest.mark.parametrize(("width", "count", "most"), [(8, 600, 26), (70, 200, 150)])
def test_a_clifford_is_rebuilt_at_any_width(width, count, most):
    def tableau(gates):
        circuit = QuantumCircuit(width)
        for name, qubits, params in gates:
            getattr(circuit, name)(*map(float, params), *qubits)
        return Clifford(circuit)

    detour = [*(path := [cx(wire, wire + 1) for wire in range(width - 1)]), *path[::-1]]
    body = Body([*detour, *scrambled(width, count)], width)
    result = proposed(synthesize_network, body, goal("nam", "2q"))
    assert tableau(result.gates) == tableau(body.gates)
    assert len(pairs(result)) <= most


def test_under_depth_it_takes_fewer_layers():
    body = ladders(12, 60)
    depth = goal("nam", "2q").rank
    fewest, shallowest = (
        proposed(synthesize_network, body, goal("nam", kind), 4) for kind in ("t", "depth")
    )
    assert depth(shallowest.gates).tie < depth(fewest.gates).tie


@pytest.mark.parametrize("bound", [True, False])
def test_qiskits_pauli_evolutions_gain(bound):
    words = ["XXZZXY", "XYZZXX", "YXZZXX", "YYZZXY", "XXZZYX", "XYZZYY", "YXZZYY", "YYZZYX"]
    angles, values = ParameterVector("t", len(words)), np.linspace(0.1, 0.9, len(words))
    circuit = QuantumCircuit(6)
    for word, time in zip(words, values if bound else angles, strict=True):
        circuit.append(PauliEvolutionGate(SparsePauliOp(word), time), range(6))
    result = optimize(circuit, gate_set="ibm-eagle", cost="2q", sweeps=1)
    assert (result.before.two_qubit, result.warnings) == (80, ())
    assert result.after.two_qubit <= 20 and result.passes["pauli_network"].gain > 40
    old, new = (c if bound else c.assign_parameters(values) for c in (circuit, result.circuit))
    assert Operator(old.decompose()) == Operator(new)
