"""Names for the parities that wires hold.

Every input wire, and every wire after an h or an unknown gate, holds a fresh path variable; x and
cx make affine functions of them. A label is the XOR of its variables' random 127-bit names, with
the constant in bit 0, so it stays small however long the circuit is.
"""

from __future__ import annotations

import random
from collections.abc import Iterator

Label = int


def fresh_labels() -> Iterator[Label]:
    """The names of new variables, the same on every run."""
    bits = random.Random(0).getrandbits
    while True:
        yield bits(127) << 1


def linear(label: Label) -> Label:
    """The label without its constant."""
    return label & -2


def sign(label: Label) -> int:
    """rz(a) on `label` is rz(sign * a) on its linear part."""
    return -1 if label & 1 else 1
