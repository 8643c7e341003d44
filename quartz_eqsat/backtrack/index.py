"""A trie of patterns, which finds every match through a given node in one walk.

Rules are grouped by shape: the left side without its angles. A shape is entered once for each of
its gates, as the steps that grow it from that gate. A step looks before or after the gates matched
so far on one wire, so all shapes share the steps that they begin with, whatever their qubits are
called. A branch is built when a walk first reaches it; most never are.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from quartz_eqsat.backtrack.dag import DagNode
from quartz_eqsat.ruleset.rules import Rule

_Outline = tuple[tuple[str, tuple[int, ...]], ...]  # Qubits are numbered as they first appear.
_Signature = tuple[str | int, ...]  # A gate's name, then each operand's slot, or _NEW.
_NEW = -1


@dataclass(eq=False)
class RuleShape:
    """The rules whose left sides have this outline, up to the names of their qubits."""

    outline: _Outline
    rules: list[Rule] = field(default_factory=list)


class ShapeMatch(NamedTuple):
    """`nodes[i]` matches gate i of the shape's outline. It may not be convex."""

    shape: RuleShape
    nodes: list[DagNode]


class _Partial(NamedTuple):
    """The gates of a shape that are matched, in that order, and the qubit in each slot."""

    shape: RuleShape
    gates: tuple[int, ...]
    qubits: tuple[int, ...]


class _TrieNode:
    """A probe is (slot, 0 for before or 1 for after, branches by the signature found there)."""

    __slots__ = ("complete", "pending", "probes")

    def __init__(self) -> None:
        self.pending: list[_Partial] = []
        self.complete: list[tuple[RuleShape, list[int]]] = []
        self.probes: list[tuple[int, int, dict[_Signature, _TrieNode]]] = []

    def build(self) -> None:
        probes: dict[tuple[int, int], dict[_Signature, _TrieNode]] = {}
        for shape, gates, qubits in self.pending:
            if len(gates) == len(shape.outline):
                self.complete.append((shape, [gates.index(i) for i in range(len(gates))]))
            elif step := _next_step(shape.outline, gates, qubits):
                slot, side, index = step
                name, operands = shape.outline[index]
                slots = [qubits.index(q) if q in qubits else _NEW for q in operands]
                more = tuple(q for q in operands if q not in qubits)
                branch = probes.setdefault((slot, side), {}).setdefault((name, *slots), _TrieNode())
                branch.pending.append(_Partial(shape, (*gates, index), qubits + more))
        self.probes = [(slot, side, branches) for (slot, side), branches in probes.items()]
        self.pending = []


def _next_step(
    outline: _Outline, gates: tuple[int, ...], qubits: tuple[int, ...]
) -> tuple[int, int, int] | None:
    """(slot, side, gate): a neighbour that keeps the matched gates convex.

    There is none only if the outline falls into parts on separate qubits.
    """
    for slot, qubit in enumerate(qubits):
        for side in 1, 0:
            order = range(len(outline)) if side else range(len(outline) - 1, -1, -1)
            reached: set[int] = set()  # Qubits whose last gate so far is matched.
            beyond: set[int] = set()  # Qubits on a path that has left the matched gates.
            for index in order:
                operands = outline[index][1]
                if index in gates:
                    reached.update(operands)
                elif qubit in operands and qubit in reached and beyond.isdisjoint(operands):
                    return slot, side, index
                elif not (reached.isdisjoint(operands) and beyond.isdisjoint(operands)):
                    beyond.update(operands)
    return None


class PatternIndex:
    """The connected left sides of some rules."""

    def __init__(self) -> None:
        self._shapes: dict[_Outline, RuleShape] = {}
        self._roots: dict[str, _TrieNode] = {}

    def add(self, rule: Rule) -> None:
        """All rules must be added before the first match is sought."""
        number: dict[int, int] = {}
        outline = tuple(
            [
                (name, tuple([number.setdefault(q, len(number)) for q in qubits]))
                for name, qubits, _ in rule.lhs
            ]
        )
        if outline not in self._shapes:
            shape = self._shapes[outline] = RuleShape(outline)
            for index, (name, qubits) in enumerate(outline):
                root = self._roots.setdefault(name, _TrieNode())
                root.pending.append(_Partial(shape, (index,), qubits))
        self._shapes[outline].rules.append(rule)

    def matches_through(self, nodes: Iterable[DagNode], stamp: int) -> list[ShapeMatch]:
        """Each match that holds one of the nodes and none that had this stamp. Stamps them."""
        found: list[ShapeMatch] = []
        for node in nodes:
            node.stamp = stamp
            if root := self._roots.get(node.name):
                ends = [node] * len(node.wires)
                _walk(root, [node], node.wires, (ends, ends), stamp, found)
        return found


def _walk(
    branch: _TrieNode,
    nodes: list[DagNode],
    wires: tuple[int, ...],
    ends: tuple[list[DagNode], list[DagNode]],
    stamp: int,
    found: list[ShapeMatch],
) -> None:
    """`ends[0][slot]` and `ends[1][slot]` are the first and last matched node on `wires[slot]`."""
    if branch.pending:
        branch.build()
    for shape, order in branch.complete:
        found.append(ShapeMatch(shape, [nodes[i] for i in order]))
    for slot, side, branches in branch.probes:
        edge = ends[side][slot]
        node = edge.links[2 * edge.wires.index(wires[slot]) + side]
        if node is None or node.stamp == stamp:
            continue
        slots = [wires.index(wire) if wire in wires else _NEW for wire in node.wires]
        child = branches.get((node.name, *slots))
        if child is None:
            continue
        near, far, grown = ends[side].copy(), ends[1 - side], wires
        for operand, other in enumerate(slots):
            if other == _NEW:
                near.append(node)
                far = [*far, node]
                grown += (node.wires[operand],)
            elif node.links[2 * operand + 1 - side] is near[other]:
                near[other] = node
            else:
                break
        else:
            _walk(child, [*nodes, node], grown, (far, near) if side else (near, far), stamp, found)
