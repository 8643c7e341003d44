import csv
import itertools
import math

import numpy as np
import pytest
from hypothesis import given

from quartz_eqsat.circuit.angle import HALF_PI, PI, ZERO, Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.circuit.gateset import Translation
from quartz_eqsat.circuit.lower import expand_toffolis, lower
from tests.oracle import SHARED, assert_same_body, unitary
from tests.strategies import bodies

GENERIC = Angle.of_float(0.37)
SPECIAL = [ZERO, HALF_PI, -HALF_PI, PI, PI * 2, PI * 3, GENERIC]


def single(name, *params):
    width = STANDARD_GATES[name].num_qubits
    return Body([Gate(name, tuple(range(width)), params)], width)


@pytest.mark.parametrize("name", STANDARD_GATES)
def test_every_standard_gate_keeps_its_matrix_and_phase(name):
    count = STANDARD_GATES[name].num_params
    pools = [[*SPECIAL, Angle.of_symbol("a")], SPECIAL[:4] + SPECIAL[-1:], SPECIAL[2:], [GENERIC]]
    for params in itertools.product(*pools[:count]):
        body = single(name, *params)
        lowered = lower(body)
        assert {gate.name for gate in lowered.gates} <= {"h", "x", "rz", "cx", "ccz"}
        assert_same_body(body, lowered)


@given(bodies(names=tuple(STANDARD_GATES), max_wires=5, max_gates=8))
def test_lowering_keeps_the_matrix_and_leaves_wrapped_rotations(body):
    lowered = expand_toffolis(lower(body))
    assert_same_body(body, lowered)
    for gate in lowered.gates:
        assert gate.name in ("h", "x", "rz", "cx") or gate.name.startswith("#")
        assert all(angle and angle.wrap() == (angle, 0) for angle in gate.params)


@pytest.mark.parametrize(
    ("name", "params", "size"),
    [
        ("rz", [PI * 2], 0),
        ("rx", [PI], 1),
        ("ry", [HALF_PI], 2),
        ("u2", [ZERO, PI], 1),
        ("u2", [GENERIC, GENERIC], 3),
        ("u3", [PI, ZERO, PI], 1),
        ("u3", [ZERO, GENERIC, GENERIC], 1),
        ("u3", [GENERIC, HALF_PI, -HALF_PI], 3),
        ("u3", [GENERIC, GENERIC, GENERIC], 5),
        ("cp", [PI], 3),
        ("cu3", [PI, ZERO, PI], 1),
        ("rxx", [GENERIC], 5),
        ("ccx", [], 3),
        ("c3x", [], 31),
        ("c4x", [], 63),
    ],
)
def test_special_angles_give_short_forms(name, params, size):
    assert len(lower(single(name, *params)).gates) == size


@pytest.mark.parametrize("name", ["rz", "p", "u3", "cu", "crx", "rzz"])
def test_huge_angles_keep_their_meaning(name):
    kind = STANDARD_GATES[name]
    values = [1e22, -3.7e15, 0.3, 12345678.9][: kind.num_params]
    lowered = lower(single(name, *map(Angle.of_float, values)))
    actual = unitary(lowered.gates, kind.num_qubits, lowered.phase)
    assert np.abs(actual - kind.matrix(*values)).max() < 1e-12
    assert all(abs(angle.rest) <= math.tau for gate in lowered.gates for angle in gate.params)


def test_definitions_are_expanded_and_unknown_gates_kept():
    p0 = Angle.of_symbol("p0")
    mine = Translation((Gate("cp", (1, 0), (p0 * 2,)), Gate("s", (0,))), p0)
    stranger = Gate("stranger", (1,))
    lowered = lower(Body([Gate("mine", (2, 0), (GENERIC,)), stranger], 3), {"mine": mine})
    assert lowered.gates[-1] == stranger
    expected = Body([Gate("cp", (0, 2), (GENERIC * 2,)), Gate("s", (2,))], 3, GENERIC)
    assert_same_body(expected, Body(lowered.gates[:-1], 3, lowered.phase))


@pytest.mark.skipif(not SHARED.exists(), reason="needs the benchmark circuits")
def test_plain_toffolis_give_the_published_original_counts():
    from quartz_eqsat.qasm import load

    with (SHARED / "reference/published.csv").open() as table:
        for row in csv.DictReader(table):
            circuit = load(SHARED / "circuits/toffoli" / f"{row['circuit']}.qasm")
            body = expand_toffolis(lower(Body(circuit.operations, circuit.num_qubits)))
            assert len(body.gates) == int(row["nam_original"]), row["circuit"]
