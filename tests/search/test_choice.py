"""Sections, the cheapest mixture, and how the scheduler shares the time."""

from dataclasses import replace

import pytest

from quartz_eqsat import loads, optimize
from quartz_eqsat.circuit.circuit import Circuit, Register
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.egraph.saturate import BRIEF_SATURATE
from quartz_eqsat.passes.base import Pass, Rewrite
from quartz_eqsat.problem.goal import Level
from quartz_eqsat.search import table
from quartz_eqsat.search.pool import cheapest_mixture
from quartz_eqsat.search.sections import section_cuts
from tests.gate_sets import cx, rz
from tests.oracle import assert_same_circuit
from tests.passes.test_pauli_network import scrambled


def blocks(width, layers):
    """Two-qubit blocks of six cx each, which KAK halves."""
    gates = []
    for a in [*range(0, width - 1, 2), *range(1, width - 1, 2)] * layers:
        for _ in range(6):
            angle = rz(a, 0.1 + len(gates) / 97).params
            gates += [cx(a, a + 1), Gate("u3", (a,), angle * 3), Gate("u3", (a + 1,), angle * 3)]
    return gates


def test_the_cheapest_mixture_is_the_shortest_path():
    costs = {(0, 3): 10, (0, 1): 4, (1, 2): 4, (2, 3): 4, (1, 3): 5}
    assert cheapest_mixture(costs) == [(0, 1), (1, 3)]
    assert cheapest_mixture(costs | {(0, 3): 9}) == [(0, 3)]


def test_a_circuit_is_cut_where_its_character_changes_and_nowhere_else():
    first, second = blocks(6, 3), scrambled(6, 300)
    cuts = section_cuts([*first, *second, *first])
    assert len(cuts) == 4
    assert abs(cuts[1] - len(first)) < 9 and abs(cuts[2] - len(first) - len(second)) < 9
    assert section_cuts(second) == [0, len(second)]


def test_each_section_gets_the_synthesis_that_suits_it():
    def optimized(gates):
        circuit = Circuit((Register("q", 6),), tuple(gates))
        result = optimize(circuit, gate_set="nam", cost="2q", engine="none", sweeps=1)
        assert_same_circuit(circuit, result.circuit)
        return result

    parts = blocks(6, 3), scrambled(6, 300)
    whole = optimized([*parts[0], *parts[1]])
    assert whole.after.two_qubit <= sum(optimized(part).after.two_qubit for part in parts) + 3
    assert min(whole.passes[name].gain for name in ("kak", "pauli_network")) > 30


def turns_of(monkeypatch, *rows, **options):
    """The names of the rows, turn by turn, on 40 cx that cancel in pairs."""
    turns = []

    def recorded(row):
        def propose(body, context):
            turns.append(row.name)
            return row.propose(body, context)

        return replace(row, propose=propose)

    monkeypatch.setattr(table, "PASSES", list(map(recorded, rows)))
    optimize(Circuit((Register("q", 2),), (cx(0, 1),) * 40), **options)
    return turns


def nothing(body, context):
    return None


def one_pair_less(body, context):
    return Rewrite(body).then(replace(body, gates=body.gates[2:]))


def test_passes_share_the_work_by_their_weights(monkeypatch):
    light = Pass("light", nothing, most_effort=1, patience=999)
    turns = turns_of(monkeypatch, light, replace(light, name="heavy", weight=4), sweeps=50)
    assert turns[:50].count("heavy") == 40


def test_a_pass_retires_after_its_patience_without_a_gain(monkeypatch):
    idle = Pass("idle", nothing, most_effort=1, patience=7)
    assert len(turns_of(monkeypatch, idle, sweeps=50)) == 7


def test_a_start_that_is_out_of_reach_twice_retires(monkeypatch):
    def dearer(body, context):
        return Rewrite(body).then(replace(body, gates=[*body.gates, *[rz(0, 0.0)] * 999]))

    start = Pass("start", dearer, takes=(Level.TOFFOLI,), gives=Level.NAM, most_effort=1)
    assert len(turns_of(monkeypatch, replace(start, patience=999), sweeps=50)) == 2


@pytest.mark.parametrize(("propose", "count"), [(nothing, 1), (one_pair_less, 20)])
def test_under_2q_saturation_gets_one_turn_and_more_only_while_it_pays(propose, count, monkeypatch):
    row = replace(BRIEF_SATURATE, propose=propose)
    assert len(turns_of(monkeypatch, row, cost="2q", sweeps=999)) == count


def test_a_file_with_a_gate_of_its_own_keeps_its_gate_set():
    text = "gate ecr a, b { u1(1) a; cx a, b; } qreg q[2]; ecr q[0], q[1]; u2(1, 2) q[0];"
    circuit = loads(f'OPENQASM 2.0; include "qelib1.inc"; {text}')
    assert optimize(circuit, engine="none", sweeps=0).gate_set == "ibm"


def test_spare_cx_stay_where_they_save_more_one_qubit_gates_than_they_cost():
    layers = [
        f"rz({k}/37) {a}; rz({k}/41) {b}; rx(pi/2) {a}; rx(pi/2) {b}; cx {a}, {b};"
        f"rx({k}/43) {a}; rz({k}/47) {b}; cx {a}, {b}; rx(-pi/2) {a}; rx(-pi/2) {b};"
        for k, (a, b) in enumerate([("q[0]", "q[1]"), ("q[1]", "q[2]"), ("q[0]", "q[1]")], 1)
    ]
    circuit = loads(f'OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; {"".join(layers)}')
    results = [optimize(circuit, gate_set="ibm-eagle", sweeps=2, seed=seed) for seed in range(8)]
    result = min(results, key=lambda result: result.after.gates)
    assert_same_circuit(circuit, result.circuit)
    assert result.after.gates <= 38  # With the fewest cx it takes 42.
