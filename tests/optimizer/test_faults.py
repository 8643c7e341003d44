"""Each pass in the table is broken in turn, on a circuit far too wide to simulate."""

from dataclasses import replace
from random import Random

import pytest

from quartz_eqsat import optimize
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.circuit import Circuit, Register
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.lower import expand_toffolis, lower
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.base import Pass, Rewrite, Role
from quartz_eqsat.search import table
from quartz_eqsat.search.runner import Runner
from quartz_eqsat.search.scheduler import Arm, Offer, Turn
from quartz_eqsat.workers.lanes import Pool
from tests.gate_sets import cx, h, rz
from tests.passes.proposing import goal

CONTROLS, WIDTH = 25, 49
ROWS = [*table.PASSES, table.PAPER, table.backtracking(1.0001)]


def wide_circuit():
    """Toffolis, two-qubit blocks and spare gates on every wire, so that each pass has work."""
    rng, gates = Random(0), []
    for a in range(0, WIDTH - 2, 3):
        b, c = a + 1, a + 2
        gates += [Gate("ccx", (a, b, c)), cx(c, a), Gate("ccx", (a, b, c)), h(b), h(b)]
        for _ in range(4):
            gates += [cx(b, c + 1), rz(b, rng.random()), h(b), rz(c + 1, rng.random())]
    return Body(gates, WIDTH)


def flip_ladder():
    """An x on the last wire if 25 controls are all 1, with the wires between them borrowed."""
    spare = range(CONTROLS, WIDTH)
    ladder, base = [(k + 2, spare[k], spare[k + 1]) for k in range(CONTROLS - 2)], (0, 1, spare[0])
    return [*ladder[::-1], base, *ladder, *ladder[-2::-1], base, *ladder[:-1]]


def rare_flip():
    return expand_toffolis(lower(Body([Gate("ccx", wires) for wires in flip_ladder()], WIDTH)))


def drop_a_gate(body):
    index = max(i for i, gate in enumerate(body.gates[: len(body.gates) // 2]) if gate.name == "cx")
    return replace(body, gates=[*body.gates[:index], *body.gates[index + 1 :]])


def turn_an_angle(body):
    gates = list(body.gates)
    index = max(i for i, gate in enumerate(gates[: len(gates) // 2]) if gate.name == "rz")
    gates[index] = gates[index]._replace(params=(gates[index].params[0] + Angle(rest=1e-6),))
    return replace(body, gates=gates)


def differ_rarely(body):
    flip = rare_flip()
    return Body([*body.gates, *flip.gates], body.num_wires, body.phase + flip.phase)


def shift_the_phase(body):
    return replace(body, phase=body.phase + Angle(1, 4))


def broken(rewrite, fault):
    """The fault is in the last step too, as a bug in the pass would be."""
    body = fault(rewrite.body)
    last = [step._replace(gates=body.gates) for step in rewrite.steps[-1:]]
    return replace(rewrite, body=body, steps=(*rewrite.steps[:-1], *last))


def test_the_rare_flip_is_one_input_in_two_to_the_25():
    for missing in None, 0, 13, 24:
        start = [int(wire != missing and (wire < CONTROLS or wire % 2)) for wire in range(WIDTH)]
        bits = start[:]
        for a, b, target in flip_ladder():
            bits[target] ^= bits[a] & bits[b]
        assert bits == [*start[:-1], start[-1] ^ (missing is None)]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)
def test_a_broken_pass_is_caught(row):
    aim, body, honest = goal(), lower(wide_circuit()), []
    if row.role is Role.IMPROVE or row.name == "recognise":
        body = expand_toffolis(body)

    def faults_of(fault):
        def propose(region, context):
            if not honest:
                honest.append(row.propose(region, context) or Rewrite(region))
            return broken(honest[0], fault)

        # As a start, it reaches the check whether or not it is cheaper.
        arm = Arm(replace(row, propose=propose, role=Role.START))
        runner = Runner(Pool([None]), Random(0), check=True)
        turn = Turn(Offer(arm, len(body.gates), 0), 1, float("inf"), Deadline())
        result, _ = runner.run(turn, body, aim)
        assert result is None or not runner.log.faults
        return list(runner.log.faults)

    assert faults_of(lambda body: body) == []
    for fault in drop_a_gate, turn_an_angle, differ_rarely:
        assert faults_of(fault) == [row.name]
    if honest[0].knows_phase and honest[0].steps:
        assert faults_of(shift_the_phase) == [row.name]


def test_a_run_drops_the_wrong_step_and_names_its_pass(monkeypatch):
    def faulty(body, context):
        return Rewrite(body).then(replace(body, gates=body.gates[:1]))

    rows = [replace(r, propose=faulty) if r.name == "recognise" else r for r in table.PASSES]
    monkeypatch.setattr(table, "PASSES", rows)
    circuit = Circuit((Register("q", WIDTH),), tuple(rare_flip().gates))
    result = optimize(circuit, engine="none", sweeps=0)
    (warning,) = result.warnings
    assert "the pass recognise" in warning
    assert result.check.final == "equivalent" and result.after.t > 100


def test_an_equal_body_outside_the_target_is_dropped():
    def foreign(body, context):
        return Rewrite(body).then(replace(body, gates=[h(0)]))

    body = Body([Gate("u2", (0,), (Angle(0), Angle(1))), *[cx(0, 1)] * 2], 2)
    runner = Runner(Pool([None]), Random(0), check=False)
    turn = Turn(Offer(Arm(Pass("foreign", foreign)), 3, 0), 1, float("inf"), Deadline())
    assert runner.run(turn, body, goal("ibm", in_nam=False))[0] is None
    assert "its h is not in ibm" in runner.log.faults["foreign"]
