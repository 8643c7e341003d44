"""Cases in which Qiskit on its own would round, panic or refuse."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import BreakLoopOp, ContinueLoopOp, Delay, ForLoopOp, Parameter, library
from qiskit.converters import circuit_to_dag
from qiskit.quantum_info import Operator, Statevector, random_hermitian, random_unitary
from qiskit.transpiler import InstructionProperties, Target, generate_preset_pass_manager
from qiskit.transpiler.passes import WrapAngles
from qiskit.transpiler.passes.utils.wrap_angles import WrapAngleRegistry
from scipy.linalg import block_diag, expm

from quartz_eqsat import InputError, optimize
from quartz_eqsat.interop.qiskit import transpile
from tests.interop.devices import assert_runs_on, device, instructions, line
from tests.interop.test_nothing_is_lost import assert_same_channel, channel
from tests.interop.test_qiskit_gates import PASSES, alone, named

QUICK = {"timeout": 0.2, "jobs": 1}


def nudge(width, size):
    return expm(1j * size * random_hermitian(2**width, seed=width).data)


def chain(size, dead):
    return device(
        "rz sx x cz", size, {(q, q + 1): 1.0 if q in dead else 0.01 for q in range(size - 1)}
    )


def matrix_gates(size):
    pair, swap = library.UnitaryGate(nudge(2, size)), library.SwapGate().to_matrix()
    for matrix in nudge(1, size), nudge(2, size), swap @ nudge(2, size), nudge(3, size):
        yield library.UnitaryGate(matrix), matrix
    for kind in library.RXXGate, library.RYYGate, library.RZZGate:
        yield library.UnitaryGate(kind(size)), kind(size).to_matrix()
    controlled = np.kron(nudge(2, size), np.diag([1, 0])) + np.kron(np.eye(4), np.diag([0, 1]))
    for base in pair, named("outer", pair):
        for annotated in False, True:
            yield base.control(ctrl_state=0, annotated=annotated), controlled
    yield library.HamiltonianGate(random_hermitian(4, seed=2), -size), nudge(2, size)


@pytest.mark.parametrize(("gate", "matrix"), [*matrix_gates(1e-5), *matrix_gates(1e-8)])
def test_a_matrix_is_kept_to_rounding(gate, matrix):
    result = optimize(alone(gate), gate_set="nam", **PASSES)
    assert result.circuit.count_ops().keys() <= {"h", "x", "rz", "cx"}
    assert np.abs(Operator(result.circuit).data - matrix).max() < 1e-11


@pytest.mark.parametrize("size", [1e-6, 1e-8])
def test_a_state_and_an_isometry_are_kept_to_rounding(size):
    columns = nudge(3, size) @ Operator(library.QFTGate(3)).data[:, :2]
    prepare = library.StatePreparation(columns[:, 0])
    state, undo, isometry = (
        Operator(optimize(alone(gate), **PASSES).circuit).data
        for gate in (prepare, prepare.inverse(), library.Isometry(columns, 0, 0))
    )
    for found in state[:, :1], undo.conj().T[:, :1], isometry[:, :2]:
        assert np.abs(found - columns[:, : found.shape[1]]).max() < 2e-10


@pytest.mark.parametrize("width", [1, 2, 3])
def test_a_rounded_matrix_is_taken_for_the_nearest_unitary(width):
    matrix = random_unitary(2**width, seed=3).data
    compiled = transpile(alone(library.UnitaryGate(matrix.round(9))), line(width + 1), **QUICK)
    expected = block_diag(matrix, matrix)
    assert np.abs(Operator.from_circuit(compiled).data - expected).max() < 1e-7


def steps(angle, count):
    circuit = QuantumCircuit(3)
    for _ in range(count):
        circuit.rzz(angle, 0, 1)
        circuit.ryy(angle, 1, 2)
    return circuit


@pytest.mark.parametrize("basis", ["rz sx x cx", "r cz"])
@pytest.mark.parametrize("angle", [1e-6, 3e-5, 0.04])
def test_small_steps_survive_transpile_and_the_stage(basis, angle):
    circuit, target = steps(angle, 6), line(3, basis)
    assert_same_channel(channel(circuit), channel(transpile(circuit, target, **QUICK)))
    manager = generate_preset_pass_manager(2, target=target, optimization_method="quartz_eqsat")
    manager.init = None
    assert_same_channel(channel(circuit), channel(manager.run(circuit)))


def test_a_phase_before_a_measurement_stays():
    circuit = QuantumCircuit(2, 2)
    circuit.h([0, 1])
    circuit.cp(0.3, 0, 1)
    expected = Statevector(circuit)
    circuit.measure([0, 1], [0, 1])
    compiled = transpile(circuit, line(2), **QUICK).remove_final_measurements(inplace=False)
    assert Statevector(compiled).equiv(expected)


def test_angle_bounds_hold_beside_a_dead_coupler(monkeypatch):
    def mirrored(angles, _):
        block = QuantumCircuit(2)
        block.x(1)
        block.rzz(-angles[0], 0, 1)
        block.x(1)
        return circuit_to_dag(block)

    monkeypatch.setattr(WrapAngles, "DEFAULT_REGISTRY", WrapAngleRegistry())
    WrapAngles.DEFAULT_REGISTRY.add_wrapper("rzz", mirrored)
    target, circuit = chain(4, [2]), steps(-0.02, 3)
    rows = dict(target["cz"])
    target.add_instruction(library.RZZGate(Parameter("a")), rows, angle_bounds=[(0, math.pi / 2)])
    compiled = transpile(circuit, target, **QUICK)
    assert all(0 <= item.params[0] <= math.pi / 2 for item in compiled.get_instructions("rzz"))
    assert_same_channel(channel(circuit), channel(compiled))


@pytest.mark.parametrize("jump", ["break_loop", "continue_loop"])
def test_a_loop_with_a_jump_is_refused_only_if_it_needs_swaps(jump):
    target = line(3)
    target.add_instruction(ForLoopOp, name="for_loop")
    target.add_instruction(BreakLoopOp if jump == "break_loop" else ContinueLoopOp, name=jump)

    def loop(pairs):
        circuit = QuantumCircuit(3, 1)
        with circuit.for_loop(range(2)):
            circuit.cp(0.4, *zip(*pairs, strict=True))
            with circuit.if_test((0, False)):
                getattr(circuit, jump)()
        return circuit

    path = loop([(0, 2), (2, 1)])
    assert_same_channel(channel(path), channel(transpile(path, target, **QUICK)))
    with pytest.raises(InputError, match="has a break or a continue"):
        transpile(loop([(0, 1), (1, 2), (2, 0)]), target, **QUICK)


@pytest.mark.parametrize("dead", [[5], [2], [0, 3], [0, 1, 2, 3]])
@pytest.mark.parametrize("is_measured", [False, True])
def test_idle_qubits_go_to_the_parts_that_a_dead_coupler_cuts_off(dead, is_measured):
    circuit, target = QuantumCircuit(7, 2), chain(7, dead)
    circuit.h(2)
    circuit.ccx(6, 1, 3)
    if is_measured:
        circuit.barrier()
        circuit.measure([2, 3], [0, 1])
    compiled = transpile(circuit, target, **QUICK)
    assert_runs_on(compiled, target)
    assert_same_channel(channel(circuit), channel(compiled))


def test_a_target_may_have_no_size_and_an_angle_must_be_finite():
    circuit, target = steps(1e-6, 2), Target.from_configuration(["u", "cx"])
    assert_same_channel(channel(circuit), channel(transpile(circuit, target, **QUICK)))
    with pytest.raises(InputError, match="finite"):
        transpile(steps(math.nan, 1), target, **QUICK)


def test_an_idle_qubit_may_sit_on_a_broken_one():
    circuit, target = QuantumCircuit(5), chain(5, [])
    target.update_instruction_properties("sx", (1,), InstructionProperties(error=1.0))
    circuit.ccx(4, 1, 3)
    compiled = transpile(circuit, target, **QUICK)
    assert_runs_on(compiled, target)
    assert_same_channel(channel(circuit), channel(compiled))


def test_a_device_with_no_working_coupler_takes_only_one_qubit_gates():
    circuit, target = QuantumCircuit(3), chain(3, [0, 1])
    circuit.h(range(3))
    assert_same_channel(channel(circuit), channel(transpile(circuit, target, **QUICK)))
    circuit.cx(0, 1)
    with pytest.raises(InputError, match="does not fit the device"):
        transpile(circuit, target, **QUICK)


@pytest.mark.parametrize("is_nested", [False, True])
def test_a_delay_is_converted_to_dt_and_must_be_aligned(is_nested):
    target = line(2)
    target.add_instruction(Delay(Parameter("t")), {(0,): None, (1,): None})
    target.dt, target.pulse_alignment = 2e-9, 8

    def waiting(length, unit):
        circuit = QuantumCircuit(1, 1)
        body = alone(Delay(length, unit))
        circuit.if_test((0, True), body, [0], [])
        return transpile(circuit if is_nested else body, target, **QUICK)

    assert [(op.duration, op.unit) for op, _ in instructions(waiting(48, "ns"))] == [(24, "dt")]
    with pytest.raises(InputError, match="20 dt must be a multiple of 8"):
        waiting(40, "ns")


@pytest.mark.parametrize(
    "extra", [library.HGate(), library.RYGate(Parameter("a")), named("mine", library.TGate())]
)
def test_an_extra_gate_on_one_qubit_leaves_the_others_usable(extra):
    target, circuit = line(3), steps(0.3, 2)
    target.add_instruction(extra, {(1,): InstructionProperties(error=1e-4)})
    compiled = transpile(circuit, target, **QUICK)
    assert_runs_on(compiled, target)
    assert_same_channel(channel(circuit), channel(compiled))


@pytest.mark.parametrize("call", [optimize, lambda circuit: transpile(circuit, line(2))])
def test_another_toolkits_circuit_is_told_how_to_convert(call):
    foreign = type("Circuit", (), {"__module__": "cirq.circuits.circuit"})()
    with pytest.raises(TypeError, match=r"not cirq's Circuit: .* cirq\.qasm"):
        call(foreign)
