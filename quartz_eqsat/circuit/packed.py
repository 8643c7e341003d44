"""Long lists of gates, as a table of the distinct ones and an array of places in it.

A long circuit mostly repeats a few thousand gates. Work on it is done once for each of those, and
NumPy spreads the results. Most functions here take a plain list too.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

_T = TypeVar("_T", bound=Hashable)
_U = TypeVar("_U", bound=Hashable)
_R = TypeVar("_R")

Codes = NDArray[np.int32]

LONG = 40_000  # From here on it pays to pack a list, and to load the compiled loops.


class Packed(tuple[_T, ...]):
    """A tuple whose item k is `table[codes[k]]`. The table has each item once, and no other."""

    table: list[_T]
    codes: Codes
    counts: list[int]
    _derived: dict[Hashable, Any]

    def derived(self, key: Hashable, make: Callable[[], _R]) -> _R:
        """What `make` gives, kept for as long as this is."""
        if key not in self._derived:
            self._derived[key] = make()
        result: _R = self._derived[key]
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return coded, (self.table, self.codes)


def coded(table: Sequence[_T], codes: NDArray[np.integer]) -> Packed[_T]:
    """The table has no repeats, but may have items that no code names."""
    counts, items = np.bincount(codes, minlength=len(table)), np.fromiter(table, object, len(table))
    result: Packed[_T] = Packed(items[codes].tolist())
    used = counts > 0
    result.table, result.counts = items[used].tolist(), counts[used].tolist()
    result.codes, result._derived = (used.cumsum(dtype=np.int32) - 1)[codes], {}
    return result


def packed(items: Sequence[_T]) -> Packed[_T]:
    """Equal items are mostly one object, and telling those apart needs no hashing."""
    if isinstance(items, Packed):
        return items
    addresses, codes = numbered(np.fromiter(map(id, items), np.int64, len(items)))
    places = np.zeros(len(addresses), dtype=np.intp)
    places[codes] = np.arange(len(items))
    order = places.argsort()  # So that the table's order does not depend on addresses.
    table, numbers = distinct_of(map(items.__getitem__, places[order].tolist()))
    places[order] = numbers
    return coded(table, places[codes])


def numbered(keys: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """The distinct keys, which are not negative, and each key's place among them."""
    distinct = np.sort(keys)
    distinct = distinct[np.diff(distinct, prepend=-1) > 0]
    return distinct, np.searchsorted(distinct, keys)


def distinct_of(items: Iterable[_T]) -> tuple[list[_T], Codes]:
    """The distinct items, and each item's place among them."""
    numbers: dict[_T, int] = {}
    codes = np.fromiter((numbers.setdefault(item, len(numbers)) for item in items), np.int32)
    return list(numbers), codes


def is_long(items: Iterable[object]) -> bool:
    return isinstance(items, list | tuple) and len(items) >= LONG


def compact(items: Sequence[_T]) -> Sequence[_T]:
    """Packed, if that pays."""
    return packed(items) if is_long(items) else items


def frozen(items: Sequence[_T]) -> tuple[_T, ...]:
    return packed(items) if is_long(items) else tuple(items)


def part(items: Sequence[_T], start: int, end: int) -> Sequence[_T]:
    if not isinstance(items, Packed) or end - start < LONG:
        return items[start:end]
    return items if end - start == len(items) else coded(items.table, items.codes[start:end])


def counted(items: Iterable[_T]) -> tuple[list[_T], list[int]]:
    """The distinct items, and how often each comes."""
    if isinstance(items, Packed):
        return items.table, items.counts
    counts = Counter(items)
    return list(counts), list(counts.values())


def spread(items: Packed[_T], words: Iterable[Sequence[_U]]) -> Packed[_U]:
    """With the k-th word in the place of each `items.table[k]`."""
    lengths: list[int] = []

    def parts() -> Iterable[_U]:
        for word in words:
            lengths.append(len(word))
            yield from word

    table, codes = distinct_of(parts())
    return coded(table, codes[spread_codes(items.codes, lengths)])


def spread_codes(codes: Codes, lengths: Sequence[int] | Codes) -> Codes:
    """For words of these lengths laid end to end: the places of those that the codes name."""
    sizes = np.array(lengths, dtype=np.int32)
    each = sizes[codes]
    shifts = (sizes.cumsum(dtype=np.int32) - sizes)[codes] - (each.cumsum(dtype=np.int32) - each)
    places = shifts.repeat(each)
    places += np.arange(len(places), dtype=np.int32)
    return np.asarray(places, np.int32)
