"""Reading a coupling map: JSON, or one pair a row as people and spreadsheets save it."""

from __future__ import annotations

import json
import re
from pathlib import Path

from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.source import decode, read_bytes
from quartz_eqsat.qasm.tokens import shown

Pair = tuple[int, int]

_MAX_BYTES = 64 << 20
_SEPARATOR = re.compile(r"\s*[,;|]\s*|\s+")
_QUBIT = re.compile(r"""(["']?)([0-9]{1,9})(?:\.0*)?\1""")
_PADDING = re.compile(r"""(?<=")\s+(?=[0-9.]+\s*")|(?<=[0-9])\s+(?="(?:[,;|\t]|$))""")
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
    for number, line in enumerate(text.split("\n"), 1):
        try:
            cells = _cells(line)
            if cells and (pairs or not _is_heading(cells)):
                pairs.append(_pair(cells, line))
        except InputError as error:
            raise InputError(error.cause, path, number) from None
    if not pairs:
        raise InputError("the coupling map holds no pairs", path)
    return tuple(pairs)


def _cells(line: str) -> list[str]:
    """The row's cells, less its comment and the empty ones at either end."""
    code = line.partition("#")[0]
    if (failed := _FAILED_CELL.search(line)) and failed.start() <= len(code):
        raise InputError(f"{failed[0]} is a spreadsheet's error value, not a qubit number")
    cells = _SEPARATOR.split(_PADDING.sub("", code.strip()))
    filled = [place for place, cell in enumerate(cells) if cell.strip("\"'")]
    return cells[filled[0] : filled[-1] + 1] if filled else []


def _is_heading(cells: list[str]) -> bool:
    """Words, or a header such as `q1,q2`. A pair with a fault in it must not pass for one."""
    words = [cell.strip("\"'") for cell in cells]
    if len(words) == 2 and all(re.fullmatch(r"[^\W\d]+[0-9]", word) for word in words):
        return [word[-1] for word in words] in (["0", "1"], ["1", "2"])
    numbers = sum(_WORD_LIKE_A_NUMBER.match(word) is not None for word in words)
    return not numbers or len(words) - numbers > max(1, numbers - 1)


def _pair(cells: list[str], line: str) -> Pair:
    qubits = [int(match[2]) for match in map(_QUBIT.fullmatch, cells) if match]
    if len(cells) != 2 or len(set(qubits)) != 2:
        found = shown(line.strip())
        raise InputError(f"expected two different qubit numbers, as in 0 1, not {found}")
    return qubits[0], qubits[1]


def _json_pairs(text: str, path: str) -> tuple[Pair, ...]:
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", path, error.lineno) from None
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, list):
        raise InputError("expected a list of pairs, as in [[0, 1], [1, 2]]", path)
    for number, pair in enumerate(data, 1):
        match pair:
            case [a, b] if type(a) is type(b) is int and a != b and min(a, b) >= 0:
                continue
        raise InputError(f"entry {number} is not a pair of different qubit numbers", path)
    return tuple((a, b) for a, b in data)
