"""The stated limits on a program. A reader checks each before it spends the memory."""

from __future__ import annotations

MAX_FILE_BYTES = 512 << 20  # A file and all that it includes.
MAX_QUBITS = 1_000_000
MAX_BITS = 1_000_000
MAX_OPERATIONS = 10_000_000  # After definitions, loops and broadcasts are expanded.
MAX_NESTING = 100  # Of parentheses and of blocks.
MAX_INCLUDES = 100  # Files included in all.
MAX_INCLUDE_DEPTH = 16
MAX_TERMS = 100_000  # Numbers, names and operators in one angle.
MAX_DIGITS = 4000  # Of one number as it is written.
MAX_STEPS = 100_000_000  # Of work in expanding: calls, operands and terms of expressions.
