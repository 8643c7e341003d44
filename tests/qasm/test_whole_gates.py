"""A gate that both the file and the gate set define is counted as one gate."""

import json
from pathlib import Path

import pytest
from qiskit import QuantumCircuit, qasm2, qasm3

from quartz_eqsat import dumps, load, loads, optimize
from quartz_eqsat.check import compare
from quartz_eqsat.cli import main
from quartz_eqsat.deadline import Deadline

ECR = Path(__file__).parents[2] / "examples" / "ecr.toml"
HEADERS = {2: 'OPENQASM 2.0; include "qelib1.inc";', 3: 'OPENQASM 3.0; include "stdgates.inc";'}


def one_ecr(exporter):
    circuit = QuantumCircuit(2)
    circuit.ecr(0, 1)
    return exporter.dumps(circuit)


@pytest.mark.parametrize(
    "text",
    [one_ecr(qasm2), one_ecr(qasm3), "OPENQASM 3; qubit[2] q; ecr q[0], q[1];"],
    ids=["qasm2", "qasm3", "braket"],
)
def test_one_ecr_is_one_gate(text):
    result = optimize(loads(text), gate_set=ECR, engine="none", jobs=1)
    assert (result.before.gates, result.after.gates, result.check.final) == (1, 1, "equivalent")
    assert [gate.name for gate in loads(dumps(result.circuit)).operations] == ["ecr"]


def test_the_command_keeps_any_gate_of_the_gate_set(tmp_path):
    gate_set, source, report = (tmp_path / name for name in ("set.toml", "in.qasm", "report.json"))
    gate_set.write_text(ECR.read_text().replace("ecr", "echo"))
    source.write_text(one_ecr(qasm3).replace("ecr", "echo"))
    flags = ["--gate-set", str(gate_set), "--engine", "none", "--report", str(report)]
    assert main(["optimize", str(source), *flags]) == 0
    assert json.loads(report.read_text())["before"]["gates"] == 1
    assert len(load(source).operations) > 1


@pytest.mark.parametrize("version", HEADERS)
@pytest.mark.parametrize(
    ("body", "stays"),
    [
        ("cx a,b; rz(t/2+pi) b;", True),
        ("cx a,b; rz(t*t) b;", False),
        ("cx a,b; rz(sin(t)) b;", False),
        ("cx a,b; rz(t/3) b;", False),
        ("cx b,a; rz(t) b;", False),
        ("cx a,b; barrier a;", False),
    ],
)
def test_a_whole_gate_means_what_its_expansion_does(version, body, stays):
    text = f"""{HEADERS[version]} gate g(t) a,b {{ {body} }} gate f a,b {{ g(1) b,a; }}
    qreg q[3]; g(0.3) q[2],q[0]; f q[0],q[1];"""
    text += "ctrl @ inv @ g(0.5) q[0],q[1],q[2];" * (version == 3)
    whole = loads(text, whole_gates=["g"])
    assert (whole.operations[0].name == "g") == stays
    for circuit in whole, loads(dumps(whole)):
        assert compare(circuit, loads(text), Deadline(), global_phase=True).equivalent
