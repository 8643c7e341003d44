import importlib
import sys
from pathlib import Path

import pytest

from quartz_eqsat import qasm
from quartz_eqsat.circuit.counts import Counts
from tests.oracle import assert_same_circuit


@pytest.fixture
def compare(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module("compare")


def run_classically(program, ones):
    for _, (*controls, target) in program[1]:
        if ones.issuperset(controls):
            ones = ones ^ {target}
    return ones


def spread(value, qubits):
    return {qubit for place, qubit in enumerate(qubits) if value >> place & 1}


def test_the_arithmetic_families_compute_what_they_say(compare):
    families = compare.families
    a, b = range(2, 9, 2), range(1, 10, 2)
    assert run_classically(families.adder(4), spread(11, a) | spread(7, b)) == (
        spread(11, a) | spread(18, b)
    )
    factors = spread(0x57, range(8)) | spread(0x83, range(8, 16))  # The field of AES.
    assert run_classically(families.multiplier(8), factors) == factors | spread(0xC1, range(16, 24))
    assert run_classically(families.ladder(4), {0, 1, 2, 3}) == {0, 1, 2, 3, 6}
    assert run_classically(families.ladder(4), {0, 1, 2}) == {0, 1, 2}


def test_every_family_comes_near_the_size_asked_for(compare):
    for name in compare.families.FAMILIES:
        circuit = compare.in_nam(qasm.loads(compare.families.generate(name, 3000)))
        assert 2500 < Counts.of(circuit).gates < 3500


def test_runs_checks_and_redraws(compare, tmp_path):
    first, second, published = tmp_path / "first", tmp_path / "second", tmp_path / "published.csv"
    flags = ["--family", "ladder:45", "--engines", "none", "--peers", "qiskit"]
    assert compare.main([*flags, "-o", str(first)]) == 0
    ours, qiskit = compare.tables.load_rows(first / "results.csv")
    assert (ours.before, ours.verdict, qiskit.verdict) == (45, "equivalent", "equivalent")
    assert ours.after < 45
    assert min(ours.seconds, ours.peak_mb, qiskit.own_seconds) > 0

    published.write_text("circuit,original,paper\nladder_45,50,10\n")
    flags = ["--published", str(published), "--columns", "paper", "--baseline", "original"]
    assert compare.main(["--rows", str(first / "results.csv"), *flags, "-o", str(second)]) == 0
    table = (second / "results.md").read_text()
    assert "| paper | 80.0% |" in table
    assert f"| ladder_45 | 50 | {ours.after} | {qiskit.after} | **10** |" in table
    assert (second / "results.png").exists() == bool(importlib.util.find_spec("matplotlib"))


def test_a_wrong_or_late_output_counts_as_no_change(compare, tmp_path):
    text = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; h q[0]; x q[0];'
    args = compare.build_parser().parse_args(["-o", "unused"])
    output, report = tmp_path / "out.qasm", tmp_path / "report.json"
    report.write_text('{"seconds": 1}')
    case = compare.Case(args, qasm.loads(text), output, output, output, report)
    row = compare.Row("example", "nam", "gates", 2, "tool")
    script = f"open({str(output)!r}, 'w').write({text.removesuffix(' x q[0];')!r})"
    wrong = compare.measure(case, row, [sys.executable, "-S", "-c", script])
    args.limit = 0.05
    late = compare.measure(case, row, [sys.executable, "-S", "-c", "import time; time.sleep(60)"])
    assert (wrong.after, wrong.verdict, late.verdict) == (1, "different", "timed out")
    assert compare.tables.reduction([wrong, late]) == 0


def test_a_folder_without_circuits_is_an_error(compare, tmp_path, capsys):
    assert compare.main([str(tmp_path), "--peers", "-o", str(tmp_path)]) == 2
    assert "no .qasm file" in capsys.readouterr().err


def test_a_peer_is_not_charged_for_its_spelling(compare):
    text = "qreg q[2]; s q[0]; t q[0]; h q[1]; cz q[0], q[1]; h q[1]; t q[0];"
    circuit = qasm.loads(f'OPENQASM 2.0; include "qelib1.inc"; {text}')
    respelled = compare.in_gate_set(circuit, "nam")
    assert [gate.name for gate in respelled.operations] == ["rz", "cx", "rz"]
    assert_same_circuit(circuit, respelled)
