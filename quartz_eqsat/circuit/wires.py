"""Gate lists and their wires: renumbering, longest paths, and convex windows."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping, MutableMapping, Sequence
from functools import cache

import numpy as np

from quartz_eqsat.circuit.columns import columns_of
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.packed import Packed, coded

_COMPILED_LOOP = "quartz_eqsat.circuit.longest_path"


def wires_in(gates: Iterable[Gate]) -> list[int]:
    if isinstance(gates, Packed):
        return list(np.flatnonzero(np.bincount(columns_of(gates).wires)).tolist())
    return sorted({wire for gate in gates for wire in gate.qubits})


def renumbered(gates: Iterable[Gate], numbers: Mapping[int, int] | Sequence[int]) -> list[Gate]:
    """The gates with `numbers[wire]` for each wire. Equal gates share one object."""

    @cache
    def move(qubits: tuple[int, ...]) -> tuple[int, ...]:
        return tuple([numbers[wire] for wire in qubits])

    @cache
    def moved(gate: Gate) -> Gate:
        return Gate(gate.name, move(gate.qubits), gate.params)

    return list(map(moved, gates))


def moved_to(gates: Sequence[Gate], numbers: Mapping[int, int] | Sequence[int]) -> Sequence[Gate]:
    """As `renumbered`, but packed gates stay so."""
    if isinstance(gates, Packed):
        return coded(renumbered(gates.table, numbers), gates.codes)
    return renumbered(gates, numbers)


def compacted(gates: Sequence[Gate]) -> tuple[Sequence[Gate], list[int]]:
    """The gates on wires numbered from 0 without gaps, and those wires' old numbers."""
    wires = wires_in(gates)
    if wires and wires[-1] >= len(wires):
        gates = moved_to(gates, {wire: index for index, wire in enumerate(wires)})
    return gates, wires


def finish_times(
    gates: Iterable[Gate],
    durations: Mapping[str, float],
    times: MutableMapping[int, float] | None = None,
) -> MutableMapping[int, float]:
    """When each wire is free if every gate starts as early as it can. Advances `times` if given.

    A gate that `durations` does not name takes 1.
    """
    times = {} if times is None else times
    get, duration = times.get, durations.get
    for name, wires, _ in gates:
        if len(wires) == 1:
            times[wires[0]] = get(wires[0], 0.0) + duration(name, 1.0)
        elif len(wires) == 2:
            a, b = get(wires[0], 0.0), get(wires[1], 0.0)
            times[wires[0]] = times[wires[1]] = (a if a > b else b) + duration(name, 1.0)
        elif wires:
            end = max([get(wire, 0.0) for wire in wires]) + duration(name, 1.0)
            for wire in wires:
                times[wire] = end
    return times


def depth_of(gates: Iterable[Gate], durations: Mapping[str, float]) -> float:
    """The latest of the `finish_times`.

    A compiled loop gives the same answer faster, but never saves the time that Numba takes to
    load. So it is used only once something else has imported it, as `optimizer.loops` does.
    """
    if isinstance(gates, Packed) and _COMPILED_LOOP in sys.modules:
        from quartz_eqsat.circuit.longest_path import longest_path

        return longest_path(gates, lambda gate: durations.get(gate.name, 1.0))
    return max(finish_times(gates, durations).values(), default=0.0)


def cut_window(
    gates: Sequence[Gate], most_wires: int, most_gates: int, accepts: Callable[[Gate], bool]
) -> tuple[list[Gate], list[Gate], list[Gate]]:
    """The gates reordered as those before a window, the window, and those after it.

    The window's wires are those of the first two-qubit gate, and those that later ones join to
    them soonest. It holds only gates that `accepts` admits.
    """
    pairs = [gate.qubits for gate in gates[:most_gates] if len(gate.qubits) == 2 and accepts(gate)]
    wires = set(pairs[0] if pairs else wires_in(gates[:1]))
    while len(wires) < most_wires:
        if not (pair := next((p for p in pairs if (p[0] in wires) != (p[1] in wires)), None)):
            break
        wires.update(pair)
    before, inside, after = list[Gate](), list[Gate](), list[Gate]()
    touched, blocked = set[int](), set[int]()
    for index, gate in enumerate(gates):
        free = blocked.isdisjoint(gate.qubits)
        if free and wires.issuperset(gate.qubits) and accepts(gate):
            touched.update(gate.qubits)
            inside.append(gate)
        elif (
            free
            and not (len(gate.qubits) == 2 and accepts(gate))
            and touched.isdisjoint(gate.qubits)
        ):
            before.append(gate)
        else:
            blocked.update(gate.qubits)
            after.append(gate)
        if len(inside) == most_gates or wires <= blocked:
            after += gates[index + 1 :]
            break
    return before, inside, after
