"""Equivalence of programs that measure: follow every outcome, and compare the mixed states."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

import numpy as np

from quartz_eqsat.check.budget import Budget, Finding
from quartz_eqsat.check.simulate import radians
from quartz_eqsat.check.statevector import (
    DenseState,
    dilution,
    fuse,
    random_state,
    traversal_seconds,
)
from quartz_eqsat.circuit.circuit import (
    Branch,
    Fence,
    Operation,
    Statement,
    every_operation,
    wires_of,
)
from quartz_eqsat.circuit.gates import Gate, Matrix
from quartz_eqsat.errors import UndecidedError

_METHOD = "simulation of every measurement outcome from a random state"
_MAX_QUBITS = 20
_MAX_AMPLITUDES = 1 << _MAX_QUBITS
_MAX_PATHS = 1 << 16
_MAX_OPAQUE_QUBITS = 8
_IMPOSSIBLE = 1e-28  # The probability below which a path is rounding.
_SECONDS_PER_PATH = 1e-6


def compare_outcomes(
    a: Sequence[Operation], b: Sequence[Operation], width: int, tolerance: float, budget: Budget
) -> Finding:
    """Bits start at zero. An opaque gate is a random unitary, fixed by its name and angles."""
    if any(isinstance(operation, Statement) for operation in every_operation([*a, *b])):
        raise UndecidedError("timing, loops, pragmas and assignments are not simulated")
    if width > _MAX_QUBITS:
        raise UndecidedError(f"{width} qubits are too many to follow every measurement outcome")
    (left, scale), (right, _) = (_sketch(side, width, budget) for side in (a, b))
    distance = float(np.linalg.norm(left - right)) / scale
    if distance > 4 * tolerance:
        return Finding(False, f"{_METHOD}; the results are {distance:.2g} apart")
    if (worst := distance * dilution(width)) > 4 * tolerance:
        raise UndecidedError(f"{_METHOD} shows agreement only to about {worst:.0e}")
    return Finding(True, _METHOD)


@dataclass
class _Histories:
    """An unnormalised state for each history of outcomes, and its bits as an integer."""

    state: DenseState
    bits: list[int]

    def select(self, rows: list[int]) -> _Histories:
        state = copy(self.state)
        state.rows = state.rows[rows]
        return _Histories(state, [self.bits[row] for row in rows])


def _sketch(operations: Sequence[Operation], width: int, budget: Budget) -> tuple[Matrix, float]:
    """A random linear image of the final quantum and classical state, and its expected size.

    It is the density matrix times a probe vector, each path weighted by a random phase for each
    bit that is set. The last measurements only cut a state into slices, so they need no paths.
    """
    body, last = _split_last_measurements(operations)
    start = _Histories(DenseState(random_state(width)[None], width), [0])
    paths = _run(body, start, budget)
    budget.spend(4 * traversal_seconds(paths.state.rows.size), _METHOD)
    slices = paths.state.arranged(list(last))
    probe = DenseState(random_state(width, seed=1)[None], width).arranged(list(last))
    overwritten = sum(1 << bit for bit in last.values())
    path_turns = {bits: _turn(bits & ~overwritten) for bits in set(paths.bits)}
    slice_turns = np.zeros(1)
    for bit in last.values():
        slice_turns = np.add.outer(slice_turns, [0.0, _turn(1 << bit)]).ravel()
    weights = np.exp(1j * np.add.outer([path_turns[bits] for bits in paths.bits], slice_turns))
    image = np.einsum("ps,psi->si", weights * (slices.conj() * probe).sum(axis=2), slices)
    ordered = DenseState(image[None], width, order=paths.state.order).arranged([]).ravel()
    probabilities = (np.abs(slices) ** 2).sum(axis=2)
    expected = float(np.linalg.norm(probabilities)) * 2 ** (-width / 2)
    return ordered, max(expected, float(np.linalg.norm(ordered)))


def _turn(bits: int) -> float:
    """A generic angle for each bit that is set, added up."""
    places = (place for place in range(bits.bit_length()) if bits >> place & 1)
    return math.fsum(map(_bit_turn, places))


@lru_cache(maxsize=4096)
def _bit_turn(place: int) -> float:
    return random.Random(f"bit {place}").uniform(1, 5)


def _split_last_measurements(
    operations: Sequence[Operation],
) -> tuple[list[Operation], dict[int, int]]:
    """The rest, and the bit for each qubit whose measurement nothing follows on either wire."""
    body: list[Operation] = []
    last: dict[int, int] = {}
    later_qubits, later_bits = set[int](), set[int]()
    for operation in reversed(operations):
        qubits, bits = wires_of(operation)
        if (
            isinstance(operation, Fence)
            and operation.name == "measure"
            and len(qubits) == len(bits) == 1
            and qubits[0] not in later_qubits
            and bits[0] not in later_bits
        ):
            last[qubits[0]] = bits[0]
        else:
            body.append(operation)
        later_qubits.update(qubits)
        later_bits.update(bits)
    return body[::-1], last


def _run(operations: Sequence[Operation], paths: _Histories, budget: Budget) -> _Histories:
    for _, run in groupby(operations, type):
        steps = list(run)
        for block in fuse([step for step in steps if isinstance(step, Gate)]):
            budget.spend(block.seconds(paths.state.rows.size), _METHOD)
            paths.state.apply(block.qubits, block.matrix())
        for step in steps:
            if not isinstance(step, Fence | Branch):
                break
            seconds = 4 * traversal_seconds(paths.state.rows.size)
            budget.spend(seconds + len(paths.bits) * _SECONDS_PER_PATH, _METHOD)
            if isinstance(step, Branch):
                paths = _branch(step, paths, budget)
            elif step.name in ("measure", "reset"):
                for index, qubit in enumerate(step.qubits):
                    paths = _collapse(paths, qubit, step.bits[index : index + 1], step.name)
            else:
                paths.state.apply(step.qubits, _opaque(step))
            if paths.state.rows.size > _MAX_AMPLITUDES or len(paths.bits) > _MAX_PATHS:
                raise UndecidedError("there are too many measurement outcomes to follow")
    return paths


def _branch(branch: Branch, paths: _Histories, budget: Budget) -> _Histories:
    def holds(bits: int) -> bool:
        spelt = sum((bits >> bit & 1) << place for place, bit in enumerate(branch.bits))
        return spelt >= branch.value if branch.at_least else spelt == branch.value

    outcomes = {bits: holds(bits) for bits in set(paths.bits)}
    arms = []
    for operations, taken in (branch.then, True), (branch.otherwise, False):
        if rows := [row for row, bits in enumerate(paths.bits) if outcomes[bits] == taken]:
            arms.append(_run(operations, paths.select(rows), budget))
    joined = np.concatenate([arm.state.arranged([]) for arm in arms])
    state = DenseState(joined, len(paths.state.order))
    return _Histories(state, [bits for arm in arms for bits in arm.bits])


def _collapse(paths: _Histories, qubit: int, bits: tuple[int, ...], name: str) -> _Histories:
    """Two paths for each one, less those that cannot happen."""
    before = paths.state.leading([qubit])
    rows, outcomes = np.nonzero((np.abs(before) ** 2).sum(axis=2) > _IMPOSSIBLE)
    after = np.zeros((len(rows), *before.shape[1:]), dtype=np.complex128)
    after[np.arange(len(rows)), outcomes if name == "measure" else 0] = before[rows, outcomes]
    mask = sum(1 << bit for bit in bits)
    written = [
        paths.bits[row] & ~mask | mask * outcome
        for row, outcome in zip(rows.tolist(), outcomes.tolist(), strict=True)
    ]
    return _Histories(DenseState(after, len(paths.state.order), paths.state.order), written)


def _opaque(fence: Fence) -> Matrix:
    """A random unitary that varies smoothly with the angles, so that rounding does not matter.

    Each angle turns about a random basis of its own. About the standard one it would be only a
    phase on a qubit that has just been measured or reset.
    """
    if len(fence.qubits) > _MAX_OPAQUE_QUBITS or fence.bits:
        raise UndecidedError(f"{fence.name} cannot be simulated")
    size = 1 << len(fence.qubits)
    rng = np.random.default_rng(list(fence.name.encode()))

    def random_unitary() -> Matrix:
        entries = rng.normal(size=(size, 2 * size)).view(np.complex128)
        return np.asarray(np.linalg.qr(entries)[0], dtype=np.complex128)

    unitary = random_unitary()
    for angle in fence.params:
        turns = radians(angle, periodic=False) * rng.uniform(-1, 1, size)
        unitary = (unitary * np.exp(1j * turns)) @ random_unitary()
    return unitary
