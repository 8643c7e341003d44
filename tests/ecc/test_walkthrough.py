"""The walk-through of docs/gate-sets.md, run as it is written."""

import re
import shlex
import shutil
from pathlib import Path

from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

from quartz_eqsat.cli import main

ROOT = Path(__file__).resolve().parents[2]


def block(language):
    page = (ROOT / "docs/gate-sets.md").read_text(encoding="utf-8")
    return re.search(rf"^```{language}\n(.*?)^```", page, re.DOTALL | re.MULTILINE)[1]


def test_a_new_gate_set_needs_no_python(tmp_path, monkeypatch):
    assert block("toml") == (ROOT / "examples/ecr.toml").read_text()
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    Path("in.qasm").write_text(block("qasm"))
    for line in block("sh").splitlines():
        words = shlex.split(line)[1:]
        by_sweeps = ["--sweeps", "3"] if words[0] == "optimize" else []
        assert main([*words, *by_sweeps, "--jobs", "1"]) == 0
    before, after = map(QuantumCircuit.from_qasm_file, ["in.qasm", "out.qasm"])
    assert Operator(after).equiv(Operator(before))
    assert set(after.count_ops()) <= {"rz", "sx", "x", "ecr"}
    assert after.count_ops()["ecr"] == 1
