from dataclasses import replace
from functools import cache
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat.backtrack import Settings, queue, run, search
from quartz_eqsat.circuit.angle import HALF_PI, PI, QUARTER_PI, Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.circuit.gateset import BUILT_IN, GateSet
from quartz_eqsat.circuit.gateset_file import load_gate_set
from quartz_eqsat.circuit.pattern import parse_pattern
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import CheckError
from quartz_eqsat.passes.toffoli.polarity import preprocess
from quartz_eqsat.problem.cost import COST_KINDS, Cost
from quartz_eqsat.ruleset.rules import Rule
from quartz_eqsat.ruleset.store import shipped_ecc
from tests.gate_sets import admitted
from tests.oracle import assert_same_body
from tests.strategies import bodies

NAM = load_gate_set("nam")
STEPS = Settings(max_steps=40)


@cache
def small_rules(name="nam", size=4):
    rules = shipped_ecc(name).transformations()
    return [rule for rule in rules if max(len(rule.lhs), len(rule.rhs)) <= size]


def gates(text):
    return list(parse_pattern(text, STANDARD_GATES))


def rules(*texts):
    return [Rule(*(tuple(gates(side)) for side in text.split("->"))) for text in texts]


def random_body(size, width, seed=0):
    rng = Random(seed)
    choices = [Gate(name, (q,)) for name in "hx" for q in range(width)]
    choices += [Gate("rz", (q,), (QUARTER_PI * k,)) for k in (1, -1) for q in range(width)]
    choices += [Gate("cx", (a, b)) for a in range(width) for b in range(width) if a != b]
    return Body(rng.choices(choices, k=size), width)


@given(bodies(max_gates=20), st.sampled_from(COST_KINDS), st.sampled_from([1, 1.0001, 1.3]))
def test_keeps_the_matrix_and_never_costs_more(body, kind, gamma):
    cost = Cost(kind, {"cx": 2.5} if gamma == 1 else {})
    result = search(body, small_rules(size=3), NAM, replace(STEPS, cost=cost, gamma=gamma)).body
    assert_same_body(body, result)
    assert cost.score(result.gates) <= cost.score(body.gates)


@pytest.mark.parametrize("name", BUILT_IN)
def test_shortens_circuits_within_every_gate_set(name):
    gate_set, rng = load_gate_set(name), Random(1)
    angles = [HALF_PI, PI, QUARTER_PI, Angle.of_float(0.3), Angle.of_symbol("theta")]
    circuit = []
    for kind in rng.choices(list(gate_set.gates.values()), k=60):
        free = [tuple(rng.choices(angles, k=kind.num_params))]
        params = rng.choice(gate_set.fixed_angles.get(kind.name, free))
        circuit.append(Gate(kind.name, tuple(rng.sample(range(3), kind.num_qubits)), params))
    circuit = [admitted(gate, gate_set) for gate in circuit]
    result = search(Body(circuit, 3), small_rules(name, 3), gate_set, STEPS).body
    assert_same_body(Body(circuit, 3), result)
    assert len(result.gates) < len(circuit)
    assert all(gate in gate_set for gate in result.gates)


def test_improves_on_the_papers_preprocessing_and_repeats_itself():
    toffoli = "h q{2}; ccz q{0} q{1} q{2}; h q{2};".format
    ladder = Body(gates(toffoli(0, 1, 4) + toffoli(2, 4, 3) + toffoli(0, 1, 4)), 5)
    body = preprocess(ladder)
    settings = Settings(max_steps=400, seed=3)
    outcome = search(body, small_rules(), NAM, settings)
    assert_same_body(ladder, outcome.body)
    assert (len(body.gates), len(outcome.body.gates)) == (39, 35)
    assert outcome.replacements_checked > 0
    assert search(body, small_rules(), NAM, settings) == outcome


def test_a_match_that_is_not_convex_is_left_alone():
    swap = rules("cx q0 q1; cx q0 q2; h q2 -> cx q0 q2; h q2; cx q0 q1")
    body = Body(gates("cx q0 q1; cx q1 q3; cx q3 q2; cx q0 q2; h q2"), 4)
    outcome = search(body, swap, NAM, Settings())
    assert (outcome.exhausted, outcome.replacements_checked) == (True, 0)


def test_nothing_matches_across_a_fence():
    body = Body([Gate("h", (0,)), Gate("#0", (0, 1)), Gate("h", (0,))], 2)
    assert search(body, small_rules(), NAM, Settings()).body == body


def test_gamma_lets_the_search_climb():
    climb = rules("x q0 -> h q0; rz(pi) q0; h q0", "h q0; h q0 ->")
    body = Body(gates("h q0; x q0; h q0"), 1)
    stuck = search(body, climb, NAM, Settings())
    assert stuck.exhausted
    assert stuck.body == body
    result = search(body, climb, NAM, Settings(gamma=2)).body
    assert list(result.gates) == [Gate("rz", (0,), (PI,))]
    assert_same_body(body, result)


def test_backtracks_out_of_a_dead_end():
    one_way = rules("h q0; x q0 -> rz(pi) q0; h q0", "x q0; h q0 -> h q0; rz(pi) q0")
    cancel = rules("rz(pi) q0; rz(pi) q0 ->")
    body = Body(gates("h q0; x q0; h q0; rz(pi) q0"), 1)
    for seed in range(8):
        outcome = search(body, one_way + cancel, NAM, Settings(seed=seed))
        assert outcome.exhausted
        assert outcome.body.gates == gates("h q0; h q0")


def test_uses_only_the_coupled_pairs():
    body = Body(gates("h q0; h q1; cx q0 q1; h q0; h q1"), 2)
    reverse = rules("h q0; h q1; cx q0 q1; h q0; h q1 -> cx q1 q0")
    assert len(search(body, reverse, NAM, STEPS).body.gates) == 1
    assert search(body, reverse, NAM, replace(STEPS, coupling=frozenset({(0, 1)}))).body == body


def test_a_phase_that_depends_on_a_symbol_is_kept():
    gate_set = GateSet("phases", {name: STANDARD_GATES[name] for name in ("u1", "rz")})
    body = Body([Gate("u1", (0,), (Angle.of_symbol("a"),)), Gate("rz", (0,), (PI,))], 1)
    result = search(body, rules("u1(p0) q0; rz(p1) q0 -> rz(p0+p1) q0"), gate_set, STEPS).body
    assert len(result.gates) == 1
    assert_same_body(body, result)


def test_a_whole_turn_of_crz_is_not_dropped():
    gate_set = GateSet("crz", {"crz": STANDARD_GATES["crz"]})
    merge = rules("crz(p0) q0 q1; crz(p1) q0 q1 -> crz(p0+p1) q0 q1")
    result = search(Body(gates("crz(pi) q0 q1") * 2, 2), merge, gate_set, STEPS).body
    assert result.gates == gates("crz(2*pi) q0 q1")


def test_a_false_rule_is_caught():
    with pytest.raises(CheckError, match="h"):
        search(Body(gates("h q0; x q0"), 1), rules("h q0; x q0 -> h q0"), NAM, STEPS)


def test_an_expired_deadline_returns_the_input():
    body = random_body(50, 3)
    outcome = search(body, small_rules(), NAM, Settings(deadline=Deadline.after(0)))
    assert (outcome.body, outcome.exhausted) == (body, False)


@pytest.mark.parametrize("kind", ["gates", "depth"])
def test_slices_and_a_short_queue_keep_the_matrix(monkeypatch, kind):
    monkeypatch.setattr(run, "_TIMED_SLICE", 20)
    for name, value in {"_QUEUE_LIMIT": 8, "_QUEUE_KEPT": 4, "_MAX_UNDO": 3}.items():
        monkeypatch.setattr(queue, name, value)
    body, cost = random_body(120, 4), Cost(kind)
    result = search(body, small_rules(size=3), NAM, Settings(cost, gamma=1.2, max_steps=700)).body
    assert_same_body(body, result)
    assert cost.score(result.gates) < cost.score(body.gates)
