from qiskit import QuantumCircuit

from quartz_eqsat import loads
from quartz_eqsat.circuit.counts import Counts
from quartz_eqsat.problem.cost import Cost

HEAD = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; creg c[1];'
GATES = "h q[0]; t q[0]; rz(pi/2) q[1]; cx q[0],q[1]; rz(0.1) q[2];"


def test_counts_take_in_branches_and_agree_with_qiskit_on_depth():
    text = f"{HEAD}{GATES} barrier q; measure q[2] -> c[0]; if (c==1) t q[0];"
    depth = QuantumCircuit.from_qasm_str(text).depth()
    assert Counts.of(loads(text)) == Counts(gates=6, two_qubit=1, t=3, depth=depth)


def test_each_measure_comes_before_the_total():
    gates = loads(HEAD + GATES).operations
    scores = [Cost(kind, {"cx": 10}).score(gates) for kind in ("gates", "2q", "t", "depth")]
    assert scores == [(14, 5), (10, 5), (2, 5), (12, 5)]
