from random import Random

from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.commutation import commuting_axes, written_operands
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.circuit.gateset import GateSet
from quartz_eqsat.passes.local import ordered
from quartz_eqsat.passes.local.schedule import schedule
from quartz_eqsat.passes.local.shuffle import shuffle
from quartz_eqsat.problem.cost import Cost
from tests.gate_sets import cx, rz
from tests.oracle import assert_same_body
from tests.passes.proposing import goal
from tests.strategies import bodies

WRITES = written_operands(GateSet("all", STANDARD_GATES))
AXES = commuting_axes(GateSet("all", STANDARD_GATES))
NAMES = ("cx", "cx", "rz", "h", "x", "rz", "t", "cx", "cz", "rxx", "crz", "ccx", "u3")


@given(bodies(NAMES), st.integers(0, 99))
def test_reordering_keeps_the_gates_and_the_unitary(body, seed):
    scheduled = Body(schedule(body.gates, AXES, {"cx": 3}), body.num_wires, body.phase)
    for result in shuffle(body, WRITES, Random(seed)), scheduled:
        assert sorted(result.gates) == sorted(body.gates)
        assert_same_body(body, result)


def test_scheduling_puts_a_chain_of_cz_in_two_layers():
    chain = Body([Gate("cz", (wire, wire + 1)) for wire in range(7)], 8)
    assert Cost("depth").score(schedule(chain.gates, AXES, {})) == (2, 7)


@given(st.permutations(range(9)))
def test_a_chain_of_zz_rotations_takes_two_rounds_from_any_order(order):
    pairs = [(cx(wire, wire + 1), rz(wire + 1, 0.3), cx(wire, wire + 1)) for wire in order]
    chain = Body([gate for pair in pairs for gate in pair], 10)
    assert Cost("depth").score(ordered(chain, goal()).gates) == (6, 27)
