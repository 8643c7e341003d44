"""Reordering of gates that commute: at random, or for the least depth."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from heapq import heapify, heappop, heappush
from random import Random

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.commutation import Writes
from quartz_eqsat.circuit.gates import Gate

_MOST_DELAYS = 16  # A wide fan-out would otherwise take quadratic time.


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
        freed = _release(node, followers, waiting)
        if len(freed) > 1:
            rng.shuffle(freed)
        ready += freed
    return replace(body, gates=order[::-1] if backwards else order)


def schedule(body: Body, writes: Writes, durations: Mapping[str, float]) -> Body:
    """List scheduling: of the gates that can start first, the one with most after it goes."""
    gates = body.gates
    followers, waiting = _dependencies(gates, writes)
    lengths = [durations.get(gate.name, 1.0) for gate in gates]
    tails = [0.0] * len(waiting)
    for node in reversed(range(len(gates))):
        tails[node] = lengths[node] + max([tails[f] for f in followers[node]], default=0.0)
    queue = [(0.0, -tails[node], node) for node, count in enumerate(waiting) if not count]
    heapify(queue)
    free, delays = [0.0] * body.num_wires, [0] * len(gates)
    order = []
    while queue:
        time, urgency, node = heappop(queue)
        start = max([free[wire] for wire in gates[node].qubits], default=0.0)
        if start > time and delays[node] < _MOST_DELAYS:
            delays[node] += 1
            heappush(queue, (start, urgency, node))
            continue
        order.append(gates[node])
        for wire in gates[node].qubits:
            free[wire] = start + lengths[node]
        for follower in _release(node, followers, waiting):
            heappush(queue, (time, -tails[follower], follower))
    return replace(body, gates=order)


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


def _release(node: int, followers: list[list[int]], waiting: list[int]) -> list[int]:
    freed = []
    for follower in followers[node]:
        waiting[follower] -= 1
        if not waiting[follower]:
            freed.append(follower)
    return freed
