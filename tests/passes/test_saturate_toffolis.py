from hypothesis import given, settings

from quartz_eqsat import loads, optimize
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.lower import lower
from quartz_eqsat.egraph.saturate_toffolis import saturate_toffolis, with_ccx
from tests.oracle import assert_same_body, assert_same_circuit
from tests.passes.proposing import proposed
from tests.strategies import bodies


@given(bodies(("h", "h", "x", "rz", "cx", "ccz", "ccz")))
def test_writing_ccz_as_ccx_keeps_the_unitary(body):
    result = with_ccx(body)
    assert_same_body(body, result)
    assert all(gate.name != "ccz" for gate in result.gates)


def test_a_reversible_circuit_comes_back_as_it_was():
    gates = [Gate("ccx", (0, 1, 2)), Gate("cx", (2, 0)), Gate("ccx", (2, 1, 0))]
    assert with_ccx(lower(Body(gates, 3))).gates == gates


@settings(max_examples=settings().max_examples // 2)
@given(bodies(("x", "cx", "ccx", "ccx", "ccx", "h"), max_wires=5, max_gates=14))
def test_exploring_keeps_the_unitary(body):
    form = lower(body)
    assert_same_body(body, proposed(saturate_toffolis, form, effort=4))


def test_the_search_takes_a_toffoli_out_of_a_majority_of_three():
    circuit = loads(
        'OPENQASM 2.0; include "qelib1.inc"; qreg q[4];'
        "ccx q[0],q[1],q[3]; ccx q[0],q[2],q[3]; ccx q[1],q[2],q[3];"
    )
    result = optimize(circuit, sweeps=30)
    assert_same_circuit(circuit, result.circuit)
    assert result.after.t <= 8
