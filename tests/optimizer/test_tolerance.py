"""A tolerance is never overspent, and `error_bound` is never under the true distance."""

import math
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.synthesis import synth_qft_full

from quartz_eqsat import InputError, optimize
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.optimizer.run import route_circuit
from quartz_eqsat.problem.options import Options
from tests.gate_sets import gate_set, h, rz
from tests.oracle import unitary
from tests.routing.test_routing import circuit_of
from tests.strategies import NAM, angles, bodies, numeric_angles

nearly = st.builds(
    lambda k, offset: Angle.of_float(k * math.pi / 4 + offset),
    st.integers(-9, 9),
    st.sampled_from([1e-6, -3e-4, 0.002, -0.01, 0.05]),
)
NAMES = (*NAM, "cp", "rzz", "rx", "u3")
tolerances = st.sampled_from([1e-5, 0.003, 0.05, 0.5])


def assert_within_bound(circuit, result, tolerance):
    old, new = (unitary(c.operations, c.num_qubits, c.phase) for c in (circuit, result.circuit))
    assert np.linalg.norm(old - new, 2) <= (result.error_bound or 1e-11)
    assert result.error_bound <= tolerance
    assert result.check.final == ("approximate" if result.error_bound else "equivalent")


@settings(max_examples=2 * settings().max_examples)
@given(
    bodies(NAMES, nearly | angles, max_gates=15, fences=False).map(circuit_of),
    st.sampled_from(["nam", "ibm-heron", "quantinuum"]),
    st.sampled_from(["gates", "2q", "t"]),
    tolerances,
)
def test_the_bound_holds(circuit, name, cost, tolerance):
    result = optimize(circuit, gate_set=name, cost=cost, tolerance=tolerance, sweeps=1)
    assert_within_bound(circuit, result, tolerance)
    assert result.before.gates - result.after.gates == sum(p.gates for p in result.passes.values())


@settings(max_examples=settings().max_examples // 2)
@given(
    bodies(NAMES, nearly | numeric_angles, max_gates=4, fences=False).map(circuit_of), tolerances
)
def test_the_bound_holds_for_any_angle_in_clifford_t(circuit, tolerance):
    result = optimize(circuit, gate_set="clifford-t", tolerance=tolerance, engine="none", sweeps=0)
    assert_within_bound(circuit, result, tolerance)
    assert all(gate in gate_set("clifford-t") for gate in result.circuit.operations)


def test_it_is_off_by_default_and_goes_to_the_smallest_angles():
    circuit = synth_qft_full(12, do_swaps=False)
    exact, near = (optimize(circuit, cost="2q", sweeps=0, tolerance=t) for t in (None, 0.02))
    assert (exact.error_bound, exact.check.final) == (0, "equivalent")
    assert near.passes["approximation"].gates > 0
    assert near.after.two_qubit < exact.after.two_qubit


def test_a_loop_is_left_exact():
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(1000)):
        circuit.rz(1e-4, 0)
    result = optimize(circuit, tolerance=0.01, sweeps=1)
    assert (result.error_bound, result.after.gates) == (0, 1)


def test_routing_spends_it_once():
    circuit = circuit_of(Body([h(0), rz(0, 0.004), h(0), rz(0, 0.004), h(0)], 1))
    result = route_circuit(circuit, Options(coupling_map=[(0, 1)], tolerance=0.003, sweeps=1))
    assert result.error_bound == pytest.approx(0.002) and result.check.final == "approximate"


def test_what_cannot_be_approximated_is_refused(monkeypatch):
    circuit = circuit_of(Body([rz(0, 0.3)], 1))
    with pytest.raises(InputError, match="tolerance must be a finite number"):
        optimize(circuit, tolerance=-1)
    with pytest.raises(InputError, match="tolerance is too small"):
        optimize(circuit, gate_set="clifford-t", tolerance=1e-14)
    monkeypatch.setitem(sys.modules, "qiskit.synthesis", None)
    with pytest.raises(InputError, match=r"quartz-eqsat\[gridsynth\]"):
        optimize(circuit, gate_set="clifford-t", tolerance=1e-3)
