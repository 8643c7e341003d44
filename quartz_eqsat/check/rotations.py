"""Equivalence at any width, by cancelling Pauli rotations.

One circuit followed by the inverse of the other is rewritten as Pauli rotations followed by a
Clifford. Rotations about one axis merge across those that commute with them, and a merged
rotation that is Clifford joins the Clifford. If nothing is left, the circuits are equal. This
settles whatever Clifford identities and rotation merging can reach, but not Euler angles or KAK.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain, islice

from quartz_eqsat.check.budget import Budget, Finding
from quartz_eqsat.check.clifford import CliffordGate, Tableau, dual_axis, scalar_phase
from quartz_eqsat.check.commuting import as_clifford
from quartz_eqsat.check.primitives import primitives
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.errors import UndecidedError

_METHOD = "cancellation of Pauli rotations"
_MAX_QUBITS = 4096
_MAX_STEPS = 1_500_000
_MAX_AXIS_BITS = 1 << 29
_SECONDS_PER_STEP = 1e-6
_SECONDS_PER_COMMUTATION = 1e-7
_BATCH = 256
_QUARTER_TURN, _EIGHTH_TURN = math.pi / 2, math.pi / 4


def cancel_rotations(
    a: Sequence[Gate],
    b: Sequence[Gate],
    width: int,
    tolerance: float,
    budget: Budget,
    find_phase: bool,
) -> Finding:
    """Raises UndecidedError if what is left shows nothing either way."""
    if width > _MAX_QUBITS:
        raise UndecidedError(f"{width} qubits are too many for {_METHOD}")
    budget.require((len(a) + len(b)) * _SECONDS_PER_STEP, _METHOD)
    frame, pending = Tableau(width), _Rotations(width)
    word: list[CliffordGate] = []
    phases: list[float] = []
    rounding = 0.0
    steps = chain(primitives(a), primitives(b, inverse=True))
    while batch := list(islice(steps, _BATCH)):
        budget.spend(len(batch) * _SECONDS_PER_STEP + pending.take_seconds(), _METHOD)
        if len(word) + len(phases) > _MAX_STEPS or 2 * width * len(pending) > _MAX_AXIS_BITS:
            raise UndecidedError(f"the circuits are too long for {_METHOD}")
        for kind, qubit, argument, angle in batch:
            if kind == "phase":
                phases.append(angle)
                continue
            if kind == "p":
                argument = round(angle / _QUARTER_TURN)
                if abs(angle - argument * _QUARTER_TURN) > tolerance / 64:
                    axis, sign = frame.z_axis(qubit)
                    phases.append(angle / 2)
                    angle += sign * pending.pop(axis)
                    argument = round(angle / _QUARTER_TURN)
                    if abs(angle - argument * _QUARTER_TURN) > tolerance / 64:
                        # Whole turns come off, so that rounding does not grow with the sum.
                        turns = round(angle / math.tau)
                        phases.append(math.pi * (turns % 2))
                        pending.push(axis, sign * (angle - turns * math.tau))
                        continue
                    phases.append(-angle / 2)
                rounding += abs(angle - argument * _QUARTER_TURN) / 2
                kind = "s"
            frame.apply(kind, qubit, argument)
            word.append((kind, qubit, argument))
    if left := pending.rotations():
        eighths = [(axis, round(angle / _EIGHTH_TURN)) for axis, angle in left]
        offset = sum(abs(math.remainder(angle, _EIGHTH_TURN)) for _, angle in left) / 2
        if len(left) == 1 and offset > 2 * (tolerance + rounding):
            return Finding(False, _METHOD)  # No Clifford undoes one rotation that is not Clifford.
        if (rounding := rounding + offset) > tolerance:
            raise UndecidedError(f"{len(left)} Pauli rotations do not cancel")
        if (clifford := as_clifford(eighths, width, budget)) is None:
            return Finding(False, _METHOD)
        word, frame = clifford[0] + word, Tableau(width)
        phases.append(clifford[1])
        budget.spend(len(word) * _SECONDS_PER_STEP, _METHOD)
        for gate in word:
            frame.apply(*gate)
    if not frame.is_identity():
        return Finding(False, _METHOD)
    if rounding > tolerance:
        raise UndecidedError(f"too much rounding builds up in {_METHOD}")
    scalar = scalar_phase(word, width, budget) if find_phase else None
    phase = None if scalar is None else math.fsum(phases) + scalar * _EIGHTH_TURN
    return Finding(True, _METHOD, phase)


class _Rotations:
    """Pauli rotations in order. An axis is its X bits, then its Z bits from bit `width` up."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._axes: dict[int, int] = {}  # By serial number, oldest first.
        self._by_axis: dict[int, list[float]] = {}
        self._serial = 0
        self._commutations = 0

    def __len__(self) -> int:
        return len(self._axes)

    def push(self, axis: int, angle: float) -> None:
        self._serial += 1
        self._axes[self._serial] = axis
        self._by_axis.setdefault(axis, []).append(angle)

    def pop(self, axis: int) -> float:
        """Remove the rotations about `axis` that commute to the end, and add up their angles."""
        same = self._by_axis.get(axis)
        if not same:
            return 0.0
        dual, total, found = dual_axis(axis, self._width), 0.0, []
        for serial, other in reversed(self._axes.items()):
            self._commutations += 1
            if (other & dual).bit_count() & 1:
                break
            if other == axis:
                found.append(serial)
                total += same.pop()
                if not same:
                    del self._by_axis[axis]
                    break
        for serial in found:
            del self._axes[serial]
        return total

    def rotations(self) -> list[tuple[int, float]]:
        """Axes and angles, in no particular order."""
        return [(axis, angle) for axis, same in self._by_axis.items() for angle in same]

    def take_seconds(self) -> float:
        """The estimated cost of the searches since the last call."""
        count, self._commutations = self._commutations, 0
        return count * _SECONDS_PER_COMMUTATION
