"""Beam search for the cx gates between one-qubit gates that stay as they are.

Seen from the start of the circuit, a one-qubit gate acts on a pair of Pauli strings: a Z string
`z` and an X string `x`. A turn about Z or about X needs only one of them. Any cx network will do
that brings each gate's strings onto a single wire, in an order that respects commutation, and
ends with the original linear map. So cx gates can move across Hadamards, and swaps dissolve.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.synthesis.networks.beam import Beam, Floats, Indices


class StringRanking(NamedTuple):
    """How states are ranked: by the events left, and by the weights of their strings.

    A string counts less by `(1 + events that must come first) ** -fading`. Those of the final map
    count `homing`, and each event left counts `reward`.
    """

    width: int
    fading: float
    homing: float
    reward: float


class _Event(NamedTuple):
    """Gates for one wire. A string is a bit for each wire, and is 0 if it does not matter."""

    gates: Sequence[Gate]
    z: int
    x: int


def rewired(
    gates: Sequence[Gate], allowed: NDArray[np.bool_], ranking: StringRanking, deadline: Deadline
) -> list[Gate] | None:
    """The same matrix with no more cx, each in `allowed[control, target]`, if search finds that.

    The gates are h, x, rz and cx on wires `0 .. len(allowed) - 1`.
    """
    size = len(allowed)
    events = _events(gates, size)
    masks = np.array([[event.z for event in events], [event.x for event in events]])
    strings = (masks[:, None, :] >> np.arange(size)[:, None] & 1).astype(np.float32)
    limit = sum(gate.name == "cx" for gate in gates)
    if (found := _search(strings, allowed, ranking, limit, deadline)) is None:
        return None
    result: list[Gate] = []
    waiting = np.ones(len(events) - size, dtype=np.float32)
    for move, pending in found:
        if move:
            result.append(Gate("cx", move))
            _apply(strings[None], np.arange(1), np.array(move[:1]), np.array(move[1:]))
        for index in np.flatnonzero(waiting != pending):
            wire = int(strings[:, :, index].sum(axis=0).argmax())
            result += [Gate(name, (wire,), params) for name, _, params in events[index].gates]
        waiting = pending
    return result


def _events(gates: Sequence[Gate], size: int) -> list[_Event]:
    """The one-qubit gates in order, and then an empty event for each wire of the final map."""
    z, x = [1 << wire for wire in range(size)], [1 << wire for wire in range(size)]
    runs: list[list[Gate]] = [[] for _ in range(size)]
    events: list[_Event] = []

    def close(wire: int) -> None:
        run, runs[wire] = runs[wire], []
        names = [gate.name for gate in run]
        while run:
            length, needs = 1, run[0].name
            if needs == "h":
                length = len(names) - names[::-1].index("h")
                needs = "x" if names[:length] == ["h", "rz", "h"] else "h"
            events.append(_Event(run[:length], z[wire] * (needs != "x"), x[wire] * (needs != "rz")))
            del run[:length], names[:length]

    for gate in gates:
        if gate.name == "cx":
            control, target = gate.qubits
            close(control)
            close(target)
            z[target] ^= z[control]
            x[control] ^= x[target]
        else:
            runs[gate.qubits[0]].append(gate)
    for wire in range(size):
        close(wire)
    return events + [_Event((), z[wire], x[wire]) for wire in range(size)]


def _precedence(strings: Floats) -> Floats:
    """`[i, j]` is 1 if event i must come before event j."""
    clashes = strings[0].T @ strings[1] % 2
    before: NDArray[np.bool_] = np.triu(clashes + clashes.T, 1) > 0
    for later in range(len(before)):
        before[:, later] |= before[:, before[:, later]].any(axis=1)
    return before.astype(np.float32)


def _apply(states: Floats, rows: Indices, control: Indices, target: Indices) -> None:
    states[rows, 0, control] = states[rows, 0, control] != states[rows, 0, target]
    states[rows, 1, target] = states[rows, 1, target] != states[rows, 1, control]


def _search(
    strings: Floats,
    allowed: NDArray[np.bool_],
    ranking: StringRanking,
    limit: int,
    deadline: Deadline,
) -> list[tuple[tuple[int, ...], Floats]] | None:
    """Each cx, after an empty first move, with the events that are still pending once it is made.

    A state is `[z or x, wire, event]`, in floats so that one product scores every cx at once.
    """
    _, size, columns = strings.shape
    count = columns - size
    before = _precedence(strings[:, :, :count])
    home = np.eye(size, columns, count, dtype=np.float32)  # Where the final strings must end.
    floor = (np.arange(columns) < count).astype(np.float32)
    used = strings.any(axis=1)
    barred = np.where(allowed & ~np.eye(size, dtype=bool), 0, np.inf)
    states, pending = strings[None].copy(), np.ones((1, count), dtype=np.float32)
    beam, pendings = Beam(ranking.width), list[Floats]()

    def keys(moves: Indices) -> Iterable[bytes]:
        parent, control, target = np.unravel_index(moves, scores.shape)
        maps = states[parent, :, :, count:]
        _apply(maps, np.arange(len(maps)), control, target)
        bits = np.hstack([maps[:, 0].reshape(-1, size * size), pending[parent]]) > 0
        return map(bytes, np.packbits(bits, axis=1))

    while not deadline.expired():
        wrong = np.abs(states - home)
        distance = np.maximum(np.ones(size, dtype=np.float32) @ wrong - floor, 0)
        total = distance[:, 0] + distance[:, 1]
        # An event is done once it and all that must come before it are on single wires.
        stuck = pending * (total[:, :count] > 0)
        pending = np.minimum(pending, stuck + stuck @ before)
        pendings.append(pending)
        left = pending.sum(axis=1)
        if len(done := np.flatnonzero(left + total[:, count:].sum(axis=1) == 0)):
            codes, ancestors = beam.trace(int(done[0]))
            moves = [(), *(divmod(code, size) for code in codes)]
            return [(move, pendings[k][ancestors[k]]) for k, move in enumerate(moves)]
        if len(beam) == limit:
            break

        earlier = pending @ before
        weight = np.full(total.shape, ranking.homing, dtype=np.float32)
        weight[:, :count] = pending * (1 + earlier) ** -ranking.fading
        bonus = np.zeros_like(weight)
        bonus[:, :count] = ranking.reward * pending * (total[:, :count] == 1) * (earlier == 0)
        scale, root = weight[:, None] * used, np.sqrt(distance)
        up = scale * (np.sqrt(distance + 1) - root)
        down = scale * (np.sqrt(np.maximum(distance - 1, 0)) - root) - bonus[:, None] * distance
        change = (up[:, :, None] + wrong * (down - up)[:, :, None]) @ states.swapaxes(2, 3)
        now = (scale * root).sum(axis=(1, 2)) + ranking.reward * left
        scores = change[:, 0] + change[:, 1].swapaxes(1, 2) + barred + now[:, None, None]

        # Rounding keeps the order of a sum from deciding a tie.
        if not len(chosen := beam.choose(scores.round(3).ravel(), keys)):
            break
        parent, control, target = np.unravel_index(chosen, scores.shape)
        beam.advance(parent, control * size + target)
        states, pending = states[parent], pending[parent]
        _apply(states, np.arange(len(chosen)), control, target)
    return None
