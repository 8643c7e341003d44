"""Whether some gates are a multi-controlled x, on every state of every wire that they touch.

A few wires are simulated. On more, all basis states are followed at once by a sum over paths, which
asks that the control of each cx be in a basis state. The known constructions all keep to that.
"""

from __future__ import annotations

import cmath
import math
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from quartz_eqsat.check.budget import Budget
from quartz_eqsat.check.diagrams import Diagrams, Function
from quartz_eqsat.check.primitives import primitives
from quartz_eqsat.check.statevector import DenseState, fuse, random_state
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.wires import renumbered
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import UndecidedError

MOST_SIMULATED = 10
_MOST_SECONDS, _SECONDS_PER_GATE = 2.0, 1e-3  # What a sum over paths may take, as estimated.
_DIGITS = 16  # The binary digits that an angle keeps, as a multiple of pi.


def controlled_not_phase(gates: Sequence[Gate], wires: Sequence[int]) -> Angle | None:
    """The phase for which the gates are `exp(i phase)` times an x on the last wire under the rest.

    None if they differ beyond rounding, or are too wide to simulate and do not reduce. Raises
    UndecidedError if the work is too much. The gates must be standard, and without symbols.
    """
    order = dict.fromkeys([*wires, *(wire for gate in gates for wire in gate.qubits)])
    shape = tuple(renumbered(gates, {wire: index for index, wire in enumerate(order)}))
    phase = _phase(shape, len(wires) - 1, len(order))
    if isinstance(phase, str):
        raise UndecidedError(phase)
    return phase


@lru_cache(maxsize=256)
def _phase(gates: tuple[Gate, ...], target: int, width: int) -> Angle | str | None:
    """The controls are the wires before the target. A string says why it is undecided."""
    tolerance = 2e-12 + 1e-14 * len(gates)
    try:
        phase = (_summed if width > MOST_SIMULATED else _simulated)(gates, target, width, tolerance)
    except UndecidedError as reason:
        return str(reason)
    except RecursionError:
        return "the decision diagram is too deep"
    if phase is None:
        return None
    exact = Angle.of_pi(round(phase / math.pi * 2**_DIGITS), 2**_DIGITS)
    return (exact if abs(float(exact) - phase) <= tolerance else Angle(rest=phase)).wrap()[0]


def _simulated(gates: Sequence[Gate], target: int, width: int, tolerance: float) -> float | None:
    state = DenseState(random_state(width)[None], width)
    for block in fuse(gates):
        state.apply(block.qubits, block.matrix())
    actual, expected = state.arranged(range(target + 1))[0], random_state(width)
    actual[[-2, -1]] = actual[[-1, -2]]
    phase = cmath.phase(np.vdot(expected, actual))
    error = np.linalg.norm(actual.ravel() - cmath.exp(1j * phase) * expected)
    return phase if error <= tolerance else None


def _summed(gates: Sequence[Gate], target: int, width: int, tolerance: float) -> float | None:
    """Between two h on the target, the gates must only negate the states with all its wires 1."""
    bits = width + _DIGITS
    budget = Budget(Deadline(), min(_MOST_SECONDS, _SECONDS_PER_GATE * (len(gates) + width)))
    diagrams = Diagrams(pi := 1 << bits, budget)
    # Products grow from the first control, and in this order each step adds one node.
    order = [*range(target, -1, -1), *range(target + 1, width)]
    inputs = [diagrams.branch(bit, (0, 0), (pi, 0)) for bit in order]
    paths, hadamard, phases = _DiagramPaths(diagrams, inputs), Gate("h", (target,)), list[float]()
    for kind, wire, other, angle in primitives([hadamard, *gates, hadamard]):
        if kind == "phase":
            phases.append(angle)
        elif kind == "p":
            fraction, exponent = math.frexp(angle / math.pi)
            steps = round(fraction * 2**_DIGITS) << bits + max(exponent, -bits) >> _DIGITS
            tolerance -= abs(angle - steps / pi * math.pi)
            paths.turn(wire, steps)
        elif kind == "h":
            paths.hadamard(wire)
        elif kind == "x":
            paths.values[wire] = diagrams.add(paths.values[wire], (pi, 0))
        else:
            paths.values[other] = diagrams.add(paths.values[other], paths.values[wire])
        if tolerance < 0 or (kind == "cx" and paths.open[wire]):
            return None
    if any(paths.open) or paths.values != inputs:
        return None
    total = pi, 0
    for value in inputs[: target + 1]:
        total = diagrams.where(value, total)
    for value, steps in paths.turns.items():
        total = diagrams.add(total, diagrams.where(value, (steps, 0)))
    return None if total[1] else math.fsum([total[0] / pi * math.pi, *phases])


class _DiagramPaths:
    """A wire holds its Boolean value, plus the variable y of its last open Hadamard if it has one.

    `open` has for each such y the phase that applies where y is 1, but for the sign that joins it
    to the y before. `turns` has the other phases, each under the value where it applies.
    """

    def __init__(self, diagrams: Diagrams, inputs: Sequence[Function]) -> None:
        self._diagrams, self.values = diagrams, list(inputs)
        self.open: list[list[Function]] = [[] for _ in inputs]
        self.turns: Counter[Function] = Counter()

    def turn(self, wire: int, angle: int) -> None:
        """As numbers, `value xor y` is `value + y - 2 y value`."""
        add, value = self._diagrams.add, self.values[wire]
        self.turns[value] += angle
        if stack := self.open[wire]:
            change = add((angle, 0), self._diagrams.where(value, (-2 * angle, 0)))
            stack[-1] = add(stack[-1], change)

    def hadamard(self, wire: int) -> None:
        """If y has only a sign, the sum over y forces the output. Otherwise a new y is opened."""
        diagrams, value, stack = self._diagrams, self.values[wire], self.open[wire]
        if not stack or not diagrams.is_boolean(stack[-1]):
            stack.append(value)
            self.values[wire] = 0, 0
            return
        self.values[wire] = forced = stack.pop()
        self.turns[diagrams.where(value, forced)] += diagrams.pi
        if stack:
            stack[-1] = diagrams.add(stack[-1], value)
