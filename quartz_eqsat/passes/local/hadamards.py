"""Hadamard-free blocks: making them large, and finding them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable

from quartz_eqsat.circuit.angle import HALF_PI, PI, QUARTER_PI
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate

IN_BLOCK = frozenset(("x", "rz", "cx", "ccz"))


def remove_hadamards(body: Body) -> Body:
    """Cancel the h at both ends of each piece of wire that holds only x and cx.

    On such a piece an x becomes a z, and a cx onto it becomes a cz. A cx from it is reversed,
    which needs the target's piece to be turned as well.
    """
    piece = list(range(body.num_wires))
    hadamards = [0] * body.num_wires  # How many of each piece's two ends are an h.
    fixed: set[int] = set()
    targets: defaultdict[int, list[int]] = defaultdict(list)
    controls: defaultdict[int, list[int]] = defaultdict(list)
    for name, wires, _ in body.gates:
        if name == "cx":
            targets[piece[wires[0]]].append(piece[wires[1]])
            controls[piece[wires[1]]].append(piece[wires[0]])
        elif name in ("rz", "ccz"):
            fixed.update([piece[wire] for wire in wires])
        elif name != "x":
            for wire in wires:
                hadamards[piece[wire]] += name == "h"
                piece[wire] = len(hadamards)
                hadamards.append(int(name == "h"))
    fixed = _reach(fixed.union(p for p, count in enumerate(hadamards) if not count), controls)
    turned = _reach((p for p, n in enumerate(hadamards) if n == 2 and p not in fixed), targets)
    return _turn(body, turned) if turned else body


def _reach(starts: Iterable[int], edges: defaultdict[int, list[int]]) -> set[int]:
    seen = set(starts)
    stack = list(seen)
    while stack:
        for node in edges.get(stack.pop(), ()):
            if node not in seen:
                seen.add(node)
                stack.append(node)
    return seen


def _turn(body: Body, turned: set[int]) -> Body:
    """Conjugate these pieces by h. They are numbered as `remove_hadamards` meets them."""
    count, phase = body.num_wires, body.phase
    inside = [wire in turned for wire in range(count)]
    gates: list[Gate] = []

    def add_hadamards(wires: Iterable[int]) -> None:
        gates.extend(Gate("h", (wire,)) for wire in wires if inside[wire])

    add_hadamards(range(count))
    for gate in body.gates:
        name, wires, _ = gate
        if name == "h":
            if inside[wires[0]] == (count in turned):
                gates.append(gate)
            inside[wires[0]], count = count in turned, count + 1
        elif name not in IN_BLOCK:
            add_hadamards(wires)
            gates.append(gate)
            for wire in wires:
                inside[wire], count = count in turned, count + 1
            add_hadamards(wires)
        elif not inside[wires[-1]]:
            gates.append(gate)
        elif name == "x":
            gates.append(Gate("rz", wires, (PI,)))
            phase += HALF_PI
        elif inside[wires[0]]:
            gates.append(Gate("cx", wires[::-1]))
        else:
            gates += [Gate("rz", (wire,), (HALF_PI,)) for wire in wires]
            gates += [gate, Gate("rz", wires[1:], (-HALF_PI,)), gate]
            phase += QUARTER_PI
    add_hadamards(range(body.num_wires))
    return Body(gates, body.num_wires, phase)


def split_blocks(
    gates: Iterable[Gate], num_wires: int, inside: Container[str] = IN_BLOCK, late: bool = False
) -> list[list[Gate]]:
    """The gates in an equivalent order, as connected blocks of gates `inside` and single others.

    Each gate joins the earliest block that it can. If `late`, the first block waits for the other
    gates that can go before it.
    """
    depth = [int(late)] * num_wires
    layers: defaultdict[int, list[Gate]] = defaultdict(list)
    for gate in gates:
        level = max([depth[wire] for wire in gate.qubits], default=0)
        if level % 2 == (gate.name in inside):
            level += 1
        layers[level].append(gate)
        for wire in gate.qubits:
            depth[wire] = level
    blocks: list[list[Gate]] = []
    for level, layer in sorted(layers.items()):
        blocks += [[gate] for gate in layer] if level % 2 else _components(layer)
    return blocks


def _components(gates: list[Gate]) -> list[list[Gate]]:
    parent: dict[int, int] = {}

    def root(wire: int) -> int:
        while (above := parent.setdefault(wire, wire)) != wire:
            parent[wire] = wire = parent[above]
        return wire

    for gate in gates:
        for wire in gate.qubits[1:]:
            parent[root(wire)] = root(gate.qubits[0])
    groups: defaultdict[int, list[Gate]] = defaultdict(list)
    for gate in gates:
        groups[root(gate.qubits[0])].append(gate)
    return list(groups.values())
