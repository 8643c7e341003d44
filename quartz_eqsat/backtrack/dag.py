"""A circuit as a DAG that is edited in place, with a hash that ignores the order of listing."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from quartz_eqsat.circuit.gates import Gate

_LEVEL_GAP = 1 << 20  # Room between layers, so that an insertion seldom moves other nodes.


class DagNode:
    """One gate. `links[2 * i]` is the node before it on operand i, `links[2 * i + 1]` after.

    `level` rises along every edge. `stamp` belongs to the matcher, and is infinite once the node
    has left the circuit.
    """

    __slots__ = ("gate", "level", "links", "name", "stamp", "wires")

    def __init__(self, gate: Gate) -> None:
        self.gate, self.name, self.wires = gate, gate.name, gate.qubits
        self.links: list[DagNode | None] = [None] * (2 * len(gate.qubits))
        self.level = 0
        self.stamp = 0.0


class Edit(NamedTuple):
    """Put `new` for `old`, whose gates on `wires[i]` start at position `starts[i]` of that wire."""

    wires: Sequence[int]
    starts: Sequence[int]
    old: Sequence[Gate]
    new: Sequence[Gate]

    def reversed(self) -> Edit:
        return Edit(self.wires, self.starts, self.new, self.old)


class Dag:
    """The sequences of gates on the wires determine a circuit, so `key` hashes those."""

    def __init__(self, gates: Sequence[Gate]) -> None:
        wires = list(dict.fromkeys(wire for gate in gates for wire in gate.qubits))
        self._nodes: dict[int, list[DagNode]] = {wire: [] for wire in wires}
        self._labels: dict[int, tuple[int, ...]] = dict.fromkeys(wires, ())
        self._hashes = {wire: hash((wire, ())) for wire in wires}
        self._live: dict[DagNode, None] = {}
        self.key = sum(self._hashes.values())
        self.apply(Edit(wires, [0] * len(wires), (), gates))

    def nodes(self) -> list[DagNode]:
        """In an order that respects the edges."""
        return sorted(self._live, key=lambda node: node.level)

    def gates(self) -> list[Gate]:
        return [node.gate for node in self.nodes()]

    def position(self, node: DagNode, wire: int) -> int:
        return self._nodes[wire].index(node)

    def key_after(self, edit: Edit) -> int:
        key = self.key
        for wire, start in zip(edit.wires, edit.starts, strict=True):
            key += hash((wire, self._labels_after(edit, wire, start))) - self._hashes[wire]
        return key

    def _labels_after(self, edit: Edit, wire: int, start: int) -> tuple[int, ...]:
        labels = self._labels[wire]
        end = start + len([gate for gate in edit.old if wire in gate.qubits])
        new = [hash(gate) for gate in edit.new if wire in gate.qubits]
        return labels[:start] + tuple(new) + labels[end:]

    def apply(self, edit: Edit) -> list[DagNode]:
        """Make an edit whose old gates are convex. Every new edge touches a returned node."""
        fresh = [DagNode(gate) for gate in edit.new]
        changed = fresh.copy()
        ceiling = math.inf
        for wire, start in zip(edit.wires, edit.starts, strict=True):
            labels = self._labels_after(edit, wire, start)
            line = self._nodes[wire]
            new = [node for node in fresh if wire in node.wires]
            end = start + len(new) + len(line) - len(labels)
            for node in line[start:end]:
                node.stamp = math.inf
                self._live.pop(node, None)
            before = line[start - 1] if start else None
            after = line[end] if end < len(line) else None
            line[start:end] = new
            _link(wire, [before, *new, after])
            if after:
                ceiling = min(ceiling, after.level)
                if before and (start == end or not new) and before not in changed:
                    changed.append(before)
            self._labels[wire] = labels
            self.key -= self._hashes[wire]
            self._hashes[wire] = hash((wire, labels))
            self.key += self._hashes[wire]
        for node in fresh:
            self._live[node] = None
            floor = max([earlier.level for earlier in node.links[::2] if earlier], default=0)
            node.level = floor + max(1, int(min(_LEVEL_GAP, (ceiling - floor) / len(fresh) / 2)))
        _raise_levels(fresh[::-1])
        return changed


def _link(wire: int, run: Sequence[DagNode | None]) -> None:
    earlier = run[0]
    for later in run[1:]:
        if earlier:
            earlier.links[2 * earlier.wires.index(wire) + 1] = later
        if later:
            later.links[2 * later.wires.index(wire)] = earlier
        earlier = later


def _raise_levels(pending: list[DagNode]) -> None:
    while pending:
        node = pending.pop()
        for later in node.links[1::2]:
            if later and later.level <= node.level:
                later.level = node.level + 1
                pending.append(later)


def is_convex(nodes: Iterable[DagNode]) -> bool:
    """Whether no path leaves these nodes and comes back."""
    inside = set(nodes)
    top = max([node.level for node in inside])
    pending = [
        later
        for node in inside
        for later in node.links[1::2]
        if later and later.level < top and later not in inside
    ]
    visited = set(pending)
    while pending:
        for later in pending.pop().links[1::2]:
            if later and later.level <= top and later not in visited:
                if later in inside:
                    return False
                visited.add(later)
                pending.append(later)
    return True
