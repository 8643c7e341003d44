"""`p`, `rz` and `x` under any number of controls: exact, with no extra qubits, in O(n^2) gates.

In each function the last wire is the target and the others are controls.
"""

from __future__ import annotations

from types import MappingProxyType

from quartz_eqsat.circuit.angle import HALF_PI, PI, QUARTER_PI, Angle
from quartz_eqsat.circuit.gates import Gate

_NOTS = ("x", "cx", "ccx", "c3x", "c4x")
_NAMED = MappingProxyType(
    {(PI, 1): "z", (PI, 2): "cz", (PI, 3): "ccz", (HALF_PI, 1): "s", (-HALF_PI, 1): "sdg"}
    | {(QUARTER_PI, 1): "t", (-QUARTER_PI, 1): "tdg"}
)


def controlled_not(wires: tuple[int, ...]) -> list[Gate]:
    """`x` under the controls."""
    if len(wires) <= len(_NOTS):
        return [Gate(_NOTS[len(wires) - 1], wires)]
    return [Gate("h", wires[-1:]), *controlled_phase(PI, wires), Gate("h", wires[-1:])]


def controlled_phase(angle: Angle, wires: tuple[int, ...]) -> list[Gate]:
    """Multiply by `exp(i angle)` when all the wires are 1."""
    if not angle.rest:
        angle = angle.wrap()[0]
    if not angle:
        return []
    if name := _NAMED.get((angle, len(wires))):
        return [Gate(name, wires)]
    if angle == PI and len(wires) <= len(_NOTS):
        return [Gate("h", wires[-1:]), *controlled_not(wires), Gate("h", wires[-1:])]
    gates = []
    while len(wires) > 2:  # p(a) is rz(a) times a phase of a/2, which falls on the controls.
        gates += controlled_rz(angle, wires)
        angle, wires = angle / 2, wires[:-1]
    return [*gates, Gate("p" if len(wires) == 1 else "cp", wires, (angle,))]


def controlled_rz(angle: Angle, wires: tuple[int, ...]) -> list[Gate]:
    if not angle:
        return []
    if len(wires) <= 2:
        return [Gate("rz" if len(wires) == 1 else "crz", wires, (angle,))]
    # The quarter turns add up if both halves of the controls flip the target, and else cancel.
    middle = len(wires) // 2
    first, second, target = wires[:middle], wires[middle:-1], wires[-1:]
    return 2 * [
        *_borrowing_not(first, second, target[0]),
        Gate("rz", target, (-angle / 4,)),
        *_borrowing_not(second, first, target[0]),
        Gate("rz", target, (angle / 4,)),
    ]


def _borrowing_not(controls: tuple[int, ...], spare: tuple[int, ...], target: int) -> list[Gate]:
    """A ladder of Toffolis through `len(controls) - 2` spare wires, which it leaves as found."""
    if len(controls) <= 2:
        return controlled_not((*controls, target))
    chain = (*spare[: len(controls) - 2], target)
    rungs = [Gate("ccx", (c, chain[i], chain[i + 1])) for i, c in enumerate(controls[2:])]
    return 2 * [*reversed(rungs), Gate("ccx", (*controls[:2], chain[0])), *rungs[:-1]]
