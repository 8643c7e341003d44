"""A random reordering of gates that commute."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from random import Random

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.commutation import Writes
from quartz_eqsat.circuit.gates import Gate


def shuffle(body: Body, writes: Writes, rng: Random) -> Body:
    """A random valid order, depth first, so that gates near in the list are near in the circuit."""
    backwards = rng.random() < 0.5
    gates = body.gates[::-1] if backwards else body.gates
    followers, waiting = _dependencies(gates, writes)
    ready = [node for node, count in enumerate(waiting) if not count]
    rng.shuffle(ready)
    order = []
    while ready:
        node = ready.pop()
        order.append(gates[node])
        freed = []
        for follower in followers[node]:
            waiting[follower] -= 1
            if not waiting[follower]:
                freed.append(follower)
        if len(freed) > 1:
            rng.shuffle(freed)
        ready += freed
    return replace(body, gates=order[::-1] if backwards else order)


def _dependencies(gates: Sequence[Gate], writes: Writes) -> tuple[list[list[int]], list[int]]:
    """Each gate's followers, and how many gates each waits for."""
    followers: list[list[int]] = [[] for _ in gates]
    waiting = [0] * len(gates)
    writer: dict[int, int] = {}
    readers: dict[int, list[int]] = {}
    for node, (name, wires, _) in enumerate(gates):
        written = writes.get(name)
        for operand, wire in enumerate(wires):
            earlier = [writer[wire]] if wire in writer else []
            if written is None or operand in written:
                earlier = readers.pop(wire, earlier)
                writer[wire] = node
            else:
                readers.setdefault(wire, []).append(node)
            for other in earlier:
                followers[other].append(node)
            waiting[node] += len(earlier)
    return followers, waiting
