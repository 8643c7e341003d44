"""Programs that measure, reset and branch end in the same quantum and classical state."""

from hypothesis import given, settings
from hypothesis import strategies as st

from quartz_eqsat import optimize
from quartz_eqsat.circuit.circuit import Fence
from tests.programs import programs, same_behaviour


def fences_on(circuit, qubit):
    return [op for op in circuit.operations if isinstance(op, Fence) and qubit in op.qubits]


@settings(max_examples=settings().max_examples // 2)
@given(programs, st.sampled_from(["nam", "ibm", "ibm-heron"]), st.integers(0, 9))
def test_the_final_state_is_kept(before, gate_set, seed):
    result = optimize(before, gate_set=gate_set, sweeps=1, jobs=1, seed=seed)
    assert result.check.final == "equivalent"
    assert result.after.gates <= result.before.gates
    after = result.circuit
    assert same_behaviour(before, after)
    for qubit in range(before.num_qubits):
        assert fences_on(after, qubit) == fences_on(before, qubit)
