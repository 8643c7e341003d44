"""Beam search for few controlled-Pauli gates that bring a Clifford home to one-qubit gates.

The strings are the images of X, Z and Y on each qubit, and each must end on its own qubit alone.
A state is ranked by the logarithms of the number of wrong places in each string.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from quartz_eqsat.deadline import Deadline
from quartz_eqsat.synthesis.networks.beam import Beam, Floats, Indices
from quartz_eqsat.synthesis.networks.frames import Bits, Frames, Move, changes, ports_apart

_PATIENCE = 12  # Steps without a new record, after which one qubit is brought home by rote.
_STEEPNESS = 4  # Of the logarithm. Fitted on random Cliffords and cx networks of 12 to 20 qubits.


def bring_home(frames: Frames, width: int, deadline: Deadline) -> tuple[int, list[Move]]:
    """One of the states, and its moves. Their strings must be the n of X, then the n of Z.

    Past the deadline it ends by rote.
    """
    x, z = np.split(frames.clashes, 2, axis=3)
    frames.clashes = np.concatenate([x, z, x ^ z], axis=3)
    state, moves, qubits = _descend(frames, np.arange(x.shape[1]), width, deadline)
    while len(qubits := _without_clean(frames, qubits)):
        moves += _by_rote(frames, qubits)
        _, more, qubits = _descend(frames, qubits, width, deadline)
        moves += more
    return state, moves


def _wrong(frames: Frames) -> Bits:
    """By [state, qubit, string]: where a string has a letter and should not, or the reverse."""
    home = np.tile(np.eye(frames.clashes.shape[1], dtype=np.uint8), 3)
    wrong: Bits = (frames.clashes[:, :, 0] | frames.clashes[:, :, 1]) ^ home
    return wrong


def _without_clean(frames: Frames, qubits: Indices) -> Indices:
    """Forget the qubits that are home in every state."""
    dirty = np.flatnonzero(_wrong(frames).any(axis=(0, 2)))
    if len(dirty) < len(qubits):
        frames.keep_qubits(dirty)
        frames.clashes = frames.clashes[..., (dirty + len(qubits) * np.arange(3)[:, None]).ravel()]
    return qubits[dirty]


def _descend(
    frames: Frames, qubits: Indices, width: int, deadline: Deadline
) -> tuple[int, list[Move], Indices]:
    """Search until a state is home or the search stalls. Leaves one state, on the qubits left."""
    beam, record, stalled, size = Beam(width), np.inf, 0, -1
    total = 3 * int(qubits.max(initial=0)) + 3
    while True:
        if not len(beam) % 4:
            qubits = _without_clean(frames, qubits)
        if len(qubits) != size:
            size = len(qubits)
            pairs = np.argwhere(ports_apart(size))
            forth, back = pairs @ (3 * size, 1), pairs @ (1, 3 * size)
        wrong = _wrong(frames).astype(np.float32)
        distance = wrong.sum(axis=1)
        now = (level := _bent(distance)).sum(axis=1)
        best = int(now.argmin())
        record, stalled = (now[best], 0) if now[best] < record - 1e-3 else (record, stalled + 1)
        if not distance[best].any() or stalled > _PATIENCE or deadline.expired():
            break
        up = _bent(distance + 1) - level
        down = _bent(np.maximum(distance - 1, 0)) - level
        table = changes(
            frames.clashes.astype(np.float32), up[:, None] + (down - up)[:, None] * wrong
        )
        flat = table.reshape(len(table), -1)
        scores = (flat[:, forth] + flat[:, back] + now[:, None]).ravel()

        near = np.arange(len(scores))
        if len(scores) > (count := 8 * width + 40):
            near = scores.argpartition(count)[:count]
        states, ports = near // len(pairs), pairs[near % len(pairs)]
        scores = scores[near] + frames.extras(states, ports)[0]
        chosen = beam.choose(scores, partial(frames.keys, states, ports, None))
        if not len(chosen):
            break
        states, ports = states[chosen], ports[chosen]
        beam.advance(states, (3 * qubits[ports // 3] + ports % 3) @ (total, 1))
        frames.move(states, ports)
    frames.keep(np.array([best]))
    codes, ancestors = beam.trace(best)
    return ancestors[0], [divmod(code, total) for code in codes], qubits


def _bent(counts: Floats) -> Floats:
    bent: Floats = np.log(counts * _STEEPNESS + 1)
    return bent


def _by_rote(frames: Frames, qubits: Indices) -> list[Move]:
    """Bring home the qubit whose strings are nearest, in at most two gates for each other qubit."""
    size, moves = len(qubits), list[Move]()
    home = int(_wrong(frames)[0].sum(axis=0).reshape(3, size).sum(axis=0).argmin())

    def letters(string: int) -> dict[int, int]:
        """By qubit, less 1: the letter that the string has is the one that does not clash."""
        clashes = frames.clashes[0, :, :, string]
        return {int(q): int(clashes[q].argmin()) for q in np.flatnonzero(clashes.any(axis=1))}

    def move(own: int, other: int, its: int) -> None:
        frames.move(np.array([0]), np.array([[3 * home + own, 3 * other + its]]))
        moves.append((3 * int(qubits[home]) + own, 3 * int(qubits[other]) + its))

    if home not in (x := letters(home)):
        move(0, other := min(x), (x[other] + 1) % 3)
    x = letters(home)
    own = x.pop(home)
    for other, its in x.items():
        move((own + 1) % 3, other, its)
    for other, its in letters(size + home).items():
        if other != home:
            move(own, other, its)
    return moves
