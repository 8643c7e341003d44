import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat.algebra.values import Values
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.lower import expand_toffolis
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.toffoli.decompose import decompose
from quartz_eqsat.passes.toffoli.recognise import recognise
from quartz_eqsat.problem.cost import Cost
from tests.oracle import assert_same_body
from tests.strategies import angles
from tests.toffolis import ladder, networks

SIX_CX = [(1, 2), (0, 2), (1, 2), (0, 2), (0, 1), (0, 1)]
SEVEN_CX = [(1, 0), (2, 1), (0, 2), (0, 1), (2, 1), (0, 2), (1, 0)]


def count(body, name):
    return sum(gate.name == name for gate in body.gates)


def interleave(body, rng):
    """The same gates on each wire in the same order, but in another order overall."""
    gates = list(body.gates)
    for _ in range(20 * (len(gates) - 1)):
        i = rng.randrange(len(gates) - 1)
        if set(gates[i].qubits).isdisjoint(gates[i + 1].qubits):
            gates[i : i + 2] = gates[i + 1], gates[i]
    return Body(gates, body.num_wires, body.phase)


@given(networks, st.integers(0, 99))
def test_recognition_keeps_the_unitary(body, seed):
    rng = random.Random(seed)
    for expanded in (
        expand_toffolis(body),
        decompose(body, Values(body, False), Cost(), 1, rng, Deadline()),
    ):
        assert_same_body(body, recognise(interleave(expanded, rng)))


@given(st.sampled_from([SIX_CX, SEVEN_CX]), st.lists(st.integers(-8, 8), min_size=7, max_size=7))
def test_any_odd_angles_on_a_closed_network_are_a_ccz(network, halves):
    gates, held, seen = [], [1, 2, 4], {1, 2, 4}
    for (control, target), half in zip(network, halves, strict=False):
        held[target] ^= held[control]
        eighths = 2 * half + 1 if held[target] not in seen else 0
        seen.add(held[target])
        gates += [Gate("cx", (control, target)), Gate("rz", (target,), (Angle.of_pi(eighths, 4),))]
    result = recognise(Body(gates, 3))
    assert (count(result, "ccz"), count(result, "cx")) == (1, 0)
    assert_same_body(Body(gates, 3), result)


@given(st.integers(0, 13), st.integers(0, 2), st.sampled_from(["h", "x", "#0", "rz"]), angles)
def test_a_gate_inside_a_toffoli_is_respected(place, wire, name, angle):
    expanded = expand_toffolis(Body([Gate("ccz", (0, 1, 2))], 3))
    gates = list(expanded.gates)
    gates.insert(place, Gate(name, (wire,), (angle,) if name == "rz" else ()))
    assert_same_body(Body(gates, 3), recognise(Body(gates, 3)))


@pytest.mark.parametrize("seed", range(3))
def test_every_toffoli_comes_back_with_nothing_left_over(seed):
    result = recognise(interleave(expand_toffolis(ladder(6)), random.Random(seed)))
    assert sorted(result.gates) == sorted(ladder(6).gates)
