"""The methods that follow a pass, judged by the oracle on true and on false claims."""

import cmath

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quartz_eqsat.check.blocks import match_blocks
from quartz_eqsat.check.budget import Budget
from quartz_eqsat.check.equal import Equal, Method
from quartz_eqsat.check.paths import sum_paths
from quartz_eqsat.check.reorder import peeled
from quartz_eqsat.check.steps import follow
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import UndecidedError
from tests.gate_sets import cx, h, rz
from tests.oracle import same_up_to_phase, unitary
from tests.strategies import bodies, eighths

NAMES = ("h", "x", "z", "s", "t", "rz", "cx", "cx", "cz", "swap", "ccx", "ccz", "rzz")
many = settings(max_examples=4 * settings().max_examples)


@st.composite
def neighbours(draw, fences=False):
    """Some gates, and the same with a few swapped, dropped or doubled. They may still be equal."""
    body = draw(bodies(NAMES, eighths, max_gates=10, fences=fences))
    gates = list(body.gates)
    for _ in range(draw(st.integers(0, 2)) if gates else 0):
        i = draw(st.integers(0, len(body.gates) - 1))
        pair = gates[i : i + 2]
        gates[i : i + 2] = draw(st.sampled_from([pair[::-1], pair[1:], pair[:1] * 2 + pair]))
    return body.gates, gates, body.num_wires


def assert_sound(equal, phase, a, b, width):
    assert equal == same_up_to_phase(a, b, width)
    if equal:
        assert np.abs(unitary(a, width) - cmath.exp(1j * phase) * unitary(b, width)).max() < 1e-9


@pytest.mark.parametrize("method", [match_blocks, sum_paths])
@many
@given(neighbours())
def test_a_method_that_decides_is_right(method, case):
    try:
        finding = method(*case, 1e-10, Budget(Deadline()))
    except UndecidedError:
        assert case[0] != case[1]
    else:
        assert_sound(finding.equal, finding.phase, *case)


@many
@given(neighbours())
def test_peeling_keeps_the_answer(case):
    a, b, width = case
    assert same_up_to_phase(*peeled(a, b), width) == same_up_to_phase(a, b, width)


@many
@given(
    neighbours(fences=True),
    st.sampled_from(Method),
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), max_size=2),
)
def test_no_hint_admits_a_false_step(case, method, cuts):
    a, b, width = case
    proof = follow(a, [Equal(b, method, cuts)], {}, Deadline())
    if proof or (not cuts and not any(gate.name.startswith("#") for gate in a)):
        assert_sound(bool(proof), proof and proof.phase, a, b, width)


def test_the_sum_over_paths_adds_up_what_it_takes_for_rounding():
    turns = [rz(0, 1e-12)] * 1000
    with pytest.raises(UndecidedError, match="rounding"):
        sum_paths(turns, [], 1, 1e-10, Budget(Deadline()))
    assert follow(turns, [Equal([], Method.PATHS)], {}, Deadline()) is None


def test_identity_tests_can_be_mixed_with_other_steps():
    start = [cx(wire, wire + 1) for wire in range(30)]
    steps = [Equal(start + [cx(0, 1)] * count, Method.SAME_PATHS) for count in (4, 2)]
    proof = follow(start, [*steps, Equal(start)], {}, Deadline())
    assert "identity test of two sums over paths" in proof.methods
    assert proof.phase == 0


def test_nothing_passes_a_fence():
    fence = Gate("#0", (0, 1))
    for gate in rz(0, 0.3), Gate("x", (1,)), cx(0, 1):
        assert follow([gate, fence], [Equal([fence, gate])], {}, Deadline()) is None
    assert follow([h(2), fence], [Equal([fence, h(2)])], {}, Deadline())


def test_a_wide_rewriting_of_toffolis_is_followed_by_its_paths():
    old, new = [], []
    for a in range(0, 60, 3):
        old += [Gate("ccx", (a, a + 1, a + 2)), cx(a + 2, a + 3), Gate("ccx", (a, a + 1, a + 2))]
        new += [Gate("ccx", (a, a + 1, a + 3)), cx(a + 2, a + 3)]
    steps = [Equal(new[: 2 * k] + old[3 * k :], Method.PATHS) for k in range(1, 21)]
    assert follow(old, steps, {}, Deadline()).methods == {"sum over paths"}
