from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.cost import COST_KINDS
from quartz_eqsat.passes.rewire import rewire
from tests.gate_sets import cx, h, pairs, rz
from tests.oracle import assert_same_body
from tests.passes.proposing import goal, proposed
from tests.strategies import bodies


def swap(a, b):
    return [cx(a, b), cx(b, a), cx(a, b)]


@given(
    bodies(("h", "x", "rz", "cx", "cx", "cx"), max_wires=5, max_gates=50),
    st.sampled_from(COST_KINDS),
    st.booleans(),
)
def test_keeps_the_matrix_the_cost_and_the_coupling(body, kind, routed):
    coupling = frozenset(pairs(body)) if routed else None
    aim = goal("nam", kind, True, coupling)
    result = proposed(rewire, body, aim)
    assert_same_body(body, result)
    assert aim.prices.total(result.gates) <= aim.prices.total(body.gates)
    assert not routed or set(pairs(result)) <= coupling


def test_swaps_cancel_across_hadamards():
    body = Body([*swap(0, 1), h(1), cx(1, 2), rz(2, 0.3), h(0), cx(1, 2), *swap(0, 1)], 3)
    result = proposed(rewire, body, effort=4)
    assert_same_body(body, result)
    assert len(pairs(result)) == 2


def test_sweeps_a_circuit_longer_than_a_window():
    step = [*swap(0, 1), h(0), cx(0, 2), rz(2, 0.3), *swap(0, 1), *swap(2, 3)]
    body = Body(step * 30, 4)
    result = proposed(rewire, body)
    assert_same_body(body, result)
    assert len(pairs(result)) < len(pairs(body)) / 2
