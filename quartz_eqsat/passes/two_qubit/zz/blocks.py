"""KAK resynthesis of the blocks in which two qubits interact only with each other."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from quartz_eqsat.algebra.clifford_group import (
    IMAGE,
    INVERSE,
    Z_TO,
    X,
    Y,
    Z,
    matrix_of,
)
from quartz_eqsat.algebra.runs import (
    EMPTY,
    Run,
    Turn,
    is_delicate,
    joined,
    quaternion_of,
    snapped,
    turned,
)
from quartz_eqsat.check.simulate import phase_between
from quartz_eqsat.circuit.angle import HALF_PI, QUARTER_PI, Angle
from quartz_eqsat.circuit.gates import Gate, Matrix
from quartz_eqsat.circuit.phase import total_phase
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.two_qubit.kak.decompose import PERMUTATIONS, Kak, kak_of
from quartz_eqsat.passes.two_qubit.kak.entangler import kron, zz
from quartz_eqsat.passes.two_qubit.zz.circuit import ZzBuilder, ZzCircuit, ZzNode, gates_of, rebuilt
from quartz_eqsat.passes.two_qubit.zz.tables import GateTables

# A block on qubits 0 and 1: ZZ nodes, then one node that holds the two runs after them.
Block = Sequence[ZzNode]

_PAIR = (0, 1)
_CX = Gate("cx", _PAIR)
_LONGEST_BLOCK = 64


def resynthesize_blocks(circuit: ZzCircuit, tables: GateTables, deadline: Deadline) -> ZzCircuit:
    """Replace each block whose KAK form looks cheaper; the same object if there is none."""
    nodes = [replace(node, runs=list(node.runs)) for node in circuit.nodes]
    steps = [[node] for node in nodes]
    following, blocks = _find_blocks(nodes)
    known: dict[object, tuple[Kak | None, list[Block]]] = {}

    def solved(block: Block) -> tuple[Kak | None, list[Block]]:
        if (key := tuple((*node.runs, node.angle) for node in block)) not in known:
            kak = kak_of(_matrix(block))
            known[key] = kak, _candidates(kak, block, tables) if kak else []
        return known[key]

    phases = [circuit.phase]
    for places in blocks:
        if deadline.expired():
            break
        qubits = nodes[places[0]].qubits
        outside = [following[places[-1], qubit] for qubit in qubits]
        before, after = nodes[places[0]].runs, [node.runs[operand] for node, operand in outside]
        block = [ZzNode(_PAIR, [EMPTY, EMPTY], nodes[places[0]].angle)]
        for node in (nodes[place] for place in places[1:]):
            block.append(
                ZzNode(_PAIR, node.runs[:: 1 if node.qubits == qubits else -1], node.angle)
            )
        block.append(ZzNode(_PAIR, [EMPTY, EMPTY]))
        kak, candidates = solved(block)
        numeric = not any(is_delicate(angle) for run in before for _, angle in run.turns)
        if kak and kak.is_isotropic and numeric and any(run.turns for run in before):
            block[0], before = replace(block[0], runs=before), [EMPTY, EMPTY]
            candidates = solved(block)[1]
        if not candidates:
            continue
        options = [block, *candidates]
        placed = [_surrounded(option, before, after, tables) for option in options]
        estimates = [_estimate(option, tables) for option in placed]
        best = estimates.index(min(estimates))
        if estimates[best] > estimates[0] - 1e-3:
            continue
        old, new = gates_of(block), gates_of(options[best])
        if (phase := phase_between(old, new)) is None:
            continue
        hadamards = sum(g.name == "h" for g in new) - sum(g.name == "h" for g in old)
        phases.append(snapped(4 * float(phase)) / 4 + HALF_PI * hadamards)
        for place in places:
            steps[place] = []
        steps[places[0]] = [replace(node, qubits=qubits) for node in placed[best][:-1]]
        for (node, operand), run in zip(outside, placed[best][-1].runs, strict=True):
            node.runs[operand] = run
    if len(phases) == 1:
        return circuit
    result = rebuilt(itertools.chain.from_iterable(steps), tables, total_phase(phases))
    return replace(result, fusions=circuit.fusions)


def _find_blocks(
    nodes: Sequence[ZzNode],
) -> tuple[dict[tuple[int, int], tuple[ZzNode, int]], list[list[int]]]:
    """The (node, operand) that follows each (place in a block, qubit), and each block's places."""
    following: dict[tuple[int, int], tuple[ZzNode, int]] = {}
    last: dict[int, int] = {}
    block_of: dict[int, list[int]] = {}
    blocks: list[list[int]] = []
    for place, node in enumerate(nodes):
        previous = [last.get(qubit, -1) for qubit in node.qubits]
        for operand, qubit in enumerate(node.qubits):
            if previous[operand] in block_of:
                following[previous[operand], qubit] = node, operand
            last[qubit] = place
        if node.angle is None or is_delicate(node.angle):
            continue
        block = block_of.get(previous[0]) if previous[0] == previous[1] else None
        if (
            block is None
            or len(block) == _LONGEST_BLOCK
            or any(is_delicate(angle) for run in node.runs for _, angle in run.turns)
        ):
            blocks.append(block := [])
        block.append(place)
        block_of[place] = block
    return following, [block for block in blocks if len(block) > 1]


def _candidates(kak: Kak, block: Block, tables: GateTables) -> list[Block]:
    """The block's KAK forms that use only angles the goal can afford."""
    turns = _turns(block)
    may_round = tables.words.may_round(turns)
    found = []
    for candidate in _forms(kak, tables):
        new = _turns(candidate)
        exact = all(angle.is_multiple_of_pi_over(4) for _, angle in new)
        if (exact or may_round) and (tables.cost.kind != "t" or len(new) <= len(turns)):
            found.append(candidate)
    return found


def _turns(block: Block) -> list[Turn]:
    turns = [turn for node in block for run in node.runs for turn in run.turns]
    angles = [node.angle for node in block if node.angle and node.angle != HALF_PI]
    return turns + [(Z, QUARTER_PI if a.is_multiple_of_pi_over(4) else a) for a in angles]


def _forms(kak: Kak, tables: GateTables) -> Iterator[Block]:
    """A ZZ rotation for each angle, or the two- or three-cx circuit, for each order of the axes."""
    native = tables.links.has_free_angle
    local = [angle.is_multiple_of_pi_over(1) for angle in kak.angles]
    for element in PERMUTATIONS[: 1 if sum(local) > 1 else None]:
        order = [IMAGE[element][axis] >> 1 for axis in (X, Y, Z)]
        if not native and sum(local) == 1 and not local[order[1]]:
            continue
        xx, yy, zz = (kak.angles[index] for index in order)
        builder = ZzBuilder(tables)
        for qubit in _PAIR:
            builder.add_run(qubit, kak.before[qubit])
            builder.add_clifford(qubit, INVERSE[element])
        if native or sum(local) > 1:
            for axis, angle in (Z, zz), (X, xx), (Y, yy):
                _add_rotation(builder, axis, angle)
        else:
            _add_cx_circuit(builder, xx, yy, zz)
        for qubit in _PAIR:
            builder.add_clifford(qubit, element)
            builder.add_run(qubit, kak.after[qubit])
        yield [*builder.nodes, ZzNode(_PAIR, [builder.take_run(qubit) for qubit in _PAIR])]


def _add_rotation(builder: ZzBuilder, axis: int, angle: Angle) -> None:
    for qubit in _PAIR:
        builder.add_clifford(qubit, INVERSE[Z_TO[axis]])
    builder.add_zz(_PAIR, angle)
    for qubit in _PAIR:
        builder.add_clifford(qubit, Z_TO[axis])


def _add_cx_circuit(builder: ZzBuilder, xx: Angle, yy: Angle, zz: Angle) -> None:
    """Between two cx, XX and ZZ are one-qubit turns, and YY needs one more entangler."""
    builder.add_gates([_CX])
    builder.add_run(0, turned(EMPTY, X, xx))
    builder.add_run(1, turned(EMPTY, Z, zz))
    if yy.is_multiple_of_pi_over(1):
        builder.add_gates([_CX])
        _add_rotation(builder, Y, yy)
        return
    h = Gate("h", (1,))
    builder.add_gates([h, _CX, h])
    builder.add_run(0, turned(turned(EMPTY, X, -yy), Z, -HALF_PI))
    builder.add_gates([Gate("rz", (1,), (-HALF_PI,)), _CX, Gate("rz", (1,), (HALF_PI,))])


def _surrounded(
    block: Block, before: Sequence[Run], after: Sequence[Run], tables: GateTables
) -> Block:
    nodes = list(block)
    nodes[0] = replace(nodes[0], runs=list(map(tables.tidied, map(joined, before, nodes[0].runs))))
    nodes[-1] = ZzNode(_PAIR, list(map(tables.tidied, map(joined, nodes[-1].runs, after))))
    return nodes


def _estimate(block: Block, tables: GateTables) -> float:
    """The entanglers' price, and a guess at the runs' once their Z turns have found a place."""
    total = 0.0
    for node in block:
        if node.angle is not None:
            link = tables.links.of(node.angle)
            total += link.price if link else np.inf
        for run in node.runs:
            total += tables.estimate(run)
    return total


def _matrix(block: Block) -> Matrix:
    total = np.eye(4, dtype=np.complex128)
    for node in block[:-1]:
        assert node.angle is not None
        total = kron(*(matrix_of(quaternion_of(run)) for run in node.runs)) @ total
        total = zz(float(node.angle.wrap()[0])) @ total
    return total
