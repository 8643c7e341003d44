from dataclasses import replace
from pathlib import Path

import pytest

from quartz_eqsat import loads, optimize
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.circuit import Circuit, Declaration, Register
from quartz_eqsat.circuit.gates import Gate

ECR_SET = Path(__file__).parents[2] / "examples" / "ecr.toml"
ECR_BODY = (Gate("s", (0,)), Gate("sx", (1,)), Gate("cx", (0, 1)), Gate("x", (0,)))
ECR = Gate("ecr", (0, 1))
LADDER = 'OPENQASM 3; include "stdgates.inc";' + "cx $0, $1; cx $1, $2;" * 2


def with_ecr(*gates, body=ECR_BODY, phase=0.0):
    declared = Declaration("ecr", 2, 0, body, Angle.of_float(phase))
    return Circuit((Register("q", 2),), gates, declarations=(declared,))


def pairs_after(circuit, **options):
    result = optimize(circuit, gate_set="nam", sweeps=2, jobs=1, **options)
    return {gate.qubits for gate in result.circuit.operations if len(gate.qubits) == 2}


@pytest.mark.parametrize("phase", [0.0, 0.3])
@pytest.mark.parametrize("others", [(), (Gate("s", (1,)), Gate("sx", (0,)))])
def test_a_declared_gate_that_the_set_has_counts_once_and_keeps_its_phase(phase, others):
    result = optimize(with_ecr(ECR, *others, phase=phase), gate_set=ECR_SET, timeout=0)
    assert result.before.gates == result.after.gates == 1 + len(others)
    assert result.check.final == "equivalent"


def test_a_declared_gate_that_only_shares_a_name_with_the_sets_is_expanded():
    result = optimize(with_ecr(ECR, body=(Gate("x", (1,)),)), gate_set=ECR_SET, timeout=0)
    assert result.circuit.operations == (Gate("x", (1,)),)


def test_one_foreign_gate_does_not_send_the_others_on_a_detour():
    circuit = loads('OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; sx q; cz q[0], q[1]; t q[0];')
    assert optimize(circuit, gate_set="ibm-heron", timeout=0).before.gates == 4


def test_a_program_on_physical_qubits_gains_no_pair_unless_it_is_allowed():
    routed = loads(LADDER)
    assert pairs_after(routed) == {(0, 1), (1, 2)}
    assert pairs_after(routed, preserve_connectivity=False) == {(0, 2)}
    assert pairs_after(routed, coupling_map=[(0, 1), (1, 2), (0, 2)]) == {(0, 2)}
    assert pairs_after(replace(routed, qubit_registers=(Register("q", 3),))) == {(0, 2)}
