"""Cutting a body into regions that workers can improve independently, and joining them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache

from quartz_eqsat.circuit.body import Body, Coupling
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.egraph.plain import Timing
from quartz_eqsat.optimizer.tasks import Region


def renumbered(gates: Sequence[Gate], numbers: Mapping[int, int] | Sequence[int]) -> list[Gate]:
    @cache
    def move(gate: Gate) -> Gate:
        return Gate(gate.name, tuple([numbers[wire] for wire in gate.qubits]), gate.params)

    return list(map(move, gates))


def compact(gates: Sequence[Gate], coupling: Coupling) -> tuple[Region, list[int]]:
    """The gates on just the wires that they use, and those wires' old numbers."""
    wires = sorted({wire for gate in gates for wire in gate.qubits})
    number = {wire: index for index, wire in enumerate(wires)}
    if coupling is not None:
        pairs = ((a, b) for a, b in coupling if a in number and b in number)
        coupling = frozenset((number[a], number[b]) for a, b in pairs)
    return Region(Body(renumbered(gates, number), len(wires)), coupling), wires


def timings(
    body: Body,
    bounds: Sequence[tuple[int, int]],
    wires: Sequence[list[int]],
    durations: Mapping[str, float],
) -> list[Timing]:
    """For consecutive stretches of the body: the longest paths into and out of their wires."""

    def times(
        gates: Sequence[Gate], stops: list[int], wanted: Sequence[list[int]]
    ) -> list[list[float]]:
        free, found, done = [0.0] * body.num_wires, [], 0
        for stop, asked in zip(stops, wanted, strict=True):
            for name, used, _ in gates[done:stop]:
                end = max([free[wire] for wire in used]) + durations.get(name, 1.0)
                for wire in used:
                    free[wire] = end
            found.append([free[wire] for wire in asked])
            done = stop
        return found

    heads = times(body.gates, [start for start, _ in bounds], wires)
    ends = [len(body.gates) - end for _, end in reversed(bounds)]
    tails = times(body.gates[::-1], ends, wires[::-1])[::-1]
    return [Timing(durations, *pair) for pair in zip(heads, tails, strict=True)]
