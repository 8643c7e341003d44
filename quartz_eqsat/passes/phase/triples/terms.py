"""A hash table from the label of a parity to its rotation, and to how often wires hold it.

A label is the XOR of a random word for each variable. A row is a label and a word of fields.
"""

from __future__ import annotations

from quartz_eqsat.compiled import Words, kernel

EIGHTHS = 7  # The angle, in units of pi/4.
OTHER = 8  # Whether it has a part that is no such multiple.
ANGLE = 15
HELD = 16  # The unit in which the pieces of wire that hold the parity are counted.


@kernel()
def find(terms: Words, label: int) -> int:
    """The label's row, or the empty one where it would go."""
    row = label & len(terms) - 1
    while terms[row, 1] and terms[row, 0] != label:
        row = row + 1 & len(terms) - 1
    return row


@kernel()
def store(terms: Words, label: int, fields: int) -> None:
    """With no fields the row is freed, and later rows that it displaced move up."""
    row, mask = find(terms, label), len(terms) - 1
    terms[row, 0], terms[row, 1] = label, fields
    later = row + 1 & mask
    while not fields and terms[later, 1]:
        if later - terms[later, 0] & mask >= later - row & mask:
            terms[row, 0], terms[row, 1] = terms[later, 0], terms[later, 1]
            terms[later, 1], row = 0, later
        later = later + 1 & mask


@kernel()
def turned(fields: int, eighths: int) -> int:
    return fields & ~EIGHTHS | fields + eighths & EIGHTHS
