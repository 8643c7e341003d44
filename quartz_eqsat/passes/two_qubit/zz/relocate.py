"""Move each rz to where its parity is held and the target set charges least for it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from quartz_eqsat.algebra.clifford_group import IDENTITY, INVERSE, QUARTER_TURNS, SOURCE, TIMES, Z
from quartz_eqsat.algebra.parities import Parities, signed
from quartz_eqsat.circuit.angle import ZERO, Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.wires import wires_in
from quartz_eqsat.passes.two_qubit.zz.tables import Entangler, GateTables, Local

_WALL = -1
_MOVING = 1e-3  # The price of leaving a place that the rotation already has.


@dataclass(slots=True)
class _CliffordRun:
    """A wire's Clifford gates since the cx operand (or wall) `left`, and the places among them.

    A place is (index of the gate that it precedes, signed parity, the Clifford element so far).
    """

    left: int = _WALL
    clifford: int = IDENTITY
    places: list[tuple[int, int, int]] = field(default_factory=list)


def relocate_rotations(gates: Sequence[Gate], tables: GateTables) -> list[Gate]:
    """The same matrix on {h, x, rz, cx}, with one rz for each parity."""
    wires = wires_in(gates)
    held = Parities(wires)
    runs = {wire: _CliffordRun() for wire in wires}
    totals: dict[int, Angle] = {}
    best: dict[int, tuple[float, int, int, int]] = {}
    prices: dict[tuple[int, int, int, int], float] = {}

    def close(wire: int, right: int) -> None:
        run = runs[wire]
        for index, parity, before in run.places:
            key = run.left, SOURCE[before][Z], run.clifford, right
            if key not in prices:
                prices[key] = _extra_price(*key, tables)
            stays = index < len(gates) and gates[index].name == "rz"
            option = prices[key] + (0 if stays else _MOVING), index, wire, parity & 1
            best[parity >> 1] = min(option, best.get(parity >> 1, option))
        runs[wire] = _CliffordRun(right)

    for index, (name, qubits, params) in enumerate(gates):
        for wire in qubits:
            runs[wire].places.append((index, held[wire], runs[wire].clifford))
        if name == "rz":
            parity = held[qubits[0]]
            totals[parity >> 1] = totals.get(parity >> 1, ZERO) + signed(params[0], parity)
        elif name == "cx":
            close(qubits[0], 0)
            close(qubits[1], 1)
        elif name in ("h", "x"):
            meaning, (wire,) = tables.meaning(name, ()), qubits
            assert isinstance(meaning, Local)
            runs[wire].clifford = TIMES[meaning.run.clifford][runs[wire].clifford]
        else:
            for wire in qubits:
                close(wire, _WALL)
        held.apply(gates[index])
    for wire in wires:
        runs[wire].places.append((len(gates), held[wire], runs[wire].clifford))
        close(wire, _WALL)

    placed: list[list[Gate]] = [[] for _ in range(len(gates) + 1)]
    for parity, angle in totals.items():
        _, index, wire, negated = best[parity]
        if angle:
            placed[index].append(Gate("rz", (wire,), (-angle if negated else angle,)))
    for index, gate in enumerate(gates):
        if gate.name != "rz":
            placed[index].append(gate)
    return [gate for group in placed for gate in group]


def _extra_price(left: int, axis: int, element: int, right: int, tables: GateTables) -> float:
    """What a turn adds to the price of a Clifford run, once both sides are the set's entangler."""
    cx, link = tables.meaning("cx", ()), tables.links.one_way
    assert isinstance(cx, Entangler) and link
    native = link.choices[0].frame
    rows, columns = [IDENTITY], [IDENTITY]
    spins = QUARTER_TURNS[Z][:4]
    if left != _WALL:
        undo = INVERSE[cx.frame.after[left]]
        rows = [TIMES[undo][TIMES[spin][native.after[left]]] >> 1 for spin in spins]
    if right != _WALL:
        undo = INVERSE[cx.frame.before[right]]
        columns = [TIMES[native.before[right]][TIMES[spin][undo]] >> 1 for spin in spins]
    plain, turning = (
        tables.words.prices(axes, element, False)[rows][:, columns].min() for axes in ((), (axis,))
    )
    return round(float(turning - plain), 2)
