"""Equivalence at any width, for circuits with the same pattern of two-qubit blocks.

Each circuit is multiplied out into blocks in which two qubits meet only each other. The circuits
are then compared block by block. After each pair of blocks they may differ by a gate on each wire,
which is carried on to the next. This follows Euler and KAK resynthesis at any angles.
"""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from quartz_eqsat.check.budget import Budget, Finding
from quartz_eqsat.check.primitives import primitives
from quartz_eqsat.check.simulate import gate_matrix
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate, Matrix
from quartz_eqsat.errors import UndecidedError

_METHOD = "matching of two-qubit blocks"
_SECONDS_PER_GATE = 6e-6
_LOCAL = 2e-12  # A block this close to two one-qubit gates is those gates.
_SWAPPED = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])

Single = tuple[complex, complex, complex, complex]  # A 2 by 2 matrix, row by row.
_IDENTITY: Single = 1, 0, 0, 1


@dataclass(slots=True, eq=False)
class _PairMatrix:
    pair: tuple[int, int]  # In ascending order.
    matrix: Matrix
    entangles: bool  # Known not to be a product of one-qubit gates.
    dissolved: bool = False


def match_blocks(
    a: Sequence[Gate], b: Sequence[Gate], width: int, tolerance: float, budget: Budget
) -> Finding:
    """Raises UndecidedError unless the circuits are equal."""
    budget.spend((len(a) + len(b)) * _SECONDS_PER_GATE, _METHOD)
    left, right = _BlockForm(a, width), _BlockForm(b, width)
    error, phase = left.error + right.error, 0.0
    carried = [_IDENTITY] * width  # The gates of `a` so far are these, after those of `b` so far.
    waiting = [stack[::-1] for stack in right.stacks]
    for block in left.blocks:
        if block.dissolved:
            continue
        p, q = block.pair
        if not (waiting[p] and waiting[q]) or (other := waiting[p].pop()) is not waiting[q].pop():
            raise UndecidedError("the two-qubit blocks do not match")
        rest = block.matrix.dot(_kron(carried[p], carried[q])).dot(other.matrix.conj().T)
        carried[p], carried[q], residue = _factors(rest)
        error += residue
    for wire in range(width):
        s, t, u, v = (entry.conjugate() for entry in right.runs[wire])
        s, t, u, v = _product(_product(left.runs[wire], carried[wire]), (s, u, t, v))
        phase += (turn := cmath.phase(s + v))
        error += math.hypot(abs(s - (unit := cmath.rect(1, turn))), abs(t), abs(u), abs(v - unit))
    if any(waiting) or not error <= tolerance:
        raise UndecidedError("the two-qubit blocks do not match")
    return Finding(True, _METHOD, phase)


class _BlockForm:
    """A circuit as `blocks`, and then one of `runs` on each wire. `stacks` has them by wire."""

    def __init__(self, gates: Sequence[Gate], width: int) -> None:
        self.blocks: list[_PairMatrix] = []
        self.stacks: list[list[_PairMatrix]] = [[] for _ in range(width)]
        self.runs = runs = [_IDENTITY] * width
        self.error = 0.0
        singles: defaultdict[str, dict[tuple[Angle, ...], Single]] = defaultdict(dict)
        for gate in _narrow(gates):
            name, qubits, params = gate
            if len(qubits) == 2:
                self._add(gate)
                continue
            if (single := singles[name].get(params)) is None:
                s, t, u, v = gate_matrix(gate, STANDARD_GATES).ravel().tolist()
                single = singles[name][params] = s, t, u, v
            runs[qubits[0]] = _product(single, runs[qubits[0]])
        for wire in range(width):
            self._dissolve(wire)

    def _add(self, gate: Gate) -> None:
        matrix, (p, q), stacks = gate_matrix(gate, STANDARD_GATES), gate.qubits, self.stacks
        if p > q:
            matrix, p, q = matrix[_SWAPPED], q, p
        for wire in p, q:
            if not self._is_open(p, q):
                self._dissolve(wire)
        if self.runs[p] is not _IDENTITY or self.runs[q] is not _IDENTITY:
            matrix = matrix.dot(_kron(self.runs[p], self.runs[q]))
            self.runs[p] = self.runs[q] = _IDENTITY
        if self._is_open(p, q):
            block = stacks[p][-1]
            block.matrix, block.entangles = matrix.dot(block.matrix), False
        else:
            self.blocks.append(block := _PairMatrix((p, q), matrix, not gate.params))
            stacks[p].append(block)
            stacks[q].append(block)

    def _is_open(self, p: int, q: int) -> bool:
        return bool(self.stacks[p] and self.stacks[q] and self.stacks[p][-1] is self.stacks[q][-1])

    def _dissolve(self, wire: int) -> None:
        """Turn the wire's last block into runs if it is local, so that its neighbours can join."""
        if not self.stacks[wire] or (block := self.stacks[wire][-1]).entangles:
            return
        first, second, residue = _factors(block.matrix)
        block.entangles = residue > _LOCAL
        if not block.entangles:
            block.dissolved = True
            self.error += residue
            for qubit, single in zip(block.pair, (first, second), strict=True):
                self.stacks[qubit].pop()
                self.runs[qubit] = _product(self.runs[qubit], single)


def _narrow(gates: Sequence[Gate]) -> Iterator[Gate]:
    for gate in gates:
        if len(gate.qubits) <= 2:
            yield gate
            continue
        for kind, qubit, target, angle in primitives([gate]):
            if kind == "phase":  # p(2a) rz(-2a) is the phase a.
                yield Gate("p", gate.qubits[:1], (Angle(rest=2 * angle),))
                yield Gate("rz", gate.qubits[:1], (Angle(rest=-2 * angle),))
            else:
                params = (Angle(rest=angle),) if kind == "p" else ()
                yield Gate(kind, (qubit, target) if kind == "cx" else (qubit,), params)


def _product(later: Single, earlier: Single) -> Single:
    (a, b, c, d), (s, t, u, v) = later, earlier
    return a * s + b * u, a * t + b * v, c * s + d * u, c * t + d * v


def _kron(first: Single, second: Single) -> Matrix:
    (a, b, c, d), (s, t, u, v) = first, second
    top = a * s, a * t, b * s, b * t, a * u, a * v, b * u, b * v
    bottom = c * s, c * t, d * s, d * t, c * u, c * v, d * u, d * v
    return np.array(top + bottom, dtype=np.complex128).reshape(4, 4)


def _factors(matrix: Matrix) -> tuple[Single, Single, float]:
    """One-qubit gates whose product is near the matrix if any is, and how far it is."""
    rows = matrix.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    s, t, u, v = rows[abs(rows).argmax() >> 2].tolist()
    scale = math.sqrt(2) / math.hypot(abs(s), abs(t), abs(u), abs(v))
    second = s * scale, t * scale, u * scale, v * scale
    a, b, c, d = (rows.dot(np.conj(second)) / 2).tolist()
    residue = matrix - _kron((a, b, c, d), second)
    return (a, b, c, d), second, math.sqrt(np.vdot(residue, residue).real)
