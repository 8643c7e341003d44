"""Long lists of gates, as a table of the distinct ones and an array of places in it.

A long circuit repeats a few thousand gates. Work on it is done once for each of those, and NumPy
spreads the results.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import chain
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

_T = TypeVar("_T", bound=Hashable)
_U = TypeVar("_U", bound=Hashable)

Codes = NDArray[np.int32]

LONG = 40_000  # From here on it pays to pack a list, and to load the compiled loops.


class Packed(tuple[_T, ...]):
    """A tuple whose item k is `table[codes[k]]`. The table has each item once, and no other."""

    table: list[_T]
    codes: Codes
    counts: list[int]

    def __reduce__(self) -> tuple[Any, ...]:
        return coded, (self.table, self.codes)


def coded(table: Sequence[_T], codes: NDArray[np.integer]) -> Packed[_T]:
    """The table may have repeats, and items that no code names."""
    counts, numbers = np.bincount(codes, minlength=len(table)), dict[_T, int]()
    used = np.flatnonzero(counts)
    new = np.zeros(len(table), dtype=np.int32)
    new[used] = [numbers.setdefault(table[old], len(numbers)) for old in used.tolist()]
    codes = new[codes]
    result: Packed[_T] = Packed(np.fromiter(numbers, object, len(numbers))[codes].tolist())
    result.table, result.codes = list(numbers), codes
    result.counts = np.bincount(new, counts, len(numbers))[: len(numbers)].astype(int).tolist()
    return result


def packed(items: Sequence[_T]) -> Packed[_T]:
    """Equal items are mostly one object, and telling those apart needs no hashing."""
    if isinstance(items, Packed):
        return items
    addresses = np.fromiter(map(id, items), np.int64, len(items))
    distinct, codes = numbered(addresses)
    places = np.zeros(len(distinct), dtype=np.intp)
    places[codes] = np.arange(len(items))
    return coded([items[place] for place in places.tolist()], codes)


def numbered(keys: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """The distinct keys, which are not negative, and each key's place among them."""
    distinct = np.sort(keys)
    distinct = distinct[np.diff(distinct, prepend=-1) > 0]
    return distinct, np.searchsorted(distinct, keys)


def is_long(items: Iterable[object]) -> bool:
    return isinstance(items, list | tuple) and len(items) >= LONG


def compact(items: Sequence[_T]) -> Sequence[_T]:
    """Packed, if that pays."""
    return packed(items) if is_long(items) else items


def frozen(items: Sequence[_T]) -> tuple[_T, ...]:
    return packed(items) if is_long(items) or isinstance(items, Packed) else tuple(items)


def part(items: Sequence[_T], start: int, end: int) -> Sequence[_T]:
    if not isinstance(items, Packed) or end - start < LONG:
        return items[start:end]
    return items if end - start == len(items) else coded(items.table, items.codes[start:end])


def tally(items: Iterable[_T]) -> Counter[_T]:
    if isinstance(items, Packed):
        return Counter(dict(zip(items.table, items.counts, strict=True)))
    return Counter(items)


def mapped(items: Sequence[_T], function: Callable[[_T], _U]) -> Sequence[_U]:
    if isinstance(items, Packed):
        return coded(list(map(function, items.table)), items.codes)
    return list(map(function, items))


def distinct(items: Iterable[_T]) -> Iterable[_T]:
    """Each item, with fewer repeats if they can be left out for free."""
    return items.table if isinstance(items, Packed) else items


def spread(items: Packed[_T], words: Sequence[Sequence[_U]]) -> Packed[_U]:
    """With `words[k]` in the place of each `items.table[k]`."""
    return coded(list(chain.from_iterable(words)), spread_codes(items.codes, list(map(len, words))))


def spread_codes(codes: Codes, lengths: Sequence[int]) -> NDArray[np.int32]:
    """For words of these lengths laid end to end: the places of those that the codes name."""
    sizes = np.array(lengths, dtype=np.int32)
    each = sizes[codes]
    shifts = (sizes.cumsum(dtype=np.int32) - sizes)[codes] - (each.cumsum(dtype=np.int32) - each)
    places = shifts.repeat(each)
    places += np.arange(len(places), dtype=np.int32)
    return np.asarray(places, np.int32)
