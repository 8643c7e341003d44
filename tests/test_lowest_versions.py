"""What broke under versions that are no longer allowed. See `make test-lowest`."""

import io

from qiskit import QuantumCircuit, qpy
from qiskit.circuit import Parameter

from quartz_eqsat import loads, optimize


def test_the_parser_has_every_statement_that_is_read():
    assert len(loads("OPENQASM 3.0; qubit q; nop q;").operations) == 1


def test_a_result_whose_parameter_cancelled_survives_qpy():
    angle, circuit, file = Parameter("a"), QuantumCircuit(1), io.BytesIO()
    circuit.rz(angle, 0)
    circuit.rz(-angle, 0)
    qpy.dump(optimize(circuit, sweeps=1, jobs=1).circuit, file)
    file.seek(0)
    (loaded,) = qpy.load(file)
    assert loaded.size() == 0
