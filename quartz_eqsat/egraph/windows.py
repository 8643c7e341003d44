"""Windows: a few gates that commutation can bring next to each other."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

# A gate in a walk. Item 0 is the bit mask of its wires, and item 1 of the wires that it writes.
NodeT = TypeVar("NodeT", bound=tuple[Any, ...])

# (before, window, after, start): the lists, in that order, can replace as many nodes from start.
Cut = tuple[list[NodeT], list[NodeT], list[NodeT], int]

REACH = 40
WIDEN = 0.75

# (most gates, qubits beyond the narrowest width), drawn uniformly.
SHAPES = ((2, 0), (2, 1), (3, 0), (3, 1), (3, 1), (4, 0), (4, 1), (4, 1), (4, 2), (5, 1), (6, 1))


def opaque_mask(wires: Iterable[int], width: int) -> int:
    """The mask of a gate that no window may hold: its wires, and too many made-up ones."""
    return sum(1 << wire for wire in wires) | 0xFF << width


def gather(
    nodes: list[NodeT], seed: int, narrowest: int, random: Callable[[], float]
) -> Cut[NodeT]:
    """A random window that begins or ends with `nodes[seed]`."""
    draw = int(random() * 2 * len(SHAPES))
    room, extra = SHAPES[draw >> 1]
    max_qubits = narrowest + extra
    backwards = draw & 1
    ahead = (
        nodes[max(0, seed - REACH) : seed][::-1] if backwards else nodes[seed + 1 : seed + REACH]
    )
    first = nodes[seed]
    window, passed, delayed = [first], [], []
    used, written = first[0], first[1]
    delayed_used = delayed_written = 0
    for node in ahead:
        wires, writes = node[0], node[1]
        if not (writes & delayed_used or wires & delayed_written):
            if not wires & used:
                passed.append(node)
                continue
            wider = used | wires
            if wider == used or (wider.bit_count() <= max_qubits and random() < WIDEN):
                window.append(node)
                if len(window) == room:
                    break
                used = wider
                written |= writes
                continue
            if not (writes & used or wires & written):
                passed.append(node)
                continue
        delayed.append(node)
        delayed_used |= wires
        delayed_written |= writes
        if not used & ~delayed_written:
            break
    if backwards:
        start = seed + 1 - len(passed) - len(window) - len(delayed)
        return delayed[::-1], window[::-1], passed[::-1], start
    return passed, window, delayed, seed
