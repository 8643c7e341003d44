"""Each way onto a device, on its own, and the search over them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quartz_eqsat.check.swaps import is_routing_of
from quartz_eqsat.circuit.circuit import Circuit, Register
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import CheckError
from quartz_eqsat.passes.route import direct
from quartz_eqsat.passes.route.sabre import Router
from quartz_eqsat.problem.device import Device
from quartz_eqsat.problem.options import Options
from quartz_eqsat.routing.search import placed, route_circuit
from tests.gate_sets import cx, h
from tests.oracle import faults, unitary
from tests.passes.test_pauli_network import ladders
from tests.strategies import NAM, bodies, couplings

SIZE = 6
LINE = [(k, k + 1) for k in range(SIZE - 1)]


def circuit_of(body):
    return Circuit((Register("q", body.num_wires),), tuple(body.gates), phase=body.phase)


def circuits(names=NAM):
    return bodies(names, max_wires=5, fences=False).map(circuit_of)


def assert_placed(source, placed, initial, final):
    """The same matrix, phase included, with the spare qubits starting and ending in 0."""
    width = source.num_qubits

    def rows(places):
        bits = (np.arange(2**width)[:, None] >> np.arange(width)[::-1]) & 1
        return bits @ (1 << placed.num_qubits - 1 - np.array(places[:width]))

    actual = unitary(placed.operations, placed.num_qubits, placed.phase)
    expected = unitary(source.operations, width, source.phase)
    assert np.abs(actual[np.ix_(rows(final), rows(initial))] - expected).max() < 1e-9


def pairs_of(circuit):
    return {gate.qubits for gate in circuit.operations if len(gate.qubits) == 2}


@given(circuits(), couplings(SIZE), st.integers(0, 9))
def test_routing_keeps_the_matrix_and_joins_only_neighbours(circuit, pairs, seed):
    found = Router(circuit, Device.of_pairs(pairs)).route(seed).checked(Deadline())
    assert_placed(circuit, found.circuit, found.initial, found.final)
    assert all(pair in pairs or pair[::-1] in pairs for pair in pairs_of(found.circuit))


@given(circuits(), couplings(SIZE), st.data())
def test_direct_synthesis_keeps_the_matrix_and_the_directions(circuit, pairs, data):
    circuit = replace(circuit, qubit_registers=(Register("q", 5),))
    circuit = replace(circuit, operations=(*circuit.operations, cx(0, 2), cx(2, 3)))
    synthesizer = direct.Synthesizer(circuit, Device.of_pairs(pairs))
    recipe = data.draw(st.sampled_from(synthesizer.recipes(np.inf)))
    found = synthesizer.propose(recipe, 3, 0, Deadline()).checked(Deadline())
    assert_placed(circuit, found.circuit, found.initial, found.final)
    assert pairs_of(found.circuit) <= set(pairs)


@settings(max_examples=settings().max_examples // 2)
@given(
    circuits((*NAM, "swap", "ccx", "cp")),
    couplings(SIZE),
    st.sampled_from(["nam", "ibm-ecr", "quantinuum"]),
    st.sampled_from(["2q", "depth", "gates"]),
)
def test_the_search_keeps_the_matrix_and_credits_every_gate(circuit, pairs, name, cost):
    result = route_circuit(circuit, Options(gate_set=name, cost=cost, coupling_map=pairs, sweeps=1))
    assert_placed(circuit, result.circuit, result.initial_layout, result.final_layout)
    assert pairs_of(result.circuit) <= set(pairs) and not faults(result)
    saved = result.before.gates - result.after.gates
    assert saved == sum(entry.gates for entry in result.passes.values())


def test_synthesis_beats_routing_on_ladders():
    circuit = circuit_of(ladders(SIZE, 40))
    result = route_circuit(circuit, Options(cost="2q", coupling_map=LINE, sweeps=1))
    assert result.passes["direct_synthesis"].gain > 0
    assert result.after.two_qubit < 0.7 * result.before.two_qubit


def test_the_first_synthesis_leaves_the_reserved_time(monkeypatch):
    def propose(self, recipe, width, seed, deadline):
        raise TimeoutError(deadline.remaining())

    monkeypatch.setattr(direct.Synthesizer, "propose", propose)
    options = Options(cost="2q", timeout=10, jobs=1)
    with pytest.raises(TimeoutError) as allowed:
        placed(circuit_of(ladders(SIZE, 4)), Device.of_pairs(LINE), options, reserve=9)
    assert allowed.value.args[0] < 1


def test_a_wrong_synthesis_is_dropped_with_a_warning(monkeypatch):
    real = direct.synthesized_up_to_order

    def wrong(*arguments):
        return (found := real(*arguments)) and ([h(0), *found[0]], found[1])

    monkeypatch.setattr(direct, "synthesized_up_to_order", wrong)
    circuit = circuit_of(ladders(SIZE, 40))
    result = route_circuit(circuit, Options(cost="2q", coupling_map=LINE, sweeps=1))
    assert "direct_synthesis is wrong" in result.warnings[0]
    assert_placed(circuit, result.circuit, result.initial_layout, result.final_layout)


def test_a_wrong_routing_is_an_error(monkeypatch):
    real = Router._replayed
    monkeypatch.setattr(Router, "_replayed", lambda *arguments: list(real(*arguments))[1:])
    with pytest.raises(CheckError, match="not the input with swaps"):
        route_circuit(
            circuit_of(ladders(4, 1)), Options(coupling_map=LINE, engine="none", sweeps=0)
        )


def test_the_check_of_a_routing_sees_order_operands_and_layouts():
    source, swap = [h(0), cx(0, 2)], Gate("swap", (0, 1))
    assert is_routing_of([h(0), swap, cx(1, 2)], source, [0, 1, 2], [1, 0, 2])
    assert not is_routing_of([h(0), swap, cx(1, 2)], source, [0, 1, 2], [0, 1, 2])
    assert not is_routing_of([h(0), swap, cx(2, 1)], source, [0, 1, 2], [1, 0, 2])
    assert not is_routing_of([swap, cx(1, 2), h(1)], source, [0, 1, 2], [1, 0, 2])


def test_a_site_avoids_a_bad_coupler():
    couplers = {(k, (k + 1) % SIZE): 0.5 if k == 2 else 0.01 for k in range(SIZE)}
    path, *_ = Device(SIZE, couplers, dict.fromkeys(range(SIZE), 0.0)).sites(SIZE)
    assert path.qubits in [(3, 4, 5, 0, 1, 2), (2, 1, 0, 5, 4, 3)]
