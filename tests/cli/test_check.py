import os
import subprocess
import sys

import pytest

from quartz_eqsat.cli import main


@pytest.mark.parametrize(
    ("other", "flags", "status", "word"),
    [
        ("h q[1]; cx q[0],q[1]; h q[1];", [], 0, "equivalent"),
        ("cx q[0],q[1];", [], 1, "different"),
        ("cz q[1],q[0];", ["--timeout", "0"], 3, "undecided"),
        ("cz q[0];", [], 2, ""),
        ("", ["--timeout", "nan"], 2, ""),
    ],
)
def test_the_status_gives_the_verdict(tmp_path, capsys, other, flags, status, word):
    for name, gates in ("a", "cz q[0],q[1];"), ("b", other):
        (tmp_path / name).write_text(f'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; {gates}')
    assert main(["check", str(tmp_path / "a"), str(tmp_path / "b"), *flags]) == status
    assert capsys.readouterr().out.partition(":")[0] == word


def test_a_closed_pipe_does_not_turn_different_into_equivalent(tmp_path):
    for gate in "x", "h":
        (tmp_path / gate).write_text(f'OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; {gate} q;')
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "quartz_eqsat", "check", tmp_path / "x", tmp_path / "h"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")
