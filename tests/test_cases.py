"""Each file under cases/ does what its first line says. The files are model-written."""

import math
import re
from pathlib import Path

import pytest
from qiskit import qasm2, qasm3
from qiskit.quantum_info import Operator

from quartz_eqsat.circuit.angle import PI, Angle
from quartz_eqsat.circuit.circuit import Branch, Fence
from quartz_eqsat.circuit.counts import gates_in
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.cli import main
from quartz_eqsat.qasm import load
from tests.programs import same_behaviour

CASES = Path(__file__).parent / "cases"
QUICK = ["--gate-set", "nam", "--sweeps", "2", "--jobs", "1"]

# What each refusal must mention. Its line, if it has one, is in the file's first line.
REFUSALS = {
    "comment_only": "no circuit",
    "divide_by_zero": "by zero",
    "duplicate_register": r"\bw\b.*(twice|already)",
    "extra_angle": r"\bh\b.*angle",
    "implicit_product": r"\*",
    "include_not_found": r"absent\.inc",
    "index_out_of_range": r"\bw\b.*2",
    "limit_deep_parens": "nest",
    "limit_endless_while": "while|loop",
    "limit_huge_loop": "limit",
    "limit_nested_gates": "limit",
    "missing_angle": "rz.*angle",
    "missing_include": r"qelib1\.inc",
    "missing_semicolon": ":[56]: .*;",
    "negative_index": "negative",
    "recursive_gate": "itself",
    "same_qubit_twice": "cx.*(different|twice)",
    "too_few_qubits": "cx.*qubits",
    "undeclared_register": r"\bv\b.*not declared",
    "undeclared_symbol": "beta.*not declared",
    "unknown_gate": "frobnicate",
    "unknown_version": r"7\.0",
}


def names(circuit):
    return [getattr(operation, "name", "if") for operation in circuit.operations]


def on_qubit(circuit, qubit):
    return [op.name for op in circuit.operations if qubit in getattr(op, "qubits", ())]


def angles(circuit):
    return [angle for gate in gates_in(circuit.operations) for angle in gate.params]


def branches(circuit):
    return [operation for operation in circuit.operations if isinstance(operation, Branch)]


def keeps_both_arms(circuit):
    (outer,) = branches(circuit)
    inner, gates = sorted([outer.then, outer.otherwise], key=lambda arm: type(arm[0]) is Gate)
    return [branch.bits for branch in inner] == [(1,)] and gates == (Gate("rz", (2,), (PI,)),)


# What a valid file claims beyond equivalence, as a test of the optimized circuit.
CLAIMS = {
    "angle_caret_power": lambda c: angles(c) == [PI / 8],
    "barrier_fence": lambda c: names(c) == ["cx", "barrier", "cx"] and not on_qubit(c, 2),
    "bom": lambda c: names(c) == ["h"],
    "builtin_only": lambda c: names(c) == ["h", "cx"],
    "ccz_defined": lambda c: names(c) == [],
    "crlf": lambda c: names(c) == [],
    "half_angle_convention": lambda c: not on_qubit(c, 0) and on_qubit(c, 1),
    "idle_qubits_registers": lambda c: (
        [(r.name, r.size) for r in c.qubit_registers + c.bit_registers]
        == [("zeta", 2), ("spare", 3), ("alpha", 2), ("unused", 4), ("m", 1)]
    ),
    "if_else_qasm3": keeps_both_arms,
    "if_register_value": lambda c: (
        [(b.bits, b.value) for b in branches(c)] == [((0, 1, 2), 1), ((0, 1, 2), 6)]
        and on_qubit(c, 2) == ["x"]
    ),
    "if_scalar_bit": lambda c: names(c) == ["h", "measure", "if"],
    "if_value_too_big": lambda c: all(branch.value == 5 for branch in branches(c)),
    "include_local": lambda c: names(c) == ["h", "cx"],
    "input_parameter": lambda c: angles(c) == [Angle.of_symbol("theta") * 2],
    "line_connectivity": lambda c: {g.qubits for g in c.operations} <= {(0, 1), (1, 2)},
    "measure_mid_circuit": lambda c: names(c) == ["h", "measure", "h"],
    "near_pi_over_4": lambda c: (
        sorted(map(float, angles(c)))
        == [pytest.approx(0.785398 - math.pi / 4, abs=1e-15), 0.12345678901234568]
    ),
    "no_gates": lambda c: names(c) == [] and (c.num_qubits, c.num_bits) == (2, 2),
    "no_version_line": lambda c: names(c) == ["h"] and c.version == 3,
    "opaque_delay": lambda c: names(c) == ["x", "delay", "x"],
    "opaque_gate": lambda c: (
        names(c) == ["h", "blackbox", "h"]
        and c.operations[1] == Fence("blackbox", (0, 1), (), (Angle.of_float(0.25),))
    ),
    "physical_qubits": lambda c: [r.name for r in c.qubit_registers] == ["$3", "$7"],
    "reset_fence": lambda c: on_qubit(c, 0) == ["x", "reset", "x", "measure"],
    "single_gate": lambda c: names(c) == ["rz"],
    "t_run_merges": lambda c: angles(c) == [PI * 3 / 4],
    "tiny_angle": lambda c: (
        {2.5e-9, math.pi / 2**51} <= {abs(float(angle)) for angle in angles(c)}
        and on_qubit(c, 0).count("cx") == 2
    ),
    "toffoli_wide": lambda c: (
        c.num_qubits == 200 and c.operations == (Gate("rz", (7,), (PI / 4,)),)
    ),
}


def read_by_qiskit(path):
    text = path.read_text(encoding="utf-8-sig")
    if "OPENQASM 2" not in text:  # Qiskit cannot index qubits by a loop variable.
        loop = "for int i in [0:2] { cx w[i], w[i+1]; }"
        return qasm3.loads(text.replace(loop, "cx w[0], w[1]; cx w[1], w[2]; cx w[2], w[3];"))
    known = qasm2.LEGACY_CUSTOM_INSTRUCTIONS if "qelib1" in text else ()
    known = [instruction for instruction in known if instruction.name != "delay"]
    return qasm2.loads(text, include_path=[path.parent], custom_instructions=known)


def test_every_invalid_file_has_its_expectation():
    stems = {path.stem for path in CASES.glob("invalid/*.qasm")}
    assert stems == REFUSALS.keys() | {"limit_huge_pow"}


@pytest.mark.parametrize("stem", REFUSALS)
def test_invalid_file_is_refused_with_its_cause_and_line(stem, tmp_path, capsys):
    path, output = CASES / "invalid" / f"{stem}.qasm", tmp_path / "out.qasm"
    assert main(["optimize", str(path), "-o", str(output), *QUICK]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    _, found, rest = message.partition(str(path))
    assert found and re.search(REFUSALS[stem], rest)
    if line := re.search(r"(?:\(|and )line (\d+)", path.read_text().splitlines()[0]):
        assert rest.startswith(f":{line[1]}: ")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("case", "cause", "gates"),
    [("invalid/limit_huge_pow", "limit", []), ("valid/variable_set_in_branch", r"\bk\b", None)],
)
def test_file_that_may_be_refused(case, cause, gates, tmp_path, capsys):
    output = tmp_path / "out.qasm"
    if main(["optimize", str(CASES / f"{case}.qasm"), "-o", str(output), *QUICK]) == 0:
        assert names(load(output)) == gates
    else:
        assert re.search(rf"qasm:\d+: .*{cause}", capsys.readouterr().err)


@pytest.mark.parametrize(
    "path",
    sorted(p for p in CASES.glob("valid/*.qasm") if p.stem != "variable_set_in_branch"),
    ids=lambda path: path.stem,
)
def test_valid_file_is_optimized_as_it_says(path, tmp_path):
    output = tmp_path / "out.qasm"
    flags = ["--preserve-connectivity"] if path.stem == "line_connectivity" else []
    assert main(["optimize", str(path), "-o", str(output), *QUICK, *flags]) == 0
    assert main(["check", str(path), str(output)]) == 0
    before, after = load(path), load(output)
    assert after.version == before.version
    assert {gate.name for gate in gates_in(after.operations)} <= {"h", "x", "rz", "cx"}
    assert path.stem not in CLAIMS or CLAIMS[path.stem](after)
    theirs = read_by_qiskit(output)
    if before.num_qubits > 5 or before.inputs or before.declarations:
        assert path.stem in CLAIMS
    elif all(isinstance(operation, Gate) for operation in before.operations):
        assert Operator(read_by_qiskit(path)).equiv(Operator(theirs), rtol=0, atol=1e-10)
    else:
        assert same_behaviour(before, after)
