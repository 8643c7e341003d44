"""Sections, the cheapest mixture, and how the scheduler shares the time."""

from quartz_eqsat import loads, optimize
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.circuit import Circuit, Register
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.egraph.choices import cheapest_mixture
from quartz_eqsat.passes.base import Pass, Role
from quartz_eqsat.search.candidate import Candidate
from quartz_eqsat.search.pool import Span
from quartz_eqsat.search.scheduler import Arm, Offer, Scheduler
from quartz_eqsat.search.sections import section_cuts
from tests.gate_sets import cx, rz
from tests.oracle import assert_same_circuit
from tests.passes.proposing import goal
from tests.passes.test_pauli_network import scrambled


def blocks(width, layers):
    """Two-qubit blocks of six cx each, which KAK halves."""
    gates = []
    for a in [*range(0, width - 1, 2), *range(1, width - 1, 2)] * layers:
        for _ in range(6):
            angle = rz(a, 0.1 + len(gates) / 97).params
            gates += [cx(a, a + 1), Gate("u3", (a,), angle * 3), Gate("u3", (a + 1,), angle * 3)]
    return gates


def test_extraction_mixes_overlapping_paths():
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


def test_time_goes_to_the_pass_that_gains():
    arms = [Arm(Pass(name, print, most_effort=1, patience=999)) for name in ("idle", "gaining")]
    scheduler = Scheduler(Deadline(), sweeps=999)
    for _ in range(100):
        turn = scheduler.next_turn([Offer(arm, 100, 100.0) for arm in arms])
        scheduler.record(turn, 0.0, 1.0, gain=float(turn.arm is arms[1]))
    assert 0 < arms[0].spent < 10


def test_a_start_that_keeps_landing_just_behind_leaves_time_for_other_passes():
    def chain(length):
        return Body([cx(k % 2, 1 - k % 2) for k in range(length)], 2)

    start = Pass("start", print, role=Role.START, most_effort=1, patience=999)
    first = Candidate(chain(1100), goal())
    span = Span([start, Pass("polish", print, most_effort=1, patience=999)], [first], first)
    scheduler = Scheduler(Deadline(), sweeps=999)
    for _ in range(40):
        turn = scheduler.next_turn(span.offers(None))
        found = chain(1001 if turn.arm.spent else 1000) if turn.arm.row is start else None
        scheduler.record(turn, 0.0, 1.0, span.admit(turn, found, True))
    assert span.best.size == 1000
    assert span.arms[1].spent >= 5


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
    result = optimize(circuit, gate_set="ibm-eagle", sweeps=2, jobs=1)
    assert_same_circuit(circuit, result.circuit)
    assert result.after.gates <= 38  # With the fewest cx it takes 42.
