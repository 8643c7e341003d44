"""A window's alternative, restated as what it does to parities and their rotations.

A window's *variables* are the constant 1, the parity that enters on each of its wires, and the
parity that leaves each of its h gates, in that order. Every parity inside the window is an xor
of variables, written here as a bit mask or as a tuple of their indices.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count, permutations

from quartz_eqsat.algebra.gf2 import ones
from quartz_eqsat.algebra.parities import Parities, unit_labels
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.egraph.angles import STEPS_IN_PI, AngleCode
from quartz_eqsat.egraph.parities import CX, NAMES
from quartz_eqsat.egraph.program import CodedGate
from quartz_eqsat.egraph.saturation import Window

WINDOW_CODE = AngleCode()
ANY_ANGLE = 4

# An angle inside a window: steps of pi, and (index of a pinned angle, coefficient) pairs.
Amount = tuple[int, tuple[tuple[int, int], ...]]


@dataclass(slots=True)
class ParityMove:
    """`gates` are (kind, control, target, parity that an h gives) on the window's wires.

    `gates` is None where the h gates change so much that the parities after the window do not
    carry over. `extra` is the change in cost apart from `shifts`, which add an angle to the
    rotation on a parity. `phase`, in steps of pi, is None until the move has been checked.
    """

    window: Window
    path: Window
    gates: list[tuple[int, int, int, tuple[int, ...]]] | None
    shifts: list[tuple[tuple[int, ...], Amount]]
    extra: float
    phase: int | None = None


def window_of(key: tuple[int, ...]) -> Window:
    """Each item of a key is `kind << 9 | control << 6 | target << 3 | pinned`.

    `pinned` is the rotation after the gate: none, 1 to 3 quarter turns, or `ANY_ANGLE`.
    """
    gates: list[CodedGate] = []
    atoms = 0
    for item in key:
        kind, control, target, pinned = item >> 9, item >> 6 & 7, item >> 3 & 7, item & 7
        gates.append((NAMES[kind], (control, target) if kind == CX else (target,), ()))
        if pinned == ANY_ANGLE:
            gates.append(("rz", (target,), (WINDOW_CODE.atom(atoms),)))
            atoms += 1
        elif pinned:
            gates.append(("rz", (target,), (WINDOW_CODE.modulus // 4 * pinned,)))
    return tuple(gates)


def amount_of(code: int) -> Amount:
    """As `AngleCode.decode` reads it: the multiple of pi is in (-pi, pi]."""
    steps, terms = WINDOW_CODE.digits(code)
    return steps - 2 * STEPS_IN_PI * (steps > STEPS_IN_PI), tuple(terms)


def make_move(window: Window, path: Window, price: Callable[[CodedGate], float]) -> ParityMove:
    width = 1 + max(max(qubits) for _, qubits, _ in window)
    old_h, old_final, old_rotations = _trace(window, width, 2 << width)
    first_unknown = 2 << width + len(old_h)
    new_h, new_final, new_rotations = _trace(path, width, first_unknown)
    solved, consistent = _solve(
        [a ^ b for a, b in zip(old_final, new_final, strict=True)], first_unknown
    )
    complete = _complete(solved, old_h, new_h) if consistent else None

    extra = sum(price(g) for g in path if g[0] != "rz")
    extra -= sum(price(g) for g in window if g[0] != "rz")
    totals: dict[int, dict[int, int]] = {}  # parity -> {index of an angle, or -1 for steps: sum}
    for sign, rotations in ((-1, old_rotations), (1, new_rotations)):
        for parity, gate in rotations:
            parity = _substitute(parity, complete or solved)
            if parity >= first_unknown:  # It exists only inside the replacement.
                extra += price(gate)
                continue
            total = totals.setdefault(parity & ~1, {-1: 0})
            steps, terms = amount_of(gate[2][0])
            for index, digit in ((-1, steps), *terms):
                total[index] = total.get(index, 0) + digit * (-sign if parity & 1 else sign)
    shifts = [
        (_indices(parity), (total[-1], tuple(t for t in total.items() if t[0] >= 0 and t[1])))
        for parity, total in totals.items()
        if any(total.values())
    ]
    if complete is None:
        return ParityMove(window, path, None, shifts, extra)
    outputs = iter(new_h)
    gates = [
        (
            NAMES.index(name),
            qubits[0],
            qubits[-1],
            _indices(complete[next(outputs)]) if name == "h" else (),
        )
        for name, qubits, _ in path
        if name != "rz"
    ]
    return ParityMove(window, path, gates, shifts, extra)


def _trace(
    gates: Window, width: int, fresh: int
) -> tuple[list[int], list[int], list[tuple[int, CodedGate]]]:
    """The variable that each h makes, each wire's last parity, and each rotation's parity."""
    held = Parities(range(width), unit_labels())
    held.names = (fresh << index for index in count())
    made, rotations = [], []
    for gate in gates:
        name, qubits, _ = gate
        held.apply(Gate(name, qubits))
        if name == "rz":
            rotations.append((held[qubits[0]], gate))
        elif name == "h":
            made.append(held[qubits[0]])
    return made, list(held.values()), rotations


def _solve(equations: list[int], first_unknown: int) -> tuple[dict[int, int], bool]:
    """Solve `mask = 0` for the variables from `first_unknown` up, and say if all are met."""
    solved: dict[int, int] = {}
    consistent = True
    for equation in equations:
        equation = _substitute(equation, solved)
        if equation >= first_unknown:
            unknown = 1 << equation.bit_length() - 1
            found = {unknown: equation ^ unknown}
            solved = {name: _substitute(value, found) for name, value in solved.items()} | found
        elif equation:
            consistent = False
    return solved, consistent


def _complete(solved: dict[int, int], old_h: list[int], new_h: list[int]) -> dict[int, int] | None:
    """Give the unsolved h outputs values that make the new outputs a basis for the old."""
    if len(old_h) != len(new_h):
        return None
    free = [unknown for unknown in new_h if unknown not in solved]
    for values in permutations(old_h, len(free)):
        chosen = dict(zip(free, values, strict=True))
        complete = {name: _substitute(value, chosen) for name, value in solved.items()} | chosen
        if not old_h or len(_solve(list(complete.values()), old_h[0])[0]) == len(old_h):
            return complete
    return None


def _substitute(mask: int, values: dict[int, int]) -> int:
    for variable, value in values.items():
        if mask & variable:
            mask ^= variable ^ value
    return mask


def _indices(mask: int) -> tuple[int, ...]:
    return tuple(ones(mask))
