"""A run of one-qubit gates as rotations about Pauli axes followed by a Clifford gate.

The algebra is exact, so it holds for symbols too. Only `of_quaternion` works in floating point.
"""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from quartz_eqsat.algebra import clifford_group as clifford
from quartz_eqsat.algebra.clifford_group import QUARTER_TURNS, SOURCE, TIMES, Quaternion, X, Z
from quartz_eqsat.circuit.angle import ZERO, Angle
from quartz_eqsat.circuit.gates import Matrix
from quartz_eqsat.errors import CheckError

NOISE = 1e-13  # A computed angle this close to a multiple of pi/4 is that multiple.
_TINY = 1e-11
_RESIDUE_BITS = 62
_EIGHTH = math.pi / 4

Turn = tuple[int, Angle]


class Run(NamedTuple):
    """The rotations in `turns`, first to last, then the Clifford element.

    No turn is Clifford, neighbouring turns have different axes, and an exact angle lies in
    (-pi/4, pi/4]. The matrix has determinant 1; callers keep the phase.
    """

    clifford: int = clifford.IDENTITY
    turns: tuple[Turn, ...] = ()


EMPTY = Run()


def is_delicate(angle: Angle) -> bool:
    """Whether floating-point resynthesis would lose the angle: it is symbolic or tiny."""
    return bool(angle.symbols) or abs(angle.num / angle.den * math.pi + angle.rest) < _TINY


def denoised(angle: Angle) -> Angle:
    """The multiple of pi/4 that the angle misses only by rounding, or else the angle itself.

    What is left when two ordinary floats cancel has few significant bits. A tiny angle that
    somebody wrote has many, and stays.
    """
    num, den, rest, symbols = angle
    if not rest or symbols or abs(rest) > 64 or abs(num) > 64 * den:
        return angle
    if abs(rest) < _TINY and not math.ldexp(rest, _RESIDUE_BITS).is_integer():
        return angle
    value = num / den * math.pi + rest
    eighths = round(value / _EIGHTH)
    return Angle.of_pi(eighths, 4) if abs(value - eighths * _EIGHTH) <= NOISE else angle


def split(angle: Angle) -> tuple[int, Angle]:
    """The angle as a number of quarter turns and a remainder, which is zero if it is Clifford."""
    num, den, rest, symbols = denoised(angle) if angle.rest else angle
    quarters = (4 * num + den - 1) // (2 * den)
    if den <= 2 and not rest and not symbols:
        return quarters, ZERO
    if not quarters:
        return 0, Angle(num, den, rest, symbols)
    num, den, _, _ = Angle.of_pi(2 * num - quarters * den, 2 * den)
    return quarters, Angle(num, den, rest, symbols)


def turned(run: Run, axis: int, angle: Angle) -> Run:
    """The run, then a rotation."""
    element, turns = run
    axis = SOURCE[element][axis]
    if turns and turns[-1][0] | 1 == axis | 1:
        last_axis, last = turns[-1]
        angle = last + angle if last_axis == axis else last - angle
        axis, turns = last_axis, turns[:-1]
    quarters, remainder = split(angle)
    if remainder:
        turns += ((axis, remainder),)
    return Run(TIMES[element][QUARTER_TURNS[axis][quarters & 7]], turns)


def joined(first: Run, second: Run) -> Run:
    """One run, then the other."""
    for axis, angle in second.turns:
        first = turned(first, axis, angle)
    return Run(TIMES[second.clifford][first.clifford], first.turns)


def framed(before: int, run: Run, after: int) -> Run:
    """The run between two Clifford elements."""
    source = SOURCE[before]
    turns = run.turns and tuple([(source[axis], angle) for axis, angle in run.turns])
    return Run(TIMES[after][TIMES[run.clifford][before]], turns)


def parts(run: Run) -> tuple[tuple[Turn, ...], tuple[Turn, ...], tuple[Turn, ...]]:
    """The turn about Z at the start, the inner turns, and the turn about Z at the end."""
    turns = run.turns
    if not turns:
        return (), (), ()
    start = int(turns[0][0] >= Z)
    end = len(turns) - (len(turns) > start and turns[-1][0] | 1 == SOURCE[run.clifford][Z] | 1)
    return turns[:start], turns[start:end], turns[end:]


def keeps_z(run: Run) -> bool:
    """Whether the matrix is diagonal or antidiagonal."""
    turns = run.turns
    return SOURCE[run.clifford][Z] >= Z and (not turns or (len(turns) == 1 and turns[0][0] >= Z))


def quaternion_of(run: Run) -> Quaternion:
    total: Quaternion = (1.0, 0.0, 0.0, 0.0)
    for axis, angle in run.turns:
        angle, odd = angle.wrap()
        total = clifford.product(clifford.rotation(axis, float(angle)), total)
        if odd:
            total = clifford.product((-1.0, 0.0, 0.0, 0.0), total)
    return clifford.product(clifford.QUATERNIONS[run.clifford], total)


def snapped(radians: float) -> Angle:
    """A computed angle; exact if it is a multiple of pi/4."""
    eighths = round(radians / _EIGHTH)
    if abs(radians - eighths * _EIGHTH) <= NOISE:
        return Angle.of_pi(eighths, 4)
    return Angle(0, 1, radians)


def of_quaternion(quaternion: Quaternion) -> Run:
    """Euler angles about Z, X and Z, checked against the quaternion."""
    w, x, y, z = quaternion
    cos, sin = math.hypot(w, z), math.hypot(x, y)
    mean, spread = math.atan2(z, w), math.atan2(y, x)
    first, last = mean - spread, mean + spread
    # Near a pole only the sum or the difference is well defined, and the slack can make one
    # angle exact.
    slack, follow = 2 * min(cos, sin), -1 if sin < cos else 1
    for step in 2 * _EIGHTH, _EIGHTH:
        shifts = (-math.remainder(first, step), -follow * math.remainder(last, step))
        shift = min(shifts, key=abs)
        if abs(shift) * slack <= NOISE:
            first, last = first + shift, last + follow * shift
            break
    run = EMPTY
    for axis, radians in (Z, first), (X, 2 * math.atan2(sin, cos)), (Z, last):
        run = turned(run, axis, snapped(radians))
    if math.dist(quaternion_of(run), quaternion) > 10 * NOISE:
        raise CheckError(f"the Euler angles of {quaternion} do not reproduce it")
    return run


def of_matrix(matrix: Matrix) -> tuple[Run, Angle]:
    """A run and a phase for a 2 by 2 unitary."""
    a, b, c, d = matrix.ravel().tolist()
    phase = cmath.phase(a * d - b * c) / 2
    undo = cmath.exp(-1j * phase)
    even, odd = (a * undo).conjugate() + d * undo, c * undo - (b * undo).conjugate()
    norm = math.hypot(abs(even), abs(odd))
    run = of_quaternion((even.real / norm, -odd.imag / norm, odd.real / norm, even.imag / norm))
    return run, snapped(4 * phase) / 4


def resynthesized(run: Run) -> Run:
    """The run with at most one inner turn. The inner turns must have no symbols."""
    head, inner, tail = parts(run)
    result = joined(Run(turns=head), of_quaternion(quaternion_of(Run(run.clifford, inner))))
    for axis, angle in tail:
        result = turned(result, clifford.IMAGE[run.clifford][axis], angle)
    return result
