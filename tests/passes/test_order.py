from random import Random

from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.commutation import written_operands
from quartz_eqsat.circuit.cost import Cost
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.circuit.gateset import GateSet
from quartz_eqsat.transforms.order import schedule, shuffle
from quartz_eqsat.transforms.orient import orient
from tests.oracle import assert_same_body
from tests.strategies import bodies

WRITES = written_operands(GateSet("all", STANDARD_GATES))
NAMES = ("h", "x", "rz", "t", "cx", "cz", "rxx", "crz", "ccx", "u3")


@given(bodies(NAMES), st.integers(0, 99))
def test_reordering_keeps_the_gates_and_the_unitary(body, seed):
    for result in shuffle(body, WRITES, Random(seed)), schedule(body, WRITES, {"cx": 3}):
        assert sorted(result.gates) == sorted(body.gates)
        assert_same_body(body, result)


def test_scheduling_puts_a_chain_of_cz_in_two_layers():
    chain = Body([Gate("cz", (wire, wire + 1)) for wire in range(7)], 8)
    assert Cost("depth").score(schedule(chain, WRITES, {}).gates) == (2, 7)


@given(bodies())
def test_orienting_keeps_the_unitary_and_obeys_the_directions(body):
    upwards = frozenset((a, b) for b in range(body.num_wires) for a in range(b))
    result = orient(body, upwards)
    assert_same_body(body, result)
    assert {gate.qubits for gate in result.gates if gate.name == "cx"} <= upwards
