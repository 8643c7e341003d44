"""The check of a multi-controlled x, alone and in a run."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat import CheckError, loads, optimize
from quartz_eqsat.check import controlled
from quartz_eqsat.check.controlled import controlled_not_phase
from quartz_eqsat.circuit import unrolling
from quartz_eqsat.circuit.angle import PI, ZERO, Angle
from quartz_eqsat.circuit.controls import controlled_not, inverted, unrolled_not
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.errors import UndecidedError
from quartz_eqsat.optimizer import setup as target
from tests.oracle import radians, unitary


def word(controls, spare):
    wires = tuple(range(controls + 1 + spare))
    return unrolled_not(wires[: controls + 1], wires[controls + 1 :]), wires[: controls + 1]


def program(controls, idle):
    operands = ",".join(f"q[{k}]" for k in range(controls + 1))
    head = f'OPENQASM 3; include "stdgates.inc"; qubit[{controls + 1 + idle}] q;'
    return loads(f"{head} ctrl({controls}) @ x {operands};")


@pytest.mark.parametrize("spare", [0, 1, 2, 12])
@pytest.mark.parametrize("controls", [3, 4, 7, 10, 11, 16, 23])
def test_every_unrolling_and_its_inverse_is_proved(controls, spare):
    gates, wires = word(controls, spare)
    assert controlled_not_phase(gates, wires) == ZERO
    assert controlled_not_phase(inverted(gates), wires) == ZERO


@given(st.integers(3, 5), st.integers(0, 1), st.sampled_from([0, 10]), st.data())
def test_both_methods_agree_with_the_matrix_after_a_change(controls, spare, simulated, data):
    gates, wires = word(controls, spare)
    width = controls + 1 + spare
    a, b = data.draw(st.permutations(range(width)))[:2]
    turn = (Angle.of_pi(data.draw(st.integers(-32, 32)), 8),)
    h, cx, rz = Gate("h", (a,)), Gate("cx", (a, b)), Gate("rz", (a,), turn)
    changes = [[], [h], [cx], [rz], [h, h], [h, rz, h], [rz, Gate("p", (a,), (-turn[0],))]]
    place, removed = data.draw(st.integers(0, len(gates))), data.draw(st.integers(0, 1))
    gates[place : place + removed] = data.draw(st.sampled_from(changes))
    controlled._phase.cache_clear()
    with mock.patch.object(controlled, "MOST_SIMULATED", simulated):
        phase = controlled_not_phase(gates, wires)
    controlled._phase.cache_clear()
    ratio = unitary(gates, width) @ unitary([controlled_not(wires)], width)
    if phase is not None:
        assert np.abs(ratio - np.exp(1j * radians(phase)) * np.eye(2**width)).max() < 1e-10
    elif simulated:
        assert np.abs(ratio - ratio[0, 0] * np.eye(2**width)).max() > 1e-10


@pytest.mark.parametrize(("controls", "idle"), [(4, 1), (6, 0), (14, 0), (40, 1), (40, 20)])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda gates, wires: gates[: len(gates) // 2] + gates[len(gates) // 2 + 1 :],
        lambda gates, wires: [*gates, Gate("rz", wires[:1], (2 * PI,))],
        lambda gates, wires: [*gates, Gate("x", wires[-1:])],
    ],
    ids=["a gate is lost", "the phase is wrong", "the last wire is flipped"],
)
def test_a_wrong_unrolling_stops_the_run(monkeypatch, controls, idle, spoil):
    def wrong(wires, spare):
        return spoil(unrolled_not(wires, spare), wires + spare)

    monkeypatch.setattr(unrolling, "unrolled_not", wrong)
    with pytest.raises(CheckError, match=f"under {controls} controls"):
        optimize(program(controls, idle), sweeps=0)


def test_without_checking_nothing_is_checked(monkeypatch):
    monkeypatch.setattr(target, "controlled_not_phase", None)
    optimize(program(4, 1), timeout=0, check=False)


def test_an_undecided_unrolling_gets_a_warning(monkeypatch):
    monkeypatch.setattr(target, "controlled_not_phase", mock.Mock(side_effect=UndecidedError))
    assert "too long to check" in optimize(program(4, 1), timeout=0).warnings[0]
