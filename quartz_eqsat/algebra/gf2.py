"""Linear algebra over GF(2). A vector is an int, and bit i is wire or variable i."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

Cx = tuple[int, int]


def ones(vector: int) -> Iterator[int]:
    """The positions of the set bits, lowest first."""
    while vector:
        lowest = vector & -vector
        yield lowest.bit_length() - 1
        vector ^= lowest


def combine(vector: int, rows: Sequence[int]) -> int:
    """The sum of the rows that `vector` selects."""
    total = 0
    for index in ones(vector):
        total ^= rows[index]
    return total


def units(size: int) -> list[int]:
    return [1 << index for index in range(size)]


def run(network: Iterable[Cx], rows: Sequence[int]) -> list[int]:
    """What wires that hold `rows` hold after these cx."""
    result = list(rows)
    for control, target in network:
        result[target] ^= result[control]
    return result


def eliminate(rows: Iterable[int]) -> tuple[dict[int, tuple[int, int]], list[int]]:
    """An echelon form, as (row, which rows sum to it) by length, and the sums that are zero."""
    pivots: dict[int, tuple[int, int]] = {}
    kernel = []
    for index, row in enumerate(rows):
        used = 1 << index
        while pivot := pivots.get(row.bit_length()):
            row, used = row ^ pivot[0], used ^ pivot[1]
        if row:
            pivots[row.bit_length()] = row, used
        else:
            kernel.append(used)
    return pivots, kernel


def express(vectors: Iterable[int], basis: Sequence[int]) -> list[int]:
    """Each vector's coordinates in `basis`, which must span it."""
    pivots, _ = eliminate(basis)
    result = []
    for vector in vectors:
        used = 0
        while vector:
            row, sum_of = pivots[vector.bit_length()]
            vector, used = vector ^ row, used ^ sum_of
        result.append(used)
    return result


def inverse(rows: Sequence[int]) -> list[int]:
    return express(units(len(rows)), rows)
