"""Reading a coupling map: JSON, or one pair a row as people and spreadsheets save it."""

from __future__ import annotations

import json
import re
from decimal import Decimal
from pathlib import Path

from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.source import decode, read_bytes
from quartz_eqsat.qasm.tokens import shown

Pair = tuple[int, int]

_MAX_BYTES = 64 << 20
_MAX_QUBITS = 10**9
_SEPARATOR = re.compile(r"[,;|\t]")
_CONTROL = re.compile(r"\W*(?:control|ctrl|source|src|from)(?![a-z])", re.IGNORECASE)
_TARGET = re.compile(r"\W*(?:target|tgt|destination|dst|to)(?![a-z])", re.IGNORECASE)
_QUBIT = re.compile(r"\+?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]{1,3})?")
_DECIMAL_COMMA = re.compile(r"(?<=[0-9]),(?=[0-9])")
# What a spreadsheet shows in a cell whose formula failed, or whose column is too narrow.
_FAILED_CELL = re.compile(
    r"#(?:[^\s,;|\"#a-z]+[!?]|N/[ADV]|NV|BEZUG|GETTING_DATA|ERROR|#+(?=\"?\s*[,;|\t]\s*\"?[0-9#]))"
    r"(?=\"?\s*(?:[,;|]|$)|\"?\s+\"?[0-9])|Err:[0-9]+"
)
_WORD_LIKE_A_NUMBER = re.compile(r"(?:[qQ$]|qubit ?|Qubit ?)?\W*[0-9]")


def read_coupling_map(path: str) -> tuple[Pair, ...]:
    """Directed pairs of qubits. Titles and a header may stand above the first pair."""
    text = decode(read_bytes(Path(path), _MAX_BYTES))
    if text.lstrip().startswith(("[", "{")):
        return _json_pairs(text, path)
    pairs: list[Pair] = []
    columns: Pair | None = None
    for number, line in enumerate(text.split("\n"), 1):
        try:
            cells = _cells(line)
            if any(cells) and (pairs or not _is_heading(cells)):
                pairs.append(_pair(cells, columns, line))
            elif any(cells):
                columns = _named_columns(cells)
        except InputError as error:
            raise InputError(error.cause, path, number) from None
    if not pairs:
        raise InputError("the coupling map holds no pairs", path)
    return tuple(pairs)


def _cells(line: str) -> list[str]:
    """The row's cells, without quotes or a comment. Spaces separate them if nothing else does."""
    code = line.partition("#")[0]
    if (failed := _FAILED_CELL.search(line)) and failed.start() <= len(code):
        raise InputError(f"{failed[0]} is a spreadsheet's error value, not a qubit number")
    if re.search(r"[0-9][\"' ]*[;|\t][\"' ]*[0-9]", code):  # Commas are decimal, as in 1,0;2,0.
        code = _DECIMAL_COMMA.sub(".", code)
    cells = _SEPARATOR.split(code)
    if len(cells) == 1 or sum(map(bool, map(str.strip, cells))) == 1 == len(code.split()) - 1:
        cells = code.split()
    return [cell.strip().strip("\"'").strip() for cell in cells]


def _is_heading(cells: list[str]) -> bool:
    """Words, or a header such as `q1,q2`. A pair with a fault in it must not pass for one."""
    words = [cell for cell in cells if cell]
    if len(words) == 2 and all(re.fullmatch(r"[^\W\d]+ ?[0-9]", word) for word in words):
        return [word[-1] for word in words] in (["0", "1"], ["1", "2"])
    numbers = sum(_WORD_LIKE_A_NUMBER.match(word) is not None for word in words)
    return not numbers or len(words) - numbers > max(1, numbers - 1)


def _named_columns(header: list[str]) -> Pair | None:
    """Where the control and the target stand, if the header says so."""
    controls, targets = (
        [place for place, cell in enumerate(header) if name.match(cell)]
        for name in (_CONTROL, _TARGET)
    )
    return (controls[0], targets[0]) if len(controls) == len(targets) == 1 else None


def _pair(cells: list[str], columns: Pair | None, line: str) -> Pair:
    if columns is None or max(columns) >= len(cells):
        filled = [place for place, cell in enumerate(cells) if cell]
        cells = cells[filled[0] : filled[-1] + 1]
        if columns is not None and columns[0] > columns[1]:
            cells.reverse()
    else:
        cells = [cells[place] for place in columns]
    if (pair := _qubits(cells)) is None:
        found = shown(line.strip())
        raise InputError(f"expected two different qubit numbers, as in 0 1, not {found}")
    return pair


def _qubits(cells: list[str]) -> Pair | None:
    """Two different whole numbers, which may be spelt as `1.0` or `1E+00`."""
    if len(cells) != 2 or not all(map(_QUBIT.fullmatch, cells)):
        return None
    a, b = map(Decimal, cells)
    return (int(a), int(b)) if a != b and max(a, b) < _MAX_QUBITS and a % 1 == b % 1 == 0 else None


def _json_pairs(text: str, path: str) -> tuple[Pair, ...]:
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", path, error.lineno) from None
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, list):
        raise InputError("expected a list of pairs, as in [[0, 1], [1, 2]]", path)
    pairs = []
    for number, entry in enumerate(data, 1):
        if not isinstance(entry, list) or (pair := _qubits([*map(repr, entry)])) is None:
            raise InputError(f"entry {number} is not a pair of different qubit numbers", path)
        pairs.append(pair)
    return tuple(pairs)
