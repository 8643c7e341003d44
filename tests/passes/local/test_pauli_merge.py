import csv

import pytest
from hypothesis import given

from quartz_eqsat.circuit.angle import QUARTER_PI, Angle
from quartz_eqsat.circuit.body import Body, flatten
from quartz_eqsat.circuit.counts import is_t_like
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.passes.local import pauli_merge as pauli
from quartz_eqsat.passes.local.pauli_merge import merge_pauli_rotations
from quartz_eqsat.qasm import load
from tests.oracle import SHARED, assert_same_body
from tests.strategies import bodies, eighths


def t_count(body):
    return sum(map(is_t_like, body.gates))


def rz(qubit, angle=QUARTER_PI):
    return Gate("rz", (qubit,), (angle,))


@given(bodies() | bodies(angles=eighths, max_wires=2, max_gates=60))
def test_keeps_the_matrix_and_adds_nothing(body):
    result = merge_pauli_rotations(body)
    assert_same_body(body, result)
    assert t_count(result) <= t_count(body)
    assert [g for g in result.gates if g.name != "rz"] == [g for g in body.gates if g.name != "rz"]


def test_merges_through_hadamards():
    cz = [Gate("h", (0,)), Gate("cx", (1, 0)), Gate("h", (0,))]
    body = Body([rz(0), *cz, rz(0, -QUARTER_PI)], 2)
    assert list(merge_pauli_rotations(body).gates) == cz


def test_a_fence_stops_only_the_rotations_it_touches():
    body = Body([rz(0), rz(1), Gate("#0", (0,)), rz(0), rz(1)], 2)
    result = merge_pauli_rotations(body)
    assert list(result.gates) == [rz(0), Gate("#0", (0,)), rz(0), rz(1, Angle(1, 2))]


def test_forgetting_old_rotations_is_safe(monkeypatch):
    monkeypatch.setattr(pauli, "_LONGEST_MEMORY", 0)
    step = [rz(0), Gate("h", (0,)), rz(1), Gate("x", (1,)), rz(1, Angle(1, 8)), Gate("cx", (0, 1))]
    body = Body(step * 300, 2)
    result = merge_pauli_rotations(body)
    assert_same_body(body, result)
    assert t_count(result) <= 600


@pytest.mark.skipif(not SHARED.exists(), reason="needs the benchmark circuits")
def test_reaches_the_published_t_counts():
    with open(SHARED / "reference" / "published.csv") as table:
        for row in csv.DictReader(table):
            circuit = load(SHARED / "circuits" / "decomposed" / f"{row['circuit']}.qasm")
            body, _ = flatten(circuit.operations, circuit.num_qubits, 0)
            assert t_count(merge_pauli_rotations(body)) <= int(row["t_pyzx"])
