import copy
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat.circuit.angle import HALF_PI, PI, Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.gateset_file import load_gate_set
from quartz_eqsat.errors import InputError
from quartz_eqsat.ruleset.quartz import dumps_quartz, parse_quartz
from quartz_eqsat.ruleset.rules import EccSet, Rule, RuleSet
from tests.oracle import SHARED, same_up_to_phase

P0, P1 = Angle.of_symbol("p0"), Angle.of_symbol("p1")


def step(name, qubits, *params):
    wires = [f"Q{q}" for q in qubits]
    return [name, wires, wires + [f"P{p}" for p in params]]


def today(table, *circuits):
    named = {"0_2": [[[2, len(steps)], list(steps)] for steps in circuits]}
    return [[[len(table), *table], [0]], named]


def one(name, *params):
    return Gate(name, (0,), params)


MERGE = today(
    ["", "", ["add", ["P2"], ["P0", "P1"]]],
    [step("rz", [0], 2)],
    [step("rz", [0], 0), step("rz", [0], 1)],
)


def test_halved_symbols_read_as_plain_ones():
    ecc = parse_quartz(MERGE, None)
    assert ecc.gate_set.name == "nam"
    assert ecc.classes == (((one("rz", P0 + P1),), (one("rz", P0), one("rz", P1))),)


@pytest.mark.parametrize(
    "table", [[4, ["pi", ["P1"], ["P0"]]], ["", "1/4"], ["", 0.7853981633974483]]
)
def test_a_stored_constant_is_half_of_the_angle_of_rz_but_all_of_u1(table):
    ecc = parse_quartz(today(table, [step("rz", [0], 1)], [step("u1", [0], 1)] * 2), None)
    assert ecc.classes[0][0] == (one("rz", HALF_PI),)
    assert same_up_to_phase(*ecc.classes[0], 1)
    assert sorted(ecc.gate_set.gates) == ["rz", "u1"]


def test_a_symbol_shared_by_halved_and_whole_angles_keeps_its_ratio():
    data = today([""], [step("rz", [0], 0)], [step("u1", [0], 0)] * 2)
    assert parse_quartz(data, None).classes == (((one("rz", P0 * 2),), (one("u1", P0),) * 2),)


def test_the_older_layout_computes_angles_in_place_and_joins_classes():
    doubled = [[1, 1, 2, 2], [["add", ["P1"], ["P0", "P0"]], step("rz", [0], 1)]]
    twice = [[1, 1, 1, 2], [step("rz", [0], 0)] * 2]
    ecc = parse_quartz([[["a_0", "b_0"]], {"a_0": [doubled], "b_0": [twice]}], None)
    assert ecc.classes == (((one("rz", P0 * 2),), (one("rz", P0),) * 2),)


def test_rx1_and_rx3_are_quarter_turns():
    ecc = parse_quartz(today([], [], [step("rx1", [0]), step("rx3", [0])]), None)
    assert ecc.gate_set.name == "rigetti"
    assert ecc.classes[0][1] == (one("rx", HALF_PI), one("rx", -HALF_PI))
    assert '"rx3"' in dumps_quartz(ecc)


@pytest.mark.parametrize(
    ("name", "gate_set"),
    [
        ("Clifford_T_5_3_complete_ECC_set", "clifford-t"),
        ("Nam_3_3_complete_ECC_set", "nam"),
        ("nam_ecc", "nam"),
        ("rigetti_4_ecc", "rigetti"),
    ],
)
def test_files_written_by_quartz_are_true_and_read_back(name, gate_set):
    path = SHARED / "ecc" / f"{name}.json"
    if not path.exists():
        pytest.skip("needs files written by Quartz")
    ecc = parse_quartz(json.loads(path.read_text()), str(path))
    assert ecc.gate_set.name == gate_set
    sample = EccSet(ecc.gate_set, ecc.classes[:: 1 + len(ecc.classes) // 40])
    assert all(same_up_to_phase(group[0], group[-1], 3) for group in sample.classes)
    assert parse_quartz(json.loads(dumps_quartz(sample)), None).classes == sample.classes


angles = st.builds(lambda a, b: P0 * a + P1 * b, st.integers(-3, 3), st.integers(-1, 2)).filter(
    bool
)


@given(st.lists(st.tuples(angles, angles, angles), min_size=1, max_size=3))
def test_written_angles_read_back(triples):
    circuits = [(one("u3", *triple),) for triple in triples]
    ecc = EccSet(load_gate_set("ibm"), ((*circuits, (one("u2", P0, P1),)),))
    assert parse_quartz(json.loads(dumps_quartz(ecc)), None).classes == ecc.classes


def test_a_rule_and_its_reverse_are_written_as_one_class():
    left, right = (one("x"),), (one("h"), one("h"), one("x"))
    rules = RuleSet(load_gate_set("nam"), (Rule(left, right), Rule(right, left)))
    assert parse_quartz(json.loads(dumps_quartz(rules)), None).classes == ((left, right),)


@pytest.mark.parametrize(
    "gate", [one("rz", Angle()), one("rz", PI), one("rz", P0 + PI), one("rz", P0 / 3), one("sxdg")]
)
def test_a_circuit_that_quartz_cannot_state_is_left_out_and_counted(gate):
    good, warnings = ((), (one("h"), one("h"))), []
    ecc = EccSet(load_gate_set("nam"), (((gate,), *good), ((), (gate,))))
    written = json.loads(dumps_quartz(ecc, warnings.append))
    assert parse_quartz(written, None).classes == (good,)
    (warning,) = warnings
    assert "3 of 5 circuits" in warning and "1 of 2 classes" in warning


def test_sxdg_is_still_read():
    ecc = parse_quartz(today([], [], [step("sx", [0]), step("sxdg", [0])]), None)
    assert ecc.classes == (((), (one("sx"), one("sxdg"))),)


def test_a_gate_that_quartz_lacks_is_refused_by_name():
    ecc = EccSet(load_gate_set("ion"), (((), (Gate("rxx", (0, 1), (Angle(),)),)),))
    with pytest.raises(InputError, match="no gate rxx"):
        dumps_quartz(ecc)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({}, "not a Quartz ECC set"),
        ([[[3, ""], [0]], {}], "announces 3"),
        (today([["add", ["P0"], ["P0", "P0"]]], []), "not a defined parameter"),
        (today([0, ["pi", ["P1"], ["P0"]]], []), "cannot compute"),
        (today([], [step("b2", [0])]), "class 0_2: unknown Quartz gate"),
        (today([], [step("cx", [0, 0])]), "distinct qubits"),
        (today([], [step("h", [2])]), "distinct qubits"),
        (today([], [step("rz", [0])]), "cannot take"),
        (today([0.3], [step("rz", [0], 0)]), "rational multiple"),
        ([[["a", "b"]], {}], "two classes"),
    ],
)
def test_a_malformed_file_is_refused_with_its_cause(data, cause):
    with pytest.raises(InputError, match=f"^set.json: .*{cause}"):
        parse_quartz(data, "set.json")


def test_gates_outside_the_given_gate_set_are_refused():
    with pytest.raises(InputError, match="is not in the gate set ibm"):
        parse_quartz(MERGE, None, load_gate_set("ibm"))


@given(st.data())
def test_any_damage_gives_a_set_or_our_own_error(data):
    damaged = holder = copy.deepcopy(MERGE)
    while True:
        key = data.draw(
            st.sampled_from(list(holder if type(holder) is dict else range(len(holder))))
        )
        if not isinstance(holder[key], list | dict) or data.draw(st.integers(0, 5)) == 5:
            break
        holder = holder[key]
    junk = [None, True, -1, 10**30, float("nan"), "", "P9", "Q0", [], {}, [[]], [{}], ["P0"]]
    holder[key] = data.draw(st.sampled_from(junk))
    try:
        assert isinstance(parse_quartz(damaged, "set.json"), EccSet)
    except InputError as error:
        assert error.file == "set.json"
