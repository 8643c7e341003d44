"""Cut the simple statements out of a program, so that the slow parser sees only its structure."""

from __future__ import annotations

import re
from dataclasses import dataclass

from openqasm3 import ast

from quartz_eqsat.errors import InputError

# Qiskit defines gates on no qubits, which the grammar forbids. They get this one, to parse.
NO_QUBIT = "__no_qubit__"

_STRING = r""""[^"\n]*"|'[^'\n]*'"""
_STRUCTURE = (
    "if|else|for|while|switch|case|default|break|continue|return|end|def|gate|box|include|"
    "OPENQASM|cal|defcal|defcalgrammar|pragma"
)
_RUN = re.compile(rf"""(?:\s*+(?!(?:{_STRUCTURE})\b)[^\W\d][^;{{}}"']*+;){{1,1000}}""")
_PRAGMA = re.compile(r"\s*+#?pragma\b[^\n]*+")
_ANNOTATED_BOX = re.compile(r"(?:\s*+@\w[^\n]*+)++\s*+box\b")
_UNKEPT = re.compile(r"\s*+(@\w+|(?:cal|defcal|defcalgrammar)\b)")
_DELIMITER = re.compile(rf"{_STRING}|\bin\s*+\{{|[;{{}}]")
_EMPTY_HEADER = re.compile(r"\s*+gate\s++\w++\s*+(?:\([^()]*\))?\s*+(?=\{)")


@dataclass
class Unparsed(ast.Statement):  # type: ignore[misc]
    """Consecutive statements without blocks, not yet parsed. `text` starts on `line`."""

    text: str
    line: int


class Pragma(Unparsed):
    """One pragma. The grammar allows none inside a block, where Braket writes them too."""


def skeleton(text: str, file: str | None) -> tuple[str, dict[int, Unparsed]]:
    """Comment-free text with `_;` for each run, and the runs by the offset of their `_`."""
    parts: list[str] = []
    runs: dict[int, Unparsed] = {}
    position, length, line = 0, 0, 1
    at_statement, in_set = True, False
    while position < len(text):
        if at_statement and (match := _RUN.match(text, position)):
            runs[length] = Unparsed(match[0], line)
            part, end = "_;", match.end()
        elif at_statement and (match := _PRAGMA.match(text, position)):
            runs[length] = Pragma(match[0], line)
            part, end = "_;", match.end()
        elif at_statement and (match := _ANNOTATED_BOX.match(text, position)):
            part, end, at_statement = match[0], match.end(), False
        elif at_statement and (match := _UNKEPT.match(text, position)):
            what = (
                f"`{match[1]}`"
                if match[1][0] != "@"
                else f"the annotation `{match[1]}`, except on a box,"
            )
            cause = f"{what} is not supported: its meaning would be lost"
            raise InputError(cause, file, line + match[0].count("\n"))
        elif at_statement and (match := _EMPTY_HEADER.match(text, position)):
            part, end, at_statement = f"{match[0]} {NO_QUBIT} ", match.end(), False
        else:
            match = _DELIMITER.search(text, position)
            end, found = (match.end(), match[0]) if match else (len(text), "")
            part = text[position:end].replace("@", "@ ")  # `ctrl @x` is no annotation.
            # In `for int i in {1, 2} x q;` the braces hold a set, and no statement starts.
            at_statement = found in (";", "{", "}") and not in_set
            in_set = found.startswith("in")
        parts.append(part)
        length += len(part)
        line += text.count("\n", position, end)
        position = end
    return "".join(parts), runs
