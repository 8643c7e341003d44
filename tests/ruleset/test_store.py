import json

import pytest

from quartz_eqsat.circuit.data_files import shipped_path
from quartz_eqsat.circuit.gateset import BUILT_IN
from quartz_eqsat.circuit.gateset_file import load_gate_set, parse_gate_set
from quartz_eqsat.errors import InputError
from quartz_eqsat.ruleset.rules import RuleSet
from quartz_eqsat.ruleset.store import dumps_set, loads_set, read_set, shipped_ecc, shipped_rules


def nam_file(key, *rows):
    empty = dumps_set(RuleSet(load_gate_set("nam"), ()))
    return empty.replace('"rules": [\n', f'"{key}": [\n' + ",\n".join(map(json.dumps, rows)))


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize(("kind", "load"), [("rules", shipped_rules), ("ecc", shipped_ecc)])
def test_a_shipped_file_is_current_and_writes_back_to_its_bytes(name, kind, load):
    text = shipped_path(f"{name}.{kind}.json").read_text()
    command, found = json.loads(text)["command"], load(name)
    assert found.gate_set == load_gate_set(name)
    assert command.endswith(f"-o rules/{name}.{kind}.json")
    assert dumps_set(found, command) == text


@pytest.mark.parametrize(
    ("text", "cause", "line"),
    [
        ("{\n,", "not valid JSON", 2),
        ("3", "no format version", None),
        ('{"format": 9}', "format 9", None),
        ('{"format": 1, "rules": []}', "needs a gate_set", None),
        (nam_file("classes", ["", "h q0; h q0"], ["t q0"]), "class 2: unknown gate 't'", 6),
        (nam_file("classes", ["cx q0 q0"]), "2 different qubit", 5),
        (nam_file("classes", ["rz q0"]), "takes 1 angle", 5),
        (nam_file("classes", ["h q99"]), "among q0 to q7", 5),
        (nam_file("classes", ["rz(0.3) q0"]), "not exact", 5),
        (nam_file("classes", ["rz(p0*p1) q0"]), "not a sum", 5),
        (nam_file("classes", ["rz(pi/0) q0"]), "not a sum", 5),
        (nam_file("classes", [3]), "list of circuits", 5),
        (nam_file("rules", ["h q0"]), "two circuits", 5),
        (nam_file("rules", ["", "h q0; h q0"]), "does not fix", 5),
        (nam_file("rules", ["rz(p0) q0", "rz(p0/2) q0; rz(p0/2) q0"]), "fraction", 5),
    ],
)
def test_a_bad_file_gets_its_cause_and_line(text, cause, line):
    with pytest.raises(InputError, match=cause) as caught:
        loads_set(text, "bad.json")
    assert (caught.value.file, caught.value.line) == ("bad.json", line)


def test_a_file_must_fit_the_gate_set_it_is_read_for():
    eagle = load_gate_set("ibm-eagle")
    assert loads_set(nam_file("rules", ["x q0; x q0", ""]), "x.json", eagle).gate_set == eagle
    with pytest.raises(InputError, match="not in the gate set ibm-eagle"):
        read_set(shipped_path("nam.rules.json"), eagle)


def test_a_name_must_mean_the_same_matrix_in_both():
    def with_corner(entry):
        gates = {"g": {"qubits": 1, "matrix": [[1, 0], [0, entry]]}}
        return parse_gate_set({"format": 1, "name": "own", "gates": gates}, None)

    with pytest.raises(InputError, match="its g is not the g"):
        loads_set(dumps_set(RuleSet(with_corner("i"), ())), "own.json", with_corner("-1"))
