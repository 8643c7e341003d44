import inspect

import numpy as np
from braket.circuits import Circuit, FreeParameter, Gate, Instruction, observables
from braket.circuits.serialization import IRType
from braket.devices import LocalSimulator
from braket.ir.openqasm import Program


def exported(circuit):
    return circuit.to_ir(IRType.OPENQASM).source


def test_every_gate(optimized, assert_same, rng):
    circuit = Circuit().gphase(0.3).unitary([1], np.array([[0, 1j], [1, 0]]))
    for name, kind in inspect.getmembers(Gate, inspect.isclass):
        if issubclass(kind, Gate) and name not in ("GPhase", "Unitary", "PulseGate"):
            gate = kind(*rng.uniform(-3, 3, len(inspect.signature(kind).parameters)).tolist())
            circuit.add(Instruction(gate, rng.permutation(4)[: gate.qubit_count].tolist()))
    result = Circuit.from_ir(optimized(exported(circuit.state_vector())))
    assert_same(result.to_unitary(), circuit.to_unitary())


def test_modifiers(optimized, assert_same):
    """`to_unitary` ignores controls, so these are simulated."""
    circuit = Circuit().ry(0, 0.3).rx(1, 0.5).ry(2, 0.7).u(3, 0.9, 1.1, 1.3).gphase(0.2)
    circuit.x(1, control=[0, 2], control_state="01", power=0.5).ry(3, 0.4, control=0).s(0, power=-1)
    circuit.state_vector()
    text = optimized(exported(circuit))
    before, after = (
        LocalSimulator().run(Program(source=side), shots=0).result().values[0]
        for side in (exported(circuit), text)
    )
    assert_same(after, before, global_phase=True)


def test_results_noise_and_parameters(optimized):
    circuit = Circuit().h(0).rx(0, 2 * FreeParameter("t")).cnot(0, 1).bit_flip(1, 0.1).h(2).h(2)
    circuit.probability().expectation(observables.Z() @ observables.X(), [0, 1])
    simulator = LocalSimulator("braket_dm")
    before, after = (
        simulator.run(Program(source=side), shots=0, inputs={"t": 0.4}).result().values
        for side in (exported(circuit), optimized(exported(circuit)))
    )
    assert len(before) == len(after) == 2
    assert all(map(np.allclose, before, after))


def test_a_verbatim_box_and_measurements(optimized):
    circuit = Circuit().add_verbatim_box(Circuit().gpi(0, 0.1).cz(0, 1).cz(0, 1)).measure([0, 1])
    text = exported(circuit)
    assert Circuit.from_ir(optimized(text)) == Circuit.from_ir(text)
