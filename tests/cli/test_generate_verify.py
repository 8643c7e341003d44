import json
import re
import shlex

import pytest

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.data_files import shipped_path
from quartz_eqsat.circuit.gates import STANDARD_GATES
from quartz_eqsat.circuit.pattern import parse_pattern
from quartz_eqsat.cli import main
from tests.oracle import SHARED, same_up_to_phase

SMALL = ["generate", "-n", "3", "-q", "2", "--jobs", "1"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_classes(path, gates, *classes):
    gate_set = {"format": 1, "name": "test", "gates": {name: {} for name in gates.split()}}
    path.write_text(json.dumps({"format": 1, "gate_set": gate_set, "classes": classes}))
    return str(path)


def test_generate_reports_its_counts_and_verify_agrees(tmp_path, capsys):
    flags = ["-n", "3", "-q", "3", "--jobs", "1", "-o", "s.json", "--report", "r.json"]
    assert main(["generate", "--gate-set", "nam", *flags]) == 0
    report = json.loads((tmp_path / "r.json").read_text())
    assert (report["characteristic"], report["representatives"]) == (27, 4179)
    steps = ["before_pruning", "after_simplification", "after_common_subcircuits"]
    assert [report[key] for key in [*steps, "transformations"]] == [1354, 568, 188, 82]
    assert set(report["seconds"]) == {"enumerate", "prune", "prove", "total"}
    assert main(["verify", "s.json", "--jobs", "1"]) == 0
    assert "all 41 equivalences proved" in capsys.readouterr().out


def test_the_recorded_command_makes_the_same_bytes(tmp_path):
    flags = ["--also", "2,1", "--negation", "--no-doubles", "--constants=-pi/2,0", "-m", "1"]
    assert (
        main([*SMALL, *flags, "--params-twice", "--distill", "20", "--steps", "2", "-o", "s.json"])
        == 0
    )
    text = (tmp_path / "s.json").read_text()
    (tmp_path / "s.json").unlink()
    assert main([*shlex.split(json.loads(text)["command"])[1:], "--jobs", "1"]) == 0
    assert (tmp_path / "s.json").read_text() == text
    assert ["rz(0) q0", ""] in json.loads(text)["rules"]


def test_workers_write_the_same_file(capsys, monkeypatch):
    monkeypatch.setattr("quartz_eqsat.ecc.proofs._TASK_SIZE", 20)
    assert main(SMALL) == 0
    alone = capsys.readouterr().out
    assert main([*SMALL, "--jobs", "2"]) == 0
    assert capsys.readouterr().out == alone


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-n", "0"], "expected 1 to 100"),
        (["-n", "40", "-q", "3"], "needs an estimated"),
        (["--gate-set", "ibm", "-m", "8", "-q", "8"], "of memory"),
        (["--gate-set", "absent.toml"], "absent.toml: cannot read"),
        (["--constants", "0.5"], "not exact"),
        (["--also", "5"], "expected N,Q"),
        (["--steps", "2"], "needs --distill"),
        (["--report", "kept.json"], "the same file"),
        (["--report", "absent/r.json"], "cannot write"),
    ],
)
def test_bad_flags_leave_the_output_alone(tmp_path, capsys, flags, cause):
    (tmp_path / "kept.json").write_text("kept")
    assert main([*SMALL, "-o", "kept.json", *flags]) == 2
    assert cause in capsys.readouterr().err
    assert (tmp_path / "kept.json").read_text() == "kept"


def test_a_false_rule_comes_with_angles_that_refute_it(tmp_path, capsys):
    true = ["u1(p0) q0", "rz(p0) q0"]
    false = ["rz(-p1) q1; u1(p0) q1", "rz(p0+p1) q1"]
    assert (
        main(["verify", write_classes(tmp_path / "s.json", "u1 rz", true, false), "--jobs=1"]) == 1
    )
    out = capsys.readouterr().out
    assert f"class 2 is false\n  {false[0]}\n  {false[1]}\n" in out
    values = {name: Angle.of_float(float(v)) for name, v in re.findall(r"(p\d) = ([-.\d]+)", out)}
    left, right = (
        [
            g._replace(params=(g.params[0].substitute(values),))
            for g in parse_pattern(side, STANDARD_GATES)
        ]
        for side in false
    )
    assert set(values) == {"p0", "p1"} and not same_up_to_phase(left, right, 2)


def test_an_undecided_rule_gives_status_3(tmp_path, capsys):
    fine = ["rz(pi/500) q0", "rz(pi/1000) q0; rz(pi/1000) q0"]
    assert main(["verify", write_classes(tmp_path / "s.json", "rz", fine), "--jobs=1"]) == 3
    assert "0 false and 1 undecided" in capsys.readouterr().out


@pytest.mark.skipif(not (SHARED / "ecc").is_dir(), reason="needs Quartz's ECC sets")
@pytest.mark.parametrize("name", ["Nam_3_3_complete_ECC_set.json", "rigetti_4_ecc.json"])
def test_quartz_files_are_proved_and_a_changed_gate_is_caught(tmp_path, name):
    text = (SHARED / "ecc" / name).read_text()
    (tmp_path / "changed.json").write_text(text.replace('"x"', '"h"', 1))
    assert main(["verify", str(SHARED / "ecc" / name), "--jobs=1"]) == 0
    assert main(["verify", "changed.json", "--jobs=1"]) == 1


@pytest.mark.parametrize("file", ["ibm.rules.json", "ibm-heron.ecc.json"])
def test_a_shipped_file_is_what_its_command_makes(tmp_path, file):
    text = shipped_path(file).read_text()
    (tmp_path / "rules").mkdir()
    assert main([*shlex.split(json.loads(text)["command"])[1:], "--jobs", "1"]) == 0
    assert (tmp_path / "rules" / file).read_text() == text
