from concurrent.futures import Executor, Future

import pytest
import z3
from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat.circuit.angle import ZERO, Angle
from quartz_eqsat.circuit.gates import STANDARD_GATES, GateType
from quartz_eqsat.circuit.gateset_file import load_gate_set, parse_gate_set, same_matrix
from quartz_eqsat.circuit.pattern import find_phase, parse_pattern
from quartz_eqsat.ecc import prove_gate_set, prove_set, verify_set
from quartz_eqsat.ecc.exact import ExactGates
from quartz_eqsat.ecc.prover import decide_all
from quartz_eqsat.ecc.smt import difference_formula
from quartz_eqsat.ecc.standard import matrix_text
from quartz_eqsat.errors import CheckError, UndecidedError
from quartz_eqsat.ruleset.rules import EccSet, Rule, RuleSet
from quartz_eqsat.ruleset.store import shipped_ecc, shipped_rules
from tests.oracle import same_up_to_phase

EXACT = ExactGates(STANDARD_GATES)


def rule(text, types=STANDARD_GATES):
    return Rule(*(parse_pattern(side, types) for side in text.split("=")))


def with_gate(matrix, params=(), **sections):
    gates = {"g": {"qubits": 1, "params": list(params), "matrix": matrix}, "rz": {}}
    return parse_gate_set({"format": 1, "name": "own", "gates": gates, **sections}, None)


def formula_says_equal(claim, phase):
    """Z3's own answer, with none of the numerical screening that the prover does first."""
    solver = z3.SolverFor("QF_NRA")
    solver.from_string(difference_formula(claim.lhs, claim.rhs, phase, EXACT))
    answer = solver.check()
    assert answer != z3.unknown
    return answer == z3.unsat


@pytest.mark.parametrize("kind", STANDARD_GATES.values(), ids=STANDARD_GATES)
def test_the_exact_text_of_a_standard_gate_is_its_matrix(kind):
    assert same_matrix(kind, GateType("text", kind.num_qubits, kind.num_params, matrix_text(kind)))


@pytest.mark.parametrize(
    ("text", "phase"),
    [
        ("h q0; h q0 =", "0"),
        ("u1(p0) q0 = rz(p0) q0", "0.5*p0"),
        ("x q0; u1(p0) q0 = u1(-p0) q0; x q0", "p0"),
        ("t q0 = rz(pi/4) q0", "pi/8"),
        ("rz(pi/64) q0; h q0; rx(pi/64) q0 = rz(pi/32) q0; h q0", "0"),
        ("rz(2*pi/5) q0; rz(-5*pi/3) q0 = rz(11*pi/15) q0", "pi"),
        ("rx(pi/3) q0 = h q0; rz(pi/3) q0; h q0", "0"),
        ("ry(pi/4) q0; z q0; ry(-pi/4) q0 = z q0; h q0; z q0", "0"),
        ("u3(p0, p1, p2) q0 = rz(p2) q0; ry(p0) q0; rz(p1) q0", "0.5*p1+0.5*p2"),
        ("crz(p0) q0 q1 = rz(p0/2) q1; cx q0 q1; rz(-p0/2) q1; cx q0 q1", "0"),
        ("ccx q2 q0 q1 = h q1; ccz q0 q1 q2; h q1", "0"),
    ],
)
def test_true_rules_are_proved_with_their_phases(text, phase):
    [verdict] = decide_all([rule(text)], STANDARD_GATES, 30)
    assert (verdict.status, str(verdict.phase)) == ("proved", phase)


@pytest.mark.parametrize(
    "text",
    [
        "h q0 = x q0",
        "cx q0 q1 = cx q1 q0",
        "rz(p0) q0; x q0 = x q0; rz(p0) q0",
        "rz(2*p0) q0 = rz(p0) q0",
        "crz(2*pi) q0 q1 =",
        "t q0 = tdg q0",
        "rz(pi/8) q0 = rz(3*pi/8) q0",
        "rz(pi/8) q0 = rz(-pi/8) q0",
        "ry(pi/4) q0 = ry(3*pi/4) q0",
    ],
)
def test_the_formula_itself_catches_a_false_rule(text):
    assert not formula_says_equal(rule(text), ZERO)
    assert not formula_says_equal(rule(text), None)


def test_the_formula_holds_for_the_right_phase_only():
    claim, half = rule("u1(p0) q0 = rz(p0) q0"), Angle.of_symbol("p0") / 2
    phases = [half, None, ZERO, -half, half + Angle(1)]
    assert [formula_says_equal(claim, phase) for phase in phases] == [True, True] + [False] * 3


GATES = ["h q0", "x q0", "s q0", "sx q1", "t q1", "cx q0 q1", "cx q1 q0", "rz(p0) q0", "rx(-p0) q1"]


@given(st.lists(st.sampled_from(GATES), max_size=3), st.data())
def test_the_formula_agrees_with_the_oracle(gates, data):
    claim = rule(";".join(gates) + "=" + ";".join(data.draw(st.permutations(gates))))
    phase = find_phase(claim.lhs, claim.rhs, STANDARD_GATES) or ZERO
    assert formula_says_equal(claim, phase) == same_up_to_phase(claim.lhs, claim.rhs, 2)


def test_a_wrong_rule_among_right_ones_is_caught():
    rules = shipped_rules("nam").rules[:10]
    wrong = rule("rz(p0) q1; cx q0 q1 = cx q0 q1; rz(p0) q1")
    with pytest.raises(CheckError, match=r"(?s)rule 11 is false.*differ at p0 = "):
        prove_set(RuleSet(load_gate_set("nam"), (*rules, wrong)))


def test_a_difference_below_rounding_is_caught():
    tiny = "0." + "0" * 19 + "1"
    gate_set = with_gate([[1, 0], [0, f"(1+i*{tiny})/(1-i*{tiny})"]], definitions={"g": ""})
    with pytest.raises(CheckError, match="the definition of g is false"):
        prove_gate_set(gate_set)


def test_a_phase_that_is_no_root_of_unity_is_proved():
    gate_set = with_gate([["(3+4*i)/5", 0], [0, "(3+4*i)/5"]], definitions={"g": "id q0"})
    result = verify_set(EccSet(gate_set, ()))
    assert (result.proofs, result.failures) == (1, ())


@pytest.mark.parametrize(
    ("entry", "reason"), [("exp(i*a*a)", "not a polynomial"), ("exp(i*(a+1))", "algebraic")]
)
def test_what_has_no_proof_is_undecided(entry, reason):
    gate_set = with_gate([[1, 0], [0, entry]], ["a"])
    claim = rule("g(p0) q0; rz(p1) q0 = rz(p1) q0; g(p0) q0", gate_set.gates)
    with pytest.raises(UndecidedError, match=reason):
        prove_set(EccSet(gate_set, ((claim.lhs, claim.rhs),)))


def test_unknown_is_not_a_proof(monkeypatch):
    monkeypatch.setattr(z3, "Z3_eval_smtlib2_string", lambda *_: "unknown\n")
    assert decide_all([rule("h q0; h q0 =")], STANDARD_GATES, 1)[0].status == "undecided"


def test_the_task_of_a_lost_worker_is_done_again(monkeypatch):
    class Losing(Executor):
        def submit(self, *_):
            future = Future()
            future.set_exception(ConnectionError())
            return future

    monkeypatch.setattr("quartz_eqsat.ecc.proofs._TASK_SIZE", 4)
    wrong = rule("h q0 = x q0")
    classes = (*shipped_ecc("nam").classes[:10], (wrong.lhs, wrong.rhs))
    result = verify_set(EccSet(load_gate_set("nam"), classes), Losing())
    assert [failure.claim.place for failure in result.failures] == ["class 11"]
