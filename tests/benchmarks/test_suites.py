import csv
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def test_a_suite_is_scored_saved_and_ablated(tmp_path):
    saved = tmp_path / "scores.csv"
    flags = "--seeds", "0", "--timeout", "0", "--without", "decompose", "-o", saved
    command = sys.executable, "benchmarks/suites.py", "toffoli", "examples/adder.qasm", *flags
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    (row,) = csv.DictReader(saved.read_text().splitlines())
    assert (row["circuit"], row["cost"]) == ("adder", "137")
    assert "without decompose: cost 1.000" in done.stdout
