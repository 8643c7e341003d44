import dataclasses
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quartz_eqsat.circuit.angle import HALF_PI, QUARTER_PI, Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.cost import COST_KINDS, Cost, is_t_like
from quartz_eqsat.circuit.gateset import Translation
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.simplify import Goal, polish, retarget, simplify, stages
from quartz_eqsat.synthesis.translate import translate
from tests.oracle import assert_same_body
from tests.passes.gate_sets import NAMES, angles_for, cx, gate_set, h, is_in, pairs, rz
from tests.strategies import bodies, eighths

COSTS = {kind: Cost(kind) for kind in COST_KINDS} | {
    "errors": Cost("gates", {"rz": 0.0, "sx": 3e-4, "h": 3e-4, "cx": 1e-2, "cz": 1e-2})
}
FEW = settings().max_examples // 5


@cache
def goal(name, cost="gates"):
    """Unchecked, so that a wrong rewriting is not quietly dropped."""
    return Goal(gate_set(name), COSTS[cost], None, check=False)


def check_stages(body, name, target):
    score, plain = target.cost.score, translate(body, target.gate_set)
    simplified = simplify(body, target, Deadline())
    assert is_in(simplified, "nam")
    assert score(simplified.gates) <= score(body.gates)
    translated = retarget(simplified, target, Deadline())
    polished = polish(plain, target, Deadline())
    assert is_in(translated, name) and is_in(polished, name)
    assert score(polished.gates) <= score(plain.gates)
    for result in simplified, translated, polished:
        assert_same_body(body, result)
    return simplified, translated, polished


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=FEW)
@given(data=st.data(), cost=st.sampled_from(list(COSTS)))
def test_every_stage_keeps_the_matrix(name, data, cost):
    check_stages(data.draw(bodies(angles=angles_for(name), max_wires=3)), name, goal(name, cost))


@pytest.mark.parametrize("cost", COSTS)
@settings(max_examples=FEW)
@given(bodies(("h", "rz", "cx", "cx", "cx", "x"), eighths, max_gates=50))
def test_clifford_t_stays_expressible(cost, body):
    simplified, _, _ = check_stages(body, "clifford-t", goal("clifford-t", cost))
    assert all(angle.is_multiple_of_pi_over(4) for g in simplified.gates for angle in g.params)


@pytest.mark.parametrize("name", ["ibm", "ibm-heron", "ion"])
@settings(max_examples=FEW)
@given(bodies(max_wires=3))
def test_no_new_pair_or_direction(name, body):
    coupling = frozenset(pairs(body))
    for result in check_stages(body, name, Goal(gate_set(name), Cost("2q"), coupling, False)):
        assert set(pairs(result)) <= coupling


def test_a_reversed_translation_obeys_the_coupling_even_with_no_time():
    heron = gate_set("ibm-heron")
    forward = heron.translations["cx"]
    gates = tuple(gate._replace(qubits=gate.qubits[::-1]) for gate in forward.gates)
    translations = {**heron.translations, "cx": Translation(gates, forward.phase)}
    target = Goal(
        dataclasses.replace(heron, translations=translations), Cost(), frozenset({(0, 1)})
    )
    body = Body([cx(0, 1)], 2)
    result = retarget(body, target, Deadline(end=0))
    assert_same_body(body, result)
    assert pairs(result) == [(0, 1)]


@pytest.mark.parametrize("name", ["nam", "ibm", "rigetti", "ion"])
def test_any_block_takes_three_entanglers(name):
    gates = [g for k in range(1, 7) for g in (cx(0, 1), h(0), rz(0, k / 3), rz(1, k / 7), h(1))]
    result = retarget(Body(gates, 2), goal(name, "2q"), Deadline())
    assert_same_body(Body(gates, 2), result)
    assert len(pairs(result)) == 3


def test_ion_does_a_symbolic_parity_rotation_in_one_gate():
    gates = [h(0), h(1), cx(0, 1), rz(1, Angle.of_symbol("gamma")), cx(0, 1), h(0), h(1)]
    result = retarget(Body(gates, 2), goal("ion"), Deadline())
    assert [gate.name for gate in result.gates] == ["rxx"]


def test_ibm_puts_a_rotation_in_a_run_that_exists_anyway():
    gates = [rz(0, 0.3), cx(1, 0), rz(0, 0.5), cx(1, 0), cx(0, 2), h(0)]
    assert len(retarget(Body(gates, 3), goal("ibm"), Deadline()).gates) == 5


def test_turns_a_cx_round_to_drop_hadamards():
    body = Body([h(0), h(1), cx(0, 1), h(0), h(1)], 2)
    assert list(retarget(body, goal("nam"), Deadline()).gates) == [cx(1, 0)]


@pytest.mark.parametrize("name", ["nam", "ibm", "ion"])
@pytest.mark.parametrize("angle", [Angle(rest=2.5e-9), Angle(rest=1e-17), Angle(1, 1 << 51)])
def test_a_tiny_rotation_survives(name, angle):
    body = Body([cx(0, 1), rz(1, angle), cx(0, 1), cx(1, 0)], 2)
    for result in check_stages(body, name, goal(name)):
        assert any(map(is_t_like, result.gates))


def test_rounding_in_decimals_costs_no_gates():
    gates = [cx(0, 1), h(0), rz(0, 3.14159265358979), h(0), rz(1, 6.28318530717959), cx(0, 1)]
    assert [g.name for g in simplify(Body(gates, 2), goal("nam"), Deadline()).gates] == ["x", "x"]


def test_cost_t_does_not_trade_t_gates_for_arbitrary_angles():
    body = Body([rz(0, QUARTER_PI), h(0)] * 12 + [rz(0, HALF_PI)], 1)
    result = simplify(body, goal("nam", "t"), Deadline())
    assert all(angle.is_multiple_of_pi_over(4) for gate in result.gates for angle in gate.params)


class Countdown(Deadline):
    """Expires after a number of looks."""

    def __init__(self, looks):
        super().__init__()
        object.__setattr__(self, "looks", iter(range(looks)))

    def expired(self):
        return next(self.looks, None) is None


@given(bodies(), st.integers(0, 60))
@settings(max_examples=2 * FEW)
def test_any_deadline_and_any_chunk_size_leave_a_valid_circuit(body, looks):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stages, "_CHUNK", 9)
        assert_same_body(body, simplify(body, goal("rigetti"), Countdown(looks)))
        result = retarget(body, goal("rigetti"), Countdown(looks))
    assert is_in(result, "rigetti")
    assert_same_body(body, result)


def test_the_check_rejects_a_wrong_rewriting(monkeypatch):
    monkeypatch.setattr(stages, "write", lambda *_: ([], Angle()))
    body = Body([h(0), rz(0, 0.3)], 1)
    assert simplify(body, Goal(gate_set("nam")), Deadline()) == body
