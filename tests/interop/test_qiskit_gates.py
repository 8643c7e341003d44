"""Qiskit gates that are not standard here, long parameter sums, and schedules."""

from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter, ParameterVector, library
from qiskit.providers.fake_provider import GenericBackendV2

from quartz_eqsat import optimize
from tests.interop.test_qiskit import assert_same_matrix
from tests.oracle import faults

ECR_SET = Path(__file__).parents[2] / "examples" / "ecr.toml"
PASSES = {"engine": "none", "jobs": 1}
# Qiskit's ryy, but for a phase that depends on the angle.
RYY_SET = """
format = 1
[gates.h]
[gates.rz]
[gates.cx]
[gates.ryy]
qubits = 2
params = ["a"]
matrix = [
    ["(1+exp(i*a))/2", 0, 0, "(exp(i*a)-1)/2"],
    [0, "(1+exp(i*a))/2", "(1-exp(i*a))/2", 0],
    [0, "(1-exp(i*a))/2", "(1+exp(i*a))/2", 0],
    ["(exp(i*a)-1)/2", 0, 0, "(1+exp(i*a))/2"],
]
[definitions]
ryy = "sx q0; sx q1; rzz(p0) q0 q1; sxdg q0; sxdg q1"
"""


def alone(operation):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    return circuit


def named(name, operation, phase=0.0):
    inner = QuantumCircuit(operation.num_qubits, name=name, global_phase=phase)
    return inner.compose(operation).to_gate()


@pytest.mark.parametrize("ecr", [library.ECRGate(), named("ecr", library.ECRGate(), 0.3)])
def test_a_gate_of_the_set_counts_once_and_comes_back_as_qiskits_class(ecr):
    before = alone(ecr)
    before.t(0)
    result = optimize(before, gate_set=ECR_SET, **PASSES)
    assert result.before.gates == result.after.gates == 2
    (found,) = result.circuit.get_instructions("ecr")
    assert isinstance(found.operation, library.ECRGate)
    assert_same_matrix(before, result.circuit)


def test_a_gate_that_only_has_the_name_of_one_in_the_set_is_unrolled():
    before = alone(named("ecr", library.CZGate()))
    assert_same_matrix(before, optimize(before, gate_set=ECR_SET, **PASSES).circuit)


def test_a_gate_of_the_set_may_differ_from_qiskits_by_a_phase(tmp_path):
    (tmp_path / "ryy.toml").write_text(RYY_SET)
    before = alone(library.RYYGate(2 * Parameter("a") + 0.1))
    result = optimize(before, gate_set=tmp_path / "ryy.toml", **PASSES)
    assert result.before.gates == 1
    assert isinstance(result.circuit.data[0].operation, library.RYYGate)
    assert_same_matrix(*(c.assign_parameters([0.4]) for c in (before, result.circuit)))


def test_a_permutation_is_unrolled_and_counted():
    before = alone(library.PermutationGate([1, 2, 0]))
    result = optimize(before, gate_set="nam", **PASSES)
    assert result.circuit.count_ops() == {"cx": result.after.gates} and not faults(result)
    assert_same_matrix(before, result.circuit)


UNBOUND = library.HamiltonianGate(np.diag([1.0, 2.0]), Parameter("t"))


@pytest.mark.parametrize(
    "gate",
    [UNBOUND, UNBOUND.control(annotated=True), Gate("mine", 1, []), Gate("permutation", 2, [])],
)
def test_a_gate_that_cannot_be_unrolled_is_kept_with_a_warning(gate):
    result = optimize(alone(gate), **PASSES)
    assert [item.name for item in result.circuit.data] == [gate.name]
    (warning,) = result.warnings
    assert warning.startswith(gate.name)


def test_hundreds_of_parameters_keep_their_phase():
    before = QuantumCircuit(2)
    for index, parameter in enumerate(ParameterVector("w", 150)):
        before.p(parameter, index % 2)
        before.h(0)
    values = np.random.default_rng(1).uniform(-3, 3, 150)
    once = optimize(before, gate_set="nam", **PASSES).circuit
    twice = optimize(once, gate_set="ibm", **PASSES).circuit
    for after in once, twice:
        assert_same_matrix(before.assign_parameters(values), after.assign_parameters(values))


def test_a_schedule_is_dropped():
    before = QuantumCircuit(1)
    before.x([0, 0])
    backend = GenericBackendV2(2, seed=1)
    scheduled = transpile(before, backend, optimization_level=0, scheduling_method="alap")
    after = optimize(scheduled, **PASSES).circuit
    assert len(scheduled.op_start_times) == len(scheduled.data)
    with pytest.raises(AttributeError, match="not scheduled"):
        _ = after.op_start_times
