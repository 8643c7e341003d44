"""Exact fusion of ZZ rotations on one pair of qubits, across everything that commutes with them.

A segment is a stretch of a wire on which every run keeps the Z axis, so its ZZ rotations commute.
Two of them that share a segment on both wires add up. Two `ZZ(pi/2)` that share a segment on one
wire, and are one run apart on the other, become a single rotation by that run's Euler angle.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass, field, replace
from itertools import count

from quartz_eqsat.algebra.clifford_group import (
    IMAGE,
    INVERSE,
    QUARTER_TURNS,
    SOURCE,
    TIMES,
    Z_TO,
    X,
    Y,
    Z,
)
from quartz_eqsat.algebra.parities import signed
from quartz_eqsat.algebra.runs import EMPTY, Run, keeps_z, parts
from quartz_eqsat.circuit.angle import HALF_PI, PI, ZERO
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.two_qubit.zz.circuit import ZzCircuit, ZzNode, rebuilt
from quartz_eqsat.passes.two_qubit.zz.tables import GateTables

_MOST_SWEEPS = 6


@dataclass(slots=True)
class _Segment:
    """`flips` has (node, whether Z has been negated since the start) for each node so far."""

    number: int
    previous: int | None = None  # The segment one run back, while that run can still be fused.
    flips: list[tuple[int, int]] = field(default_factory=list)

    def flip_before(self, place: int) -> int:
        return self.flips[bisect_left(self.flips, (place, 0)) - 1][1]


def fuse(circuit: ZzCircuit, tables: GateTables, deadline: Deadline) -> ZzCircuit:
    """The circuit with fewer ZZ rotations, or the same object if none fuse."""
    fused = circuit
    for _ in range(_MOST_SWEEPS):
        if deadline.expired() or not (steps := _sweep(fused, tables)):
            break
        fused = rebuilt(steps, tables, fused.phase, exact=True)
    if fused is circuit:
        return circuit
    fusions = *circuit.fusions, (circuit.nodes, fused.nodes)
    return replace(rebuilt(fused.nodes, tables, fused.phase), fusions=fusions)


def _sweep(circuit: ZzCircuit, tables: GateTables) -> list[ZzNode] | None:
    nodes = list(circuit.nodes)
    numbers = count()
    current: dict[int, _Segment] = {}
    segments: dict[int, _Segment] = {}
    latest: dict[frozenset[int], tuple[int, dict[int, int]]] = {}  # By pair of segments.
    inserted: dict[int, list[ZzNode]] = {}
    changed = False
    for place, node in enumerate(circuit.nodes):
        if node.angle is None:
            for qubit in node.qubits:
                current.pop(qubit, None)
            continue
        flips = {}
        for qubit, run in zip(node.qubits, node.runs, strict=True):
            segment = current.get(qubit)
            if segment and keeps_z(run):
                flips[qubit] = segment.flips[-1][1] ^ (IMAGE[run.clifford][Z] & 1)
            else:
                segment = _Segment(next(numbers), segment.number if segment else None)
                current[qubit] = segments[segment.number] = segment
                flips[qubit] = 0
            segment.flips.append((place, flips[qubit]))
        pair = frozenset(current[qubit].number for qubit in node.qubits)
        if pair in latest:
            earlier, its_flips = latest[pair]
            angle = nodes[earlier].angle
            assert angle is not None
            total = node.angle + signed(angle, sum(flips.values()) + sum(its_flips.values()))
            if tables.links.general or total.is_multiple_of_pi_over(2):
                nodes[earlier] = replace(nodes[earlier], angle=ZERO)
                nodes[place], changed = replace(node, angle=total), True
        elif node.angle == HALF_PI:
            for steady, turning in node.qubits, node.qubits[::-1]:
                side, across = current[steady], current[turning]
                if across.previous is None:
                    continue
                key = frozenset((side.number, across.previous))
                if key not in latest or nodes[latest[key][0]].angle != HALF_PI:
                    continue
                earlier, its_flips = latest[key]
                middle, last = across.flips[0][0], segments[across.previous].flips[-1]
                operand = nodes[middle].qubits.index(turning)
                run = nodes[middle].runs[operand]
                inner = parts(run)[1]
                adjacent = middle == place and last[0] == earlier
                if inner and (len(inner) > 1 or not adjacent or not tables.links.general):
                    continue
                there = side.flip_before(middle)
                first = its_flips[steady] ^ there ^ its_flips[turning] ^ last[1]
                second = flips[steady] ^ there ^ flips[turning]
                inserted.setdefault(middle, []).extend(
                    _bridge((steady, turning), run, first, second)
                )
                runs = list(nodes[middle].runs)
                runs[operand] = EMPTY
                nodes[middle] = replace(nodes[middle], runs=runs)
                for gone in earlier, place:
                    nodes[gone] = replace(nodes[gone], angle=ZERO)
                across.previous, changed = None, True
                break
        latest[pair] = place, flips
    if not changed:
        return None
    return [step for place, node in enumerate(nodes) for step in (*inserted.get(place, ()), node)]


def _bridge(qubits: tuple[int, int], run: Run, first: int, second: int) -> list[ZzNode]:
    """`ZZ(+-pi/2)`, the run on the second qubit, and `ZZ(+-pi/2)`; 1 is the negative sign."""
    head, inner, tail = parts(run)
    axis, angle = inner[0] if inner else (X if SOURCE[run.clifford][Z] >= Y else Y, ZERO)
    rest = run.clifford
    if SOURCE[rest][Z] < Z:
        rest, angle = TIMES[rest][QUARTER_TURNS[axis][-1]], angle + HALF_PI
    second ^= IMAGE[rest][Z] & 1
    basis = Z_TO[IMAGE[QUARTER_TURNS[Z][1 if first else -1]][axis]]
    leftover = signed(PI, first) if first == second else ZERO
    last = tuple((IMAGE[run.clifford][tail_axis], turn) for tail_axis, turn in tail)
    return [
        ZzNode(qubits, [EMPTY, Run(INVERSE[basis], head)], angle),
        ZzNode(qubits, [EMPTY, Run(basis)], leftover),
        ZzNode(qubits[1:], [Run(rest)]),
        ZzNode(qubits[1:], [Run(turns=last)]),
    ]
