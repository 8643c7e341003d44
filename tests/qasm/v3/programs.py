"""Short ways to read and compare OpenQASM 3 programs."""

import numpy as np
from qiskit import qasm3
from qiskit.quantum_info import Operator

from quartz_eqsat.qasm.v3 import read
from tests import oracle

HEADER = 'OPENQASM 3.0; include "stdgates.inc";\n'


def circuit(body):
    """The body starts on line 2."""
    return read(HEADER + body, "in.qasm", None)


def matrix(result):
    return oracle.unitary(result.operations, result.num_qubits, result.phase)


def assert_close(actual, expected):
    assert np.abs(actual - expected).max() < 1e-9


def assert_agrees_with_qiskit(text):
    expected = Operator(qasm3.loads(text)).reverse_qargs().data
    assert_close(matrix(read(text, None, None)), expected)
