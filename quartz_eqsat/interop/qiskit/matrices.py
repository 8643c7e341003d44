"""Gates for an operation that is given by a matrix or a state, right to rounding.

Qiskit's synthesis rounds to a simpler gate nearby, by up to 1e-4. So its gates are used only if
they give the matrix back.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from qiskit import circuit as qk
from qiskit.circuit import library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, Statevector
from scipy.linalg import cossin, schur  # type: ignore[import-untyped]

from quartz_eqsat.algebra.clifford_group import matrix_of
from quartz_eqsat.algebra.runs import NOISE, quaternion_of
from quartz_eqsat.circuit.gates import Matrix
from quartz_eqsat.errors import CheckError
from quartz_eqsat.passes.two_qubit.kak.decompose import kak_of

MATRIX_GATES = (library.UnitaryGate, library.Isometry, library.StatePreparation)

_STATE_NOISE = 1e-10  # Qiskit takes a state whose norm is this far from 1.


def exact_definition(operation: Any) -> qk.QuantumCircuit | None:
    """None if no matrix or state gives the operation, or if its own definition will do."""
    if isinstance(operation, library.UnitaryGate):
        return circuit_of(operation.params[0]) if operation.num_qubits > 1 else None
    if isinstance(getattr(operation, "base_gate", None), library.UnitaryGate):
        control = qk.ControlModifier(operation.num_ctrl_qubits, operation.ctrl_state)
        whole = qk.AnnotatedOperation(operation.base_gate, control)
        if whole.num_qubits == operation.num_qubits:
            return circuit_of(Operator(whole).data, lambda _: operation.definition)
    if isinstance(operation, library.Isometry):
        return _mended(operation, operation.params[0])
    if isinstance(operation, library.StatePreparation) and operation.params[operation.num_qubits :]:
        if operation.name.endswith("_dg"):
            forward = exact_definition(operation.inverse())
            return forward and forward.inverse()
        return _mended(operation, np.array(operation.params, dtype=complex)[:, None])
    return None


def circuit_of(
    matrix: Matrix,
    synthesize: Callable[[Matrix], Any] = lambda matrix: library.UnitaryGate(matrix).definition,
) -> qk.QuantumCircuit:
    """For the nearest unitary, on two qubits or more. `synthesize` has the first try."""
    left, sizes, right = np.linalg.svd(matrix)
    if np.abs(sizes - 1).max() > NOISE / 10:
        matrix = left @ right
    with suppress(QiskitError, ValueError):
        circuit = synthesize(matrix)
        if np.abs(Operator(circuit).data - matrix).max() <= NOISE * len(matrix):
            return circuit
    circuit = _by_kak(matrix) if len(matrix) == 4 else _by_shannon(matrix)
    circuit.global_phase = np.angle(np.vdot(Operator(circuit).data, matrix))
    return circuit


def _by_kak(matrix: Matrix) -> qk.QuantumCircuit:
    """Up to a phase. It takes three entanglers, or two if a rotation is a Pauli gate."""
    if (kak := kak_of(matrix)) is None:
        raise CheckError("rounding defeated the decomposition of a two-qubit matrix")
    circuit, frame = qk.QuantumCircuit(2), qk.QuantumCircuit(2)
    xx, yy, zz = map(float, kak.angles)
    if abs(np.sin(xx)) < NOISE:
        frame.s([0, 1])
        xx, yy = yy, xx
    elif abs(np.sin(zz)) < NOISE:
        frame.sx([0, 1])
        yy, zz = zz, yy
    for qubit, run in zip((1, 0), kak.before, strict=True):
        circuit.unitary(matrix_of(quaternion_of(run)), qubit)
    circuit.compose(frame, inplace=True)
    circuit.cx(0, 1)
    circuit.rx(xx, 0)
    circuit.rz(zz, 1)
    if abs(np.sin(yy)) < NOISE:
        circuit.cx(0, 1)
        circuit.ry(yy, [0, 1])
    else:
        circuit.cz(0, 1)
        circuit.rx(-yy, 0)
        circuit.cy(0, 1)
        circuit.sdg(0)
    circuit.compose(frame.inverse(), inplace=True)
    for qubit, run in zip((1, 0), kak.after, strict=True):
        circuit.unitary(matrix_of(quaternion_of(run)), qubit)
    return circuit


def _by_shannon(matrix: Matrix) -> qk.QuantumCircuit:
    """One step of the quantum Shannon decomposition, which leaves four narrower matrices."""
    half = len(matrix) // 2
    circuit = qk.QuantumCircuit(half.bit_length())
    *rest, top = circuit.qubits

    def select(if_zero: Matrix, if_one: Matrix) -> None:
        diagonal, basis = schur(if_zero @ if_one.conj().T, output="complex")
        angles = np.angle(diagonal.diagonal())
        circuit.unitary(np.exp(0.5j * angles)[:, None] * basis.conj().T @ if_one, rest)
        circuit.append(library.UCRZGate(list(-angles)), [top, *rest])
        circuit.unitary(basis, rest)

    after, angles, before = cossin(matrix, half, half, separate=True)
    select(*before)
    circuit.append(library.UCRYGate(list(2 * angles)), [top, *rest])
    select(*after)
    return circuit


def _mended(operation: Any, columns: Matrix) -> qk.QuantumCircuit | None:
    """Gates whose matrix starts with the columns. None if the operation's own do that."""
    size, count = columns.shape
    with suppress(QiskitError, ValueError):
        states = [Statevector.from_int(k, 2**operation.num_qubits) for k in range(count)]
        found = np.array([state.evolve(operation).data[:size] for state in states])
        if np.abs(found.T - columns).max() <= _STATE_NOISE:
            return None
    circuit, wires = qk.QuantumCircuit(operation.num_qubits), range(size.bit_length() - 1)
    if count > 1:
        rest = np.linalg.svd(columns)[0][:, count:]
        circuit.unitary(np.hstack([columns, rest]), wires)
        return circuit
    for wire in reversed(wires):
        zero, one = np.linalg.norm(columns.reshape(-1, 2, 2**wire), axis=2).T
        circuit.append(library.UCRYGate(list(2 * np.arctan2(one, zero))), wires[wire:])
    circuit.append(library.DiagonalGate(list(np.exp(1j * np.angle(columns[:, 0])))), wires)
    return circuit
