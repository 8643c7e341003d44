"""Beam search for few controlled-Pauli gates that bring a Clifford home to one-qubit gates.

The strings are the images of X, Z and Y on each qubit, and each must end on its own qubit alone.
A state is ranked by the logarithms of the number of wrong places in each string.
On many qubits that is too faint a guide, so there the qubits are brought home one at a time.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.beam import Beam, Floats, Indices
from quartz_eqsat.passes.pauli.frames import Bits, Frames, Move, changes, ports_apart

_PATIENCE = 12  # Steps without a new record, after which one qubit is brought home by rote.
# These were fitted on random Cliffords and cx networks of 12 to 80 qubits.
_STEEPNESS = 4  # Of the logarithm.
_MOST_TOGETHER = 16  # Qubits. With more, one is in focus,
_FOCUS = 4.0  # its wrong places count so much,
_NEAR = 14  # and moves are scored among so many qubits that its strings reach.


class Potential:
    """Ranks states by their strings' distances. Those of a qubit in focus count `pull` more."""

    def __init__(self, size: int, focus: int | None, steepness: float, pull: float) -> None:
        self.wanted = slice(None) if focus is None else slice(focus, None, size)
        self._steepness, self._slope = steepness, np.zeros(3 * size, dtype=np.float32)
        self._slope[self.wanted] = 0 if focus is None else pull

    def assess(self, distance: Floats) -> tuple[Floats, Floats, Floats]:
        """Each state's score, and by [state, string] its change for one more and for one less."""
        level, above, below = (
            np.log(counts * self._steepness + 1)
            for counts in (distance, distance + 1, np.maximum(distance - 1, 0))
        )
        now = level.sum(axis=1) + distance @ self._slope
        return now, above - level + self._slope, below - level - self._slope


def likeliest(scores: Floats, width: int) -> Indices:
    """The moves that are worth pricing in full, for a beam so wide."""
    count = 8 * width + 40
    return scores.argpartition(count)[:count] if len(scores) > count else np.arange(len(scores))


def bring_home(frames: Frames, width: int, deadline: Deadline) -> tuple[int, list[Move]]:
    """One of the states, and its moves. Their strings must be the n of X, then of Z, then of Y.

    Past the deadline it ends by rote.
    """
    qubits, states, moves = np.arange(frames.clashes.shape[1]), [], list[Move]()
    while len(qubits := _without_clean(frames, qubits)):
        state, found = _descend(frames, qubits, width, deadline)
        states.append(state)
        moves += found
        if _wrong(frames).any(axis=2).all():
            moves += _by_rote(frames, qubits)
    return states[0] if states else 0, moves


def _wrong(frames: Frames) -> Bits:
    """By [state, qubit, string]: where a string has a letter and should not, or the reverse."""
    home = np.tile(np.eye(frames.clashes.shape[1], dtype=np.uint8), 3)
    wrong: Bits = frames.held() ^ home
    return wrong


def _without_clean(frames: Frames, qubits: Indices) -> Indices:
    """Forget the qubits that are home in every state."""
    dirty = np.flatnonzero(_wrong(frames).any(axis=(0, 2)))
    if len(dirty) < len(qubits):
        frames.keep_qubits(dirty)
        frames.clashes = frames.clashes[..., (dirty + len(qubits) * np.arange(3)[:, None]).ravel()]
    return qubits[dirty]


def _nearest(wrong: Bits) -> int:
    """The qubit whose strings have the fewest wrong places in the first state."""
    return int(wrong[0].sum(axis=0).reshape(3, -1).sum(axis=0).argmin())


def _descend(
    frames: Frames, qubits: Indices, width: int, deadline: Deadline
) -> tuple[int, list[Move]]:
    """Search until all is home, or the qubit in focus is, or it stalls. Leaves one state."""
    size, total = len(qubits), 3 * int(qubits.max()) + 3
    focus = _nearest(_wrong(frames)) if size > _MOST_TOGETHER else None
    potential = Potential(size, focus, _STEEPNESS, _FOCUS)
    pairs = np.argwhere(ports_apart(size if focus is None else _NEAR))
    beam, record, stalled = Beam(width), np.inf, 0
    while True:
        wrong = _wrong(frames)
        distance = wrong.sum(axis=1, dtype=np.uint16).astype(np.float32)
        now, up, down = potential.assess(distance)
        best = int(now.argmin())
        record, stalled = (now[best], 0) if now[best] < record - 1e-3 else (record, stalled + 1)
        if not distance[best, potential.wanted].any() or stalled > _PATIENCE or deadline.expired():
            break
        clashes, near = frames.clashes, np.broadcast_to(np.arange(size), (len(wrong), size))
        if focus is not None:  # Its own qubit, and those that have been idle longest.
            priority = np.where(wrong[:, :, potential.wanted].any(axis=2), frames.times, np.inf)
            priority[:, focus] = -1
            rows, near = np.arange(len(wrong))[:, None], priority.argsort(axis=1)[:, :_NEAR]
            clashes, wrong = clashes[rows, near], wrong[rows, near]
        table = changes(clashes.astype(np.float32), up[:, None] + (down - up)[:, None] * wrong)
        table += table.transpose(0, 2, 1) + now[:, None, None]
        scores = table.reshape(len(table), -1).take(pairs @ (table.shape[1], 1), axis=1).ravel()

        lowest = likeliest(scores, width)
        states, ports = lowest // len(pairs), pairs[lowest % len(pairs)]
        ports = 3 * near[states[:, None], ports // 3] + ports % 3
        scores = scores[lowest] + frames.extras(states, ports)[0]
        if not len(chosen := beam.choose(scores, partial(frames.keys, states, ports, None))):
            break
        states, ports = states[chosen], ports[chosen]
        beam.advance(states, (3 * qubits[ports // 3] + ports % 3) @ (total, 1))
        frames.move(states, ports)
    frames.keep(np.array([best]))
    codes, ancestors = beam.trace(best)
    return ancestors[0], [divmod(code, total) for code in codes]


def _by_rote(frames: Frames, qubits: Indices) -> list[Move]:
    """Bring home the qubit whose strings are nearest, in at most two gates for each other qubit."""
    size, moves = len(qubits), list[Move]()
    home = _nearest(_wrong(frames))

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
