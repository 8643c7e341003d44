"""Equivalence by simulation: dense on a random state, or sparse on a few basis states."""

from __future__ import annotations

import cmath
import math
import random
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quartz_eqsat.check.budget import Budget, Finding
from quartz_eqsat.check.simulate import amplitude_rows, gate_matrix
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate, Matrix
from quartz_eqsat.errors import UndecidedError

MAX_DENSE_QUBITS = 21  # Four arrays of 32 MB.

_BLOCK_QUBITS = 4
_SECONDS_PER_GATE = 8e-6
_SECONDS_PER_DENSE_AMPLITUDE = 1.2e-8
_SECONDS_PER_SPARSE_AMPLITUDE = 3e-7
_SAMPLES = 16
_MAX_SPARSE_AMPLITUDES = 1 << 17  # A block may multiply this by 32 before the next test.
_NEGLIGIBLE = 1e-14


def compare_dense(
    a: Sequence[Gate],
    b: Sequence[Gate],
    width: int,
    tolerance: float,
    budget: Budget,
) -> Finding:
    """Apply `a` and then the inverse of `b` to a random state, and see how far it moves.

    A difference on few basis states barely moves it. So if the move could hide one, the test is
    repeated on the direction of the move, which is a step of power iteration.
    """
    method = f"simulation of a random state on {width} qubits"
    if width > MAX_DENSE_QUBITS:
        raise UndecidedError(f"{width} qubits are too many to simulate in full")
    budget.require((len(a) + len(b)) * _SECONDS_PER_GATE, method)
    sides = fuse(a), fuse(b)
    budget.require(sum(block.seconds(1 << width) for s in sides for block in s), method)
    start, phase = random_state(width), None
    for _ in range(2):
        state = DenseState(start[None], width)
        for is_inverse, blocks in enumerate((sides[0], sides[1][::-1])):
            for block in blocks:
                budget.spend(block.seconds(1 << width), method)
                matrix = block.matrix()
                state.apply(block.qubits, matrix.conj().T if is_inverse else matrix)
        end = state.arranged([])[0, 0]
        phase = cmath.phase(np.vdot(start, end)) if phase is None else phase
        start = end - cmath.exp(1j * phase) * start
        if not (distance := float(np.linalg.norm(start))) <= tolerance:
            return Finding(False, f"{method}; the results are {distance:.2g} apart")
        if distance * dilution(width) <= tolerance:
            break
        start /= distance
    return Finding(True, method, phase)


def dilution(width: int) -> float:
    """By how much a random state may understate a difference on one basis state."""
    return 4 * math.sqrt(1 << width)


def refute_by_sample(
    a: Sequence[Gate], b: Sequence[Gate], width: int, tolerance: float, budget: Budget
) -> Finding:
    """Follow a superposition of a few basis states, for as long as it stays sparse.

    Agreement proves nothing, since the gates may differ on rare inputs.
    """
    method = f"sparse simulation of {_SAMPLES} random basis states"
    budget.require(2 * (len(a) + len(b)) * _SECONDS_PER_GATE, method)
    rng = random.Random(0)
    inputs = sorted({rng.getrandbits(width) for _ in range(_SAMPLES)})
    start = np.array([cmath.rect(len(inputs) ** -0.5, rng.uniform(0, 7)) for _ in inputs])
    key_type, slowdown = (np.int64, 1) if width < 63 else (object, 5 + width // 200)
    results, dropped = [], 0.0
    for gates in a, b:
        keys, amplitudes = np.array(inputs, dtype=key_type), start
        for block in fuse(gates):
            if len(keys) * slowdown > _MAX_SPARSE_AMPLITUDES:
                raise UndecidedError(f"the state on {width} qubits does not stay sparse")
            work = (len(keys) * slowdown + 200) * _SECONDS_PER_SPARSE_AMPLITUDE
            budget.spend(work + block.seconds(0), method)
            keys, amplitudes, lost = _apply_sparse(keys, amplitudes, block)
            dropped += lost
        results.append((keys, amplitudes))
    every_key = np.union1d(results[0][0], results[1][0])
    states = np.zeros((2, len(every_key)), dtype=np.complex128)
    for state, (keys, amplitudes) in zip(states, results, strict=True):
        state[np.searchsorted(every_key, keys)] = amplitudes
    turn = cmath.rect(1, cmath.phase(np.vdot(states[1], states[0])))
    distance = float(np.linalg.norm(states[0] - turn * states[1]))
    if distance <= tolerance + dropped:
        raise UndecidedError(f"{method} finds no difference")
    return Finding(False, f"{method}; the results are {distance:.2g} apart")


class DenseState:
    """Several state vectors, one a row. Qubits are reordered as needed and not moved back."""

    def __init__(self, rows: Matrix, width: int, order: list[int] | None = None) -> None:
        self.rows = rows
        self.order = order or list(range(width))  # The most significant qubit comes first.

    def apply(self, qubits: Sequence[int], matrix: Matrix) -> None:
        self.rows = matrix @ self.leading(qubits)

    def leading(self, qubits: Sequence[int]) -> Matrix:
        """The amplitudes by row, by the value of `qubits`, and by that of the other qubits."""
        return self._reorder(qubits, [q for q in self.order if q not in qubits])

    def arranged(self, qubits: Sequence[int]) -> Matrix:
        """As `leading`, with the other qubits in ascending order."""
        return self._reorder(qubits, sorted(q for q in self.order if q not in qubits))

    def _reorder(self, first: Sequence[int], others: list[int]) -> Matrix:
        order, count = [*first, *others], len(self.rows)
        axes = [0] + [1 + self.order.index(qubit) for qubit in order]
        moved = self.rows.reshape([count] + [2] * len(order)).transpose(axes)
        self.rows = np.ascontiguousarray(moved).reshape(count, 1 << len(first), 1 << len(others))
        self.order = order
        return self.rows


def random_state(width: int, seed: int = 0) -> Matrix:
    parts = np.random.default_rng(seed).random(2 << width)
    parts -= 0.5
    parts /= np.linalg.norm(parts)
    return parts.view(np.complex128)


class FusedGates(NamedTuple):
    """A few qubits, and consecutive gates on them."""

    qubits: list[int]
    gates: list[Gate]

    def matrix(self) -> Matrix:
        width = len(self.qubits)
        flat = np.eye(1 << width, dtype=np.complex128).ravel()
        for gate in self.gates:
            index = amplitude_rows(tuple(map(self.qubits.index, gate.qubits)), 2 * width)
            flat[index] = gate_matrix(gate, STANDARD_GATES).dot(flat[index])
        return flat.reshape(1 << width, -1)

    def seconds(self, amplitudes: int) -> float:
        return traversal_seconds(amplitudes, len(self.gates))


def fuse(gates: Sequence[Gate]) -> list[FusedGates]:
    """Group the gates, so that one pass over the state applies many."""
    blocks: list[FusedGates] = []
    latest: dict[int, int] = {}
    for gate in gates:
        index = max([latest.get(qubit, -1) for qubit in gate.qubits])
        if index < 0 or len({*blocks[index].qubits, *gate.qubits}) > _BLOCK_QUBITS:
            index = len(blocks)
            blocks.append(FusedGates([], []))
        qubits, members = blocks[index]
        members.append(gate)
        for qubit in gate.qubits:
            if latest.get(qubit) != index:
                latest[qubit] = index
                qubits.append(qubit)
    return blocks


def dense_seconds(gates: int, width: int) -> float:
    """An estimate for `compare_dense`, before the gates are grouped."""
    amplitudes = 1 << width if width <= MAX_DENSE_QUBITS else math.inf
    return gates * (_SECONDS_PER_GATE + amplitudes * _SECONDS_PER_DENSE_AMPLITUDE / 4)


def traversal_seconds(amplitudes: int, gates: int = 0) -> float:
    """An estimate for one pass over a state, which applies so many gates."""
    return (gates + 2) * _SECONDS_PER_GATE + amplitudes * _SECONDS_PER_DENSE_AMPLITUDE


def _apply_sparse(
    keys: NDArray[Any], amplitudes: Matrix, block: FusedGates
) -> tuple[NDArray[Any], Matrix, float]:
    """The new basis states and amplitudes, and the norm of those dropped as rounding."""
    patterns, values = [0], np.zeros(len(keys), dtype=np.intp)
    for qubit in block.qubits:
        patterns = [pattern | bit << qubit for pattern in patterns for bit in (0, 1)]
        values = 2 * values + (keys >> qubit & 1).astype(np.intp)
    others, groups = np.unique(keys & ~patterns[-1], return_inverse=True)
    table = np.zeros((len(others), len(patterns)), dtype=np.complex128)
    table[groups, values] = amplitudes
    table = table @ block.matrix().T
    rows, columns = np.nonzero(np.abs(table) > _NEGLIGIBLE)
    kept = table[rows, columns]
    table[rows, columns] = 0
    new_keys = others[rows] | np.array(patterns, dtype=keys.dtype)[columns]
    return new_keys, kept, float(np.linalg.norm(table))
