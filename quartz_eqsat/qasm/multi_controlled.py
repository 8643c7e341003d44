"""Finding the multi-controlled x and z among a file's own gates, by what their bodies do."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from quartz_eqsat.check.controlled import MOST_SIMULATED, controlled_not_phase
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.circuit import Operation
from quartz_eqsat.circuit.controls import DefinedNot
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.circuit.wires import renumbered
from quartz_eqsat.errors import UndecidedError

_MOST_GATES = 20_000
_MOST_INEXACT = 300  # A longer body with an angle that is no multiple of pi is not worth a try.


def is_candidate(width: int, size: int, params: Iterable[Angle]) -> bool:
    """Whether a call of so many gates is worth a proof. Of those with angles, `mcphase(pi)` is."""
    return width > 3 and size <= _MOST_GATES and all(a.is_multiple_of_pi_over(1) for a in params)


def recognised(body: Sequence[Operation], width: int) -> list[Gate]:
    """Gates around one whole multi-controlled x that are proved to equal the body, or else none."""
    gates = [op for op in body if type(op) is Gate and op.name in STANDARD_GATES]
    if len(gates) < len(body) or not any(map(_is_fine, set(gates))):
        return []
    is_long = len(gates) > _MOST_INEXACT
    if any(angle.symbols or (angle.rest and is_long) for gate in gates for angle in gate.params):
        return []
    with suppress(UndecidedError):
        for basis, target in _guesses(gates, width):
            wires = (*range(target), *range(target + 1, width), target)
            core = [*basis[::-1], *gates, *basis]
            if (phase := controlled_not_phase(core, wires)) is not None:
                places = {wire: place for place, wire in enumerate(wires)}
                whole = DefinedNot.of(wires, renumbered(core + _global(-phase), places))
                return [*basis, whole, *basis[::-1], *_global(phase)]
    return []


def _is_fine(gate: Gate) -> bool:
    """Whether it may be outside Clifford+T, as some gate of a body with no spare qubit must be."""
    return bool(gate.params) or gate.name == "c3sqrtx"


def _global(phase: Angle) -> list[Gate]:
    """Gates for a global phase, for which OpenQASM 2 has no statement."""
    return [Gate("p", (0,), (2 * phase,)), Gate("rz", (0,), (-2 * phase,))] if phase else []


def _guesses(gates: Sequence[Gate], width: int) -> Iterator[tuple[list[Gate], int]]:
    """A change of basis, and the target. A control that starts with an x may be an open one."""
    first = {wire: gate for gate in reversed(gates) for wire in gate.qubits}
    flips, last = sorted(gate for gate in first.values() if gate.name == "x"), width - 1
    for basis in (flips, []) if flips else (flips,):
        yield basis, last
        yield [*basis, Gate("h", (last,))], last
        for target in range(last if width <= MOST_SIMULATED else 1):
            yield basis, target
