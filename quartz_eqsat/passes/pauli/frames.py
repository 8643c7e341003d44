"""A beam of Clifford frames, each seen through what it makes of some Pauli strings.

A move is a controlled-Pauli gate C(P, Q) on two qubits, which is one cx between one-qubit Clifford
gates. A *port* is a qubit with one of its three letters, numbered `3 * qubit + letter - 1`, so a
move is a pair of ports. It multiplies a string by P if that anticommutes with Q, and by Q if it
anticommutes with P. One matrix product therefore scores every move of a state at once.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quartz_eqsat.passes.beam import Floats, Indices

Bits = NDArray[np.uint8]
Move = tuple[int, int]

_OTHERS = 1 - np.eye(3, dtype=np.uint8)
_OTHER_WORDS = _OTHERS.astype(np.uint64)


@dataclass(frozen=True)
class MoveCosts:
    """What a move costs beside its cx, where one cx costs 1.

    `switch` is for each qubit on which it uses another letter than the last move did, since that
    takes one-qubit gates, and `switch_time` is how long those take. `idling` is for each unit of
    time that a qubit waits, and `lateness` for each unit added to the depth.
    """

    switch: float = 0.0
    switch_time: float = 0.0
    idling: float = 0.0
    lateness: float = 0.0


def clashes_of(letters: Bits) -> Bits:
    """From [qubit, string] to [qubit, letter - 1, string]: whether the two anticommute."""
    clashes = (letters[:, None] != 0) & (letters[:, None] != np.arange(1, 4)[:, None])
    return np.asarray(clashes, dtype=np.uint8)


def ports_apart(qubits: int) -> NDArray[np.bool_]:
    """By [port, port]: true once for each move."""
    return np.tri(qubits, k=-1, dtype=bool).repeat(3, axis=0).repeat(3, axis=1)


def changes(clashes: Floats, steps: Floats) -> Floats:
    """By [state, port, port]: the sum of `steps` where that move changes the first port's qubit.

    `steps[state, qubit, string]` is the price of the string's gaining or losing that qubit.
    """
    states, qubits, _, strings = clashes.shape
    weighted = (1 - clashes) * steps[:, :, None]
    flat = clashes.reshape(states, 3 * qubits, strings)
    return weighted.reshape(flat.shape) @ flat.transpose(0, 2, 1)


class Frames:
    """`clashes` is by [state, qubit, letter - 1, string]. `spent` is each state's extra cost."""

    def __init__(self, clashes: Bits, costs: MoveCosts, noise: np.random.Generator) -> None:
        qubits = len(clashes)
        self.clashes, self.costs = clashes[None].copy(), costs
        self.spent = np.zeros(1, dtype=np.float32)
        self.times = np.zeros((1, qubits), dtype=np.float32)
        self._last = np.full((1, qubits), 1, dtype=np.intp)  # The letter used last, less 1.
        # Rows are named as `clashes` changes. Their sum on a qubit ignores one-qubit gates.
        first, second, self._mix = noise.integers(0, 1 << 64, (3, qubits), dtype=np.uint64)
        self._names = np.stack([first, second, first ^ second], axis=1)[None]
        self._keys = np.zeros(1, dtype=np.uint64)

    def held(self) -> Bits:
        """By [state, qubit, string]: whether the string has a letter there."""
        held: Bits = self.clashes[:, :, 0] | self.clashes[:, :, 1]
        return held

    def keep(self, states: Indices) -> None:
        self.clashes, self.spent = self.clashes.take(states, 0), self.spent.take(states)
        self.times, self._last = self.times.take(states, 0), self._last.take(states, 0)
        self._names, self._keys = self._names.take(states, 0), self._keys.take(states)

    def keep_qubits(self, qubits: Indices) -> None:
        self.clashes, self.times = self.clashes[:, qubits], self.times[:, qubits]
        self._last, self._names = self._last[:, qubits], self._names[:, qubits]
        self._mix = self._mix[qubits]

    def extras(self, states: Indices, ports: Indices) -> tuple[Floats, Floats]:
        """For moves by [move, 2]: their states' `spent` after them, and when they end."""
        costs, qubits = self.costs, ports // 3
        places = qubits + (states * self.times.shape[1])[:, None]
        free = ready = self.times.take(places)
        spent = self.spent.take(states)
        if costs.switch or costs.switch_time:
            switched = (self._last.take(places) != ports - 3 * qubits).astype(np.float32)
            ready = free + costs.switch_time * switched
            spent += costs.switch * (switched[:, 0] + switched[:, 1])
        start = np.maximum(ready[:, 0], ready[:, 1])
        spent += costs.idling * (2 * start - free[:, 0] - free[:, 1])
        if costs.lateness:
            spent += costs.lateness * np.maximum(start + 1 - self.times.max(axis=1)[states], 0)
        return spent, start + 1

    def keys(
        self, states: Indices, ports: Indices, salts: NDArray[np.uint64] | None, chosen: Indices
    ) -> list[int]:
        """A hash of the frame after each of the chosen moves, plus its state's salt."""
        keys = self._renamed(states := states[chosen], ports[chosen])[1]
        return list((keys if salts is None else keys + salts[states]).tolist())

    def move(self, states: Indices, ports: Indices) -> None:
        """The new states are these states after these moves."""
        spent, end = self.extras(states, ports)
        names, keys = self._renamed(states, ports)
        self.keep(states)
        self.spent, self._keys = spent - spent[0], keys
        rows, (qubits, letters) = np.arange(len(states))[:, None], np.divmod(ports, 3)
        partner = self.clashes[rows, qubits, letters][:, ::-1, None]
        self.clashes[rows, qubits] ^= partner & _OTHERS[letters][..., None]
        self._names[rows, qubits], self._last[rows, qubits] = names, letters
        self.times[rows, qubits] = end[:, None]

    def _renamed(
        self, states: Indices, ports: Indices
    ) -> tuple[NDArray[np.uint64], NDArray[np.uint64]]:
        (qubits, letters), rows = np.divmod(ports, 3), states[:, None]
        old = self._names[rows, qubits]
        new = old ^ self._names[rows, qubits, letters][:, ::-1, None] * _OTHER_WORDS[letters]
        return new, self._keys[states] + ((new - old).sum(axis=2) * self._mix[qubits]).sum(axis=1)
