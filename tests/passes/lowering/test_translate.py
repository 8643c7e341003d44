import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import random_unitary

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate, GateType
from quartz_eqsat.circuit.gateset import GateSet
from quartz_eqsat.errors import InputError
from quartz_eqsat.passes.base import Context
from quartz_eqsat.passes.lowering.completion import complete
from quartz_eqsat.passes.lowering.spelling import to_target
from quartz_eqsat.problem.goal import Goal, Problem
from tests.gate_sets import NAMES, angles_for, bare, gate_set, is_in
from tests.oracle import assert_same_body, unitary
from tests.strategies import bodies


def translate(body, target):
    return to_target(body, Context(Goal(Problem(target), in_nam=False))).body


def rotation(angle):
    return Body([Gate("rz", (0,), (angle,))], 1)


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=settings().max_examples // 5)
@given(data=st.data())
def test_keeps_the_matrix(name, data):
    body = data.draw(bodies(angles=angles_for(name), max_gates=12))
    result = translate(body, gate_set(name))
    assert is_in(result, name)
    assert_same_body(body, result)


def test_clifford_t_uses_the_shortest_words():
    results = [translate(rotation(Angle.of_pi(k, 4)), gate_set("clifford-t")) for k in range(8)]
    assert [len(result.gates) for result in results] == [0, 1, 1, 2, 1, 2, 1, 1]


@pytest.mark.parametrize(
    "angle", [Angle(1, 8), Angle(rest=0.785398), Angle(rest=1e-15), Angle.of_symbol("theta")]
)
def test_clifford_t_refuses_other_angles_by_name(angle):
    with pytest.raises(InputError, match=re.escape(f"rz({angle})")):
        translate(rotation(angle), gate_set("clifford-t"))


def test_a_missing_translation_matters_only_when_it_is_needed():
    phases = complete(bare("p cx"))
    assert len(translate(rotation(Angle(rest=0.3)), phases).gates) == 1
    with pytest.raises(InputError, match="cannot express h"):
        translate(Body([Gate("h", (0,))], 1), phases)


@pytest.mark.parametrize(
    "kind",
    [
        *(bare(name).gates[name] for name in ("r", "ecr", "iswap")),
        GateType("one", 1, 0, lambda: random_unitary(2, seed=1).data),
        GateType("two", 2, 0, lambda: random_unitary(4, seed=2).data),
        GateType("double", 1, 1, lambda a: STANDARD_GATES["ry"].matrix(-2 * a)),
        GateType("toffoli", 3, 0, STANDARD_GATES["ccx"].matrix),
    ],
    ids=lambda kind: kind.name,
)
def test_finds_definitions(kind):
    definition = complete(GateSet("mine", {kind.name: kind})).definitions[kind.name]
    values = {"p0": Angle(rest=0.4), "p1": Angle(rest=-1.3)}
    gates = [
        gate._replace(params=tuple(angle.substitute(values) for angle in gate.params))
        for gate in definition.gates
    ]
    actual = unitary(gates, kind.num_qubits, definition.phase.substitute(values))
    assert np.abs(actual - kind.matrix(*[0.4, -1.3][: kind.num_params])).max() < 1e-10


def test_names_a_gate_that_needs_a_definition():
    kind = GateType("wide", 3, 0, lambda: random_unitary(8, seed=3).data)
    with pytest.raises(InputError, match="wide of mine needs a definition"):
        complete(GateSet("mine", {"wide": kind}))
