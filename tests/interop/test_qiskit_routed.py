"""Routed circuits keep to their pairs, and the stage to the target's error rates."""

import math

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import InstructionProperties, PassManager, generate_preset_pass_manager

from quartz_eqsat import optimize
from quartz_eqsat.interop.qiskit import QuartzEqsatPass, transpiler
from tests.interop.test_qiskit import QUICK, assert_same_matrix, toffolis

LINE = {"coupling_map": [[0, 1], [1, 2]], "initial_layout": [0, 1, 2], "optimization_level": 0}


def ladder():
    """Equal to one cx from qubit 0 to qubit 2."""
    circuit = QuantumCircuit(3)
    circuit.cx([0, 1, 0, 1], [1, 2, 1, 2])
    return circuit


def placed(circuit):
    return [(i.name, tuple(circuit.find_bit(q).index for q in i.qubits)) for i in circuit.data]


def pairs(circuit):
    return {qubits for _, qubits in placed(circuit) if len(qubits) == 2}


def success(circuit, target):
    return math.prod(1 - (target[name][qubits].error or 0) for name, qubits in placed(circuit))


def test_a_circuit_with_a_layout_gains_no_pair_unless_it_is_allowed():
    routed = transpile(ladder(), **LINE)
    assert pairs(optimize(routed, **QUICK).circuit) == {(0, 1), (1, 2)}
    assert pairs(optimize(routed, preserve_connectivity=False, **QUICK).circuit) == {(0, 2)}


def test_the_pass_gains_no_pair_after_layout():
    manager = generate_preset_pass_manager(**LINE)
    manager.post_optimization = PassManager([QuartzEqsatPass(**QUICK)])
    assert pairs(manager.run(ladder())) == {(0, 1), (1, 2)}


@pytest.mark.parametrize(("error", "used"), [(1.0, False), (0.3, False), (1e-4, True)])
def test_the_stage_takes_up_a_coupler_only_if_it_is_good(error, used):
    backend = GenericBackendV2(3, ["cz", "rz", "sx", "x"], seed=1)
    for pair in (0, 2), (2, 0):
        backend.target.update_instruction_properties("cz", pair, InstructionProperties(3e-7, error))
    after = transpile(
        ladder(), backend, optimization_method="quartz_eqsat", initial_layout=[0, 1, 2]
    )
    assert bool(pairs(after) & {(0, 2), (2, 0)}) == used


@pytest.mark.parametrize("level", range(4))
def test_the_stage_is_as_likely_to_succeed_as_qiskits(level, monkeypatch):
    monkeypatch.setattr(transpiler, "_TIMEOUTS", [0.2] * 4)
    backend = GenericBackendV2(4, ["cz", "rz", "sx", "x"], seed=level)
    for qubit in range(4):
        backend.target.update_instruction_properties("x", (qubit,), InstructionProperties(0, 0.2))
    settings = {"backend": backend, "optimization_level": level, "seed_transpiler": 1}
    ours = transpile(toffolis(), optimization_method="quartz_eqsat", **settings)
    theirs = transpile(toffolis(), **settings)
    assert success(ours, backend.target) >= success(theirs, backend.target) - 1e-12
    assert_same_matrix(toffolis(), ours)
