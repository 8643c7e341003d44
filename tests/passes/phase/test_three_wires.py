import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quartz_eqsat import dumps, loads, optimize
from quartz_eqsat.check.same_paths import METHOD, match_paths
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.lower import expand_toffolis, lower
from quartz_eqsat.circuit.packed import LONG
from quartz_eqsat.errors import UndecidedError
from quartz_eqsat.passes.base import Context
from quartz_eqsat.passes.phase import anneal_three_wires, sweep_three_wires
from tests.gate_sets import cx, h, rz
from tests.oracle import assert_same_body, assert_same_circuit, faults
from tests.passes.proposing import goal, proposed
from tests.strategies import bodies, eighths

any_bodies = st.one_of(
    bodies(max_wires=5, max_gates=60),
    bodies(("cx", "rz"), eighths, max_wires=5, max_gates=60, fences=False),
    bodies(("ccx", "cx", "x", "h"), max_wires=5, max_gates=10).map(lower).map(expand_toffolis),
).filter(lambda body: body.gates)


def swept(body, seed=0, kind="gates"):
    return proposed(sweep_three_wires, body, goal(kind=kind), seed=seed)


@given(any_bodies, st.integers(0, 999), st.sampled_from(["gates", "2q"]))
def test_a_sweep_keeps_the_unitary(body, seed, kind):
    assert_same_body(body, swept(body, seed, kind))


@given(any_bodies, st.integers(0, 999), st.sampled_from(["gates", "2q"]))
def test_annealing_keeps_the_unitary(body, seed, kind):
    assert_same_body(body, proposed(anneal_three_wires, body, goal(kind=kind), seed=seed))


@given(any_bodies, st.integers(0, 999))
def test_the_identity_test_follows_every_round(body, seed):
    start = body.gates
    for step in sweep_three_wires(body, Context(goal(), rng=random.Random(seed))).steps:
        assert match_paths(start, step.gates)[0].equal
        start = step.gates


@settings(max_examples=settings().max_examples * 3)
@given(any_bodies, st.data())
def test_the_identity_test_admits_only_equal_circuits(body, data):
    gates = list(swept(body).gates) or [h(0)]
    place = data.draw(st.integers(0, len(gates) - 1))
    gate = gates.pop(place)
    changes = [[], [gate, gate], [gate._replace(qubits=gate.qubits[::-1])]]
    changes.append([gate, Gate("rz", gate.qubits[:1], (data.draw(eighths),))])
    place = data.draw(st.sampled_from([place, max(0, place - 1), 0]))
    gates[place:place] = data.draw(st.sampled_from(changes))
    try:
        finding, _ = match_paths(body.gates, gates)
    except UndecidedError:
        return
    changed = Body(gates, body.num_wires, body.phase + Angle(rest=finding.phase))
    assert_same_body(body, changed)


def test_the_identity_test_sees_a_cubic_term():
    ccz = expand_toffolis(Body([Gate("ccz", (0, 1, 2))], 3)).gates
    with pytest.raises(UndecidedError):
        match_paths([*ccz, h(0)], [h(0)])


def test_a_toffoli_and_its_repeat_vanish():
    body = expand_toffolis(lower(Body([Gate("ccx", (0, 1, 2)), Gate("ccx", (1, 0, 2))], 3)))
    assert not swept(body).gates


def test_other_angles_merge_through_an_x():
    body = Body([rz(1, 0.3), Gate("x", (1,)), cx(1, 0), rz(1, 0.3), Gate("x", (1,))], 2)
    assert [gate.name for gate in swept(body).gates] == ["cx", "x"]


def long_program(ending=""):
    rng = random.Random(0)
    lines = ['OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[4];\ncreg c[4];']
    for _ in range(LONG // 14):
        a, b, c = (f"q[{wire}]" for wire in rng.sample(range(4), 3))
        lines += [f"ccx {a},{b},{c};", rng.choice([f"x {a};", f"rz(0.25) {b};", f"cx {a},{c};"])]
    return loads("\n".join(lines) + ending)


def test_a_long_circuit_gains_however_short_the_time():
    circuit = long_program()
    result = optimize(circuit, timeout=1e-3, jobs=1)
    assert result.after.gates < 0.75 * result.before.gates
    assert METHOD in result.check.final_method and not faults(result)
    assert_same_circuit(circuit, result.circuit)


def test_a_long_circuit_keeps_its_fences():
    ending = "\nbarrier q;\nmeasure q[0] -> c[0];\nif (c == 1) x q[1];\nmeasure q -> c;\n"
    result = optimize(long_program(ending), timeout=1e-3, jobs=1, gate_set="ibm")
    assert "three_wires" in result.passes and not faults(result)
    text = dumps(result.circuit)
    assert loads(text).operations == result.circuit.operations
    assert text.count("measure") == 5 and text.count("if") == text.count("barrier") == 1


def test_no_time_at_all_leaves_a_long_circuit_plain():
    result = optimize(long_program(), timeout=0)
    assert result.after == result.before
