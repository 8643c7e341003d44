"""Work that could outlast the timeout is bounded, or stops at a deadline. No test is timed."""

import pytest

from quartz_eqsat import InputError, loads, optimize
from quartz_eqsat.check import steps
from quartz_eqsat.check.equal import Equal
from quartz_eqsat.check.steps import follow
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.lower import lower
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.pauli import rotations
from quartz_eqsat.passes.pauli.gates import resynthesized
from quartz_eqsat.search.scheduler import Scheduler

QASM2 = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2];'


def with_parameters(count, statement):
    lines = [f"input float p{i}; {statement.format(f'p{i}')}" for i in range(count)]
    return loads('OPENQASM 3.0; include "stdgates.inc"; qubit[2] q;' + "".join(lines))


def test_a_long_trotter_circuit_keeps_the_window_of_rotations_small(monkeypatch):
    sizes, load = [], rotations._RotationSearch._load

    def recorded(search):
        load(search)
        sizes.append(len(search.numbers))

    monkeypatch.setattr(rotations._RotationSearch, "_load", recorded)
    step = [Gate("rzz", (0, 1), (Angle(rest=0.02),)), Gate("rx", (0,), (Angle(rest=0.03),))]
    gates = lower(Body(step * 200, 2)).gates
    found = resynthesized(gates, 2, rotations.Plan(rotations.PauliRanking(), 6, 0), Deadline())
    assert max(sizes) < 200
    assert sum(gate.name == "cx" for gate in found) <= 2
    assert follow(gates, [Equal(found)], {}, Deadline())


def test_without_time_to_lower_the_search_stays_in_the_targets_gates(monkeypatch):
    monkeypatch.setattr(Scheduler, "for_detour", lambda self: Deadline(0))
    circuit = loads(QASM2 + "u3(1, 2, 3) q[0]; u3(3, 1, 2) q[0]; cx q[0], q[1];")
    result = optimize(circuit, sweeps=1, tolerance=1e-3)
    assert result.after.gates == 2 and "phase_folding" not in result.passes


def test_rounding_stops_at_the_deadline(monkeypatch):
    circuit = loads(QASM2 + "h q[0]; rz(1e-5) q[0]; cx q[0], q[1];")
    assert optimize(circuit, timeout=0, tolerance=1e-3).error_bound
    monkeypatch.setattr(Scheduler, "for_approximation", lambda self: Deadline(0))
    assert not optimize(circuit, timeout=0, tolerance=1e-3).error_bound


def test_gates_that_differ_only_in_their_symbols_share_one_check(monkeypatch):
    calls = []
    monkeypatch.setattr(steps, "follow", lambda *args: calls.append(args) or follow(*args))
    circuit = with_parameters(20, "crx(2 * {} - p0 + pi / 3) q[0], q[1];")
    result = optimize(circuit, gate_set="ibm", timeout=0).circuit
    assert len(calls) < 20
    proof = follow(circuit.operations, [Equal(result.operations)], {}, Deadline())
    assert proof.has_phase(result.phase)


def test_an_unbound_angle_that_cannot_be_expressed_is_named():
    with pytest.raises(InputError, match=r"rz\(3\.0\*p0\)"):
        optimize(with_parameters(1, "rz(3 * {}) q[0];"), gate_set="clifford-t")
