"""RepGen: enumerate circuits by length and group the equivalent ones by their fingerprints.

A circuit is a word: a string whose characters are indices into the alphabet. Words are ordered
by length and then lexicographically, and a class's representative is its least word.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quartz_eqsat.circuit.gates import Gate, GateType, Matrix
from quartz_eqsat.circuit.pattern import sample_values, symbols_in, unitary, width_of
from quartz_eqsat.ecc.alphabet import MAX_PARAMS, parameter_uses
from quartz_eqsat.ecc.memory import require_memory

Indices = NDArray[np.int64]
Progress = Callable[[str], None]

# Rounding moves a fingerprint by about 1e-15. Two fingerprints must both agree, so unequal
# circuits meet with a chance of about 1e-20 a pair.
_TOLERANCE = 1e-11
_FINGERPRINTS = 2
_BYTES_PER_CANDIDATE = 300  # Arrays, sorting, and the words that pruning holds.
_BATCH = 1 << 19  # Words tried at once. Most may be refused for their parameters.
_FORECAST_FROM = 100_000  # Smaller rounds take no time, and say little about growth.
_ONES = sum(1 << 4 * index for index in range(MAX_PARAMS))


@dataclass(frozen=True)
class Enumeration:
    """`classes` have two words or more, in order. `representatives[j]` is the paper's |R_j|."""

    classes: list[list[str]]
    representatives: list[int]


@dataclass(frozen=True)
class _Layer:
    """Words of one length, in order: each is the representative `parent` and then `letter`.

    `suffix` is the representative left when the first letter is dropped. Both index the layer
    before. `uses` has a four-bit counter for each parameter, whose top bit means overused.
    """

    parent: Indices
    letter: Indices
    suffix: Indices
    uses: Indices

    def __getitem__(self, rows: NDArray[np.bool_]) -> _Layer:
        return _Layer(self.parent[rows], self.letter[rows], self.suffix[rows], self.uses[rows])


def repgen(
    letters: Sequence[Gate],
    types: Mapping[str, GateType],
    max_gates: int,
    max_uses: int = 1,
    memory: float = math.inf,
    progress: Progress = lambda _: None,
) -> Enumeration:
    """Raises InputError, with an estimate, if the job would not fit in `memory` bytes."""
    width = width_of(letters)
    state_bytes = 16 << width
    require_memory((len(letters) * state_bytes) << width, memory)
    values = sample_values(symbols_in(letters), 0)
    matrices = [unitary([gate], width, types, values) for gate in letters]
    letter_uses = np.array([_packed_uses(gate) for gate in letters], dtype=np.int64)
    probes = _random_states(1 + _FINGERPRINTS, width)
    states, bras = probes[:1], probes[1:]
    seen = np.abs(states @ bras.T)
    root = np.zeros(1, dtype=np.int64)
    layers = [_Layer(root, root, root, root + (7 - max_uses) * _ONES)]
    members: dict[int, list[str]] = {}
    sizes: list[int] = []
    for length in range(1, max_gates + 1):
        upcoming = _Round(layers, letter_uses)
        sizes.append(max(1, upcoming.size()))
        require_memory(_forecast(sizes, max_gates, state_bytes), memory)
        progress(f"round {length} of {max_gates}: about {sizes[-1]:,} candidates")
        layer = upcoming.candidates()
        if not len(layer.parent):
            break
        prints = np.abs(_apply([bras @ matrix for matrix in matrices], states, layer))
        leader = _leaders(np.concatenate([seen, prints]))[len(seen) :]
        is_new = leader == np.arange(len(seen), len(seen) + len(leader))
        # Number each leader among the representatives, not among the candidates.
        number = np.concatenate([np.arange(len(seen)), len(seen) + np.cumsum(is_new) - 1])
        words = _spell([*layers, layer], np.flatnonzero(~is_new))
        for index, word in zip(number[leader[~is_new]].tolist(), words, strict=True):
            members.setdefault(index, []).append(word)
        layers.append(layer[is_new])
        seen = np.concatenate([seen, prints[is_new]])
        if length < max_gates:
            states = _apply(matrices, states, layers[-1])
    totals: list[int] = np.cumsum([len(layer.parent) for layer in layers]).tolist()
    return Enumeration(
        _classes(layers, members), totals + totals[-1:] * (max_gates - len(totals) + 1)
    )


def _packed_uses(gate: Gate) -> int:
    return sum(count << 4 * index for index, count in parameter_uses(gate.params).items())


def _random_states(count: int, width: int) -> Matrix:
    """Fixed, so that a command always writes the same file."""
    real, imaginary = np.random.default_rng(0).normal(size=(2, count, 1 << width))
    states = real + 1j * imaginary
    unit: Matrix = states / np.linalg.norm(states, axis=1, keepdims=True)
    return unit


class _Round:
    """The next words that are representatives both without their first and their last letter."""

    def __init__(self, layers: Sequence[_Layer], letter_uses: Indices) -> None:
        self._last, self._letter_uses, self._is_first = layers[-1], letter_uses, len(layers) == 1
        # A word can be followed by the last letters of a range of words: its suffix's children.
        children = np.array([len(letter_uses)])
        if not self._is_first:
            children = np.bincount(self._last.parent, minlength=len(layers[-2].parent))
        self._start = (np.cumsum(children) - children)[self._last.suffix]
        self._count = children[self._last.suffix]
        self._batches = 1 + int(self._count.sum()) // _BATCH

    def size(self) -> int:
        """Exact for a small round, and estimated from an even sample for a large one."""
        sample = np.arange(0, len(self._count), self._batches)
        found, tried = len(self._extend(sample).parent), int(self._count[sample].sum())
        return (found * int(self._count.sum())) // max(1, tried)

    def candidates(self) -> _Layer:
        batches = np.array_split(np.arange(len(self._count)), self._batches)
        parts = [vars(self._extend(parents)).values() for parents in batches]
        return _Layer(*map(np.concatenate, zip(*parts, strict=True)))

    def _extend(self, parents: Indices) -> _Layer:
        count = self._count[parents]
        parent = np.repeat(parents, count)
        shift = self._start[parents] - np.cumsum(count) + count
        follower = np.arange(len(parent)) + np.repeat(shift, count)
        letter = follower if self._is_first else self._last.letter[follower]
        uses = self._last.uses[parent] + self._letter_uses[letter]
        suffix = parent if self._is_first else follower
        return _Layer(parent, letter, suffix, uses)[uses & (8 * _ONES) == 0]


def _apply(matrices: Sequence[Matrix], states: Matrix, layer: _Layer) -> Matrix:
    """For each word, its last letter's matrix times its parent's state."""
    result = np.empty((len(layer.letter), len(matrices[0])), dtype=np.complex128)
    order = np.argsort(layer.letter.astype(np.uint16), kind="stable")
    ends = np.cumsum(np.bincount(layer.letter, minlength=len(matrices)))
    for matrix, rows in zip(matrices, np.split(order, ends[:-1]), strict=True):
        result[rows] = states[layer.parent[rows]] @ matrix.T
    return result


def _leaders(prints: NDArray[np.float64]) -> Indices:
    """For each row, the first row that agrees with it in every column.

    Groups are cut at the gaps between sorted values, so there is no bucket edge to straddle.
    """
    leader = np.arange(len(prints))
    rows, group = leader.copy(), np.zeros_like(leader)
    for column in prints.T:
        order = np.lexsort((column[rows], group)) if group.any() else np.argsort(column[rows])
        rows, group = rows[order], group[order]
        cut = (np.diff(column[rows], prepend=-1) > _TOLERANCE) | (np.diff(group, prepend=-1) != 0)
        group = np.cumsum(cut)
        shared = np.bincount(group)[group] > 1
        rows, group = rows[shared], group[shared]
    if len(rows):
        cut = np.diff(group, prepend=-1) != 0
        leader[rows] = np.minimum.reduceat(rows, np.flatnonzero(cut))[np.cumsum(cut) - 1]
    return leader


def _spell(layers: Sequence[_Layer], rows: Indices) -> list[str]:
    """The words at these rows of the last layer."""
    length, count = len(layers) - 1, len(rows)
    codes = np.empty((count, length), dtype="<u2")
    for place in range(length, 0, -1):
        codes[:, place - 1] = layers[place].letter[rows]
        rows = layers[place].parent[rows]
    text = codes.tobytes().decode("utf-16-le")
    return [text[index * length : (index + 1) * length] for index in range(count)]


def _classes(layers: Sequence[_Layer], members: Mapping[int, list[str]]) -> list[list[str]]:
    numbers = np.array(sorted(members), dtype=np.int64)
    firsts: list[str] = []
    start = 0
    for length, layer in enumerate(layers):
        end = start + len(layer.parent)
        firsts += _spell(
            layers[: length + 1], numbers[(start <= numbers) & (numbers < end)] - start
        )
        start = end
    return [[first, *members[n]] for first, n in zip(firsts, numbers.tolist(), strict=True)]


def _forecast(sizes: Sequence[int], max_gates: int, state_bytes: int) -> float:
    """Bytes for the whole job, if the rounds' growth goes on slowing as it last did."""
    rounds = [float(size) for size in sizes]
    if len(sizes) >= 3 and sizes[-1] >= _FORECAST_FROM:
        growth = sizes[-1] / sizes[-2]
        slowing = min(1.0, growth / (sizes[-2] / sizes[-3]))
        while len(rounds) < max_gates:
            growth *= slowing
            rounds.append(rounds[-1] * growth)
    with_states = sum(rounds[: max_gates - 1])
    return sum(rounds) * _BYTES_PER_CANDIDATE + with_states * state_bytes
