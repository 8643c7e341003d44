"""Relative-phase Toffolis: the values that show them, and the check that follows them."""

from collections import Counter
from contextlib import suppress
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quartz_eqsat.algebra.values import Values
from quartz_eqsat.check.budget import Budget
from quartz_eqsat.check.values import match_values
from quartz_eqsat.circuit.angle import QUARTER_PI
from quartz_eqsat.circuit.counts import is_t_like
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import UndecidedError
from quartz_eqsat.passes.local.absorb import absorb_cx
from quartz_eqsat.passes.toffoli.cancel import cancel_pairs
from quartz_eqsat.passes.toffoli.decompose import decompose
from quartz_eqsat.passes.toffoli.rewrites import decompose_toffolis
from quartz_eqsat.problem.cost import COST_KINDS, Cost
from tests.check.test_methods import assert_phase
from tests.oracle import assert_same_body, same_up_to_phase
from tests.passes.proposing import goal, proposed
from tests.strategies import bodies
from tests.toffolis import borrowing_ladder, undone

more = settings(max_examples=3 * settings().max_examples)


def by_values(a, b, width):
    return match_values(a, b, width, 1e-10, Budget(Deadline()))


@more
@given(undone.map(cancel_pairs), st.integers(0, 99))
def test_what_moves_keeps_the_matrix_and_can_be_followed(body, seed):
    values = Values(body)
    result = absorb_cx(decompose(body, values, Cost(), 1, Random(seed), Deadline()), values)
    assert_same_body(body, result)
    if steps := values.steps():
        plain, full = (step.gates for step in steps)
        assert same_up_to_phase(body.gates, plain, 5)
        assert_phase(by_values(plain, full, 5), plain, full, 5)


@given(undone, st.sampled_from(COST_KINDS), st.integers(0, 99))
def test_the_pass_keeps_the_matrix(body, kind, seed):
    assert_same_body(body, proposed(decompose_toffolis, body, goal("nam", kind), seed=seed))


@more
@given(bodies(("h", "x", "cx", "cz", "ccx", "ccx", "rz"), max_gates=6, fences=False), st.data())
def test_the_check_admits_a_moved_phase_only_if_it_is_right(body, data):
    gates, width = [*body.gates, *body.gates[::-1]], body.num_wires
    sides = [list(gates), list(gates)]
    for side in sides:
        turn = Gate("rz", (data.draw(st.integers(0, width - 1)),), (QUARTER_PI,))
        side.insert(data.draw(st.integers(0, len(gates))), turn)
    with suppress(UndecidedError):
        assert_phase(by_values(*sides, width), *sides, width)


def test_the_check_knows_a_restored_value_but_not_a_changed_one():
    ccx, t = Gate("ccx", (0, 1, 2)), Gate("t", (2,))
    assert by_values([t, ccx, ccx], [ccx, Gate("ccx", (1, 0, 2)), t], 3).equal
    with pytest.raises(UndecidedError):
        by_values([t, ccx, ccx], [ccx, t, ccx], 3)


@pytest.mark.parametrize("controls", [5, 14])
def test_a_borrowing_ladder_takes_eight_t_a_control(controls):
    gates = proposed(decompose_toffolis, borrowing_ladder(controls), effort=8).gates
    assert sum(map(is_t_like, gates)) == 8 * controls - 8
    assert Counter(gate.name for gate in gates)["cx"] <= 9 * controls
