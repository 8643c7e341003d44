"""Reading what the command line names: circuits and coupling maps."""

from __future__ import annotations

import json
import re
import sys
from pathlib import Path

from quartz_eqsat import qasm
from quartz_eqsat.circuit.circuit import Circuit
from quartz_eqsat.cli.output import STANDARD_STREAM
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import limits
from quartz_eqsat.qasm.source import decode, read_bytes

_MAX_COUPLING_BYTES = 64 << 20
_PAIR = re.compile(r"([0-9]{1,9})(?:\s*,\s*|\s+)([0-9]{1,9})")


def display_name(path: str) -> str:
    return "<stdin>" if path == STANDARD_STREAM else path


def read_circuit(path: str) -> Circuit:
    """A file or, for `-`, standard input, whose includes are looked for in the current folder."""
    if path != STANDARD_STREAM:
        return qasm.load(path)
    if sys.stdin is None:
        raise InputError("standard input is closed")
    data = bytearray()
    while len(data) <= limits.MAX_FILE_BYTES and (chunk := sys.stdin.buffer.read(1 << 22)):
        data += chunk
    return qasm.loads(bytes(data), file=display_name(path), include_dir=Path.cwd())


def read_coupling_map(path: str) -> tuple[tuple[int, int], ...]:
    """Directed pairs of qubits: a JSON list of lists, or one pair a line."""
    text = decode(read_bytes(Path(path), _MAX_COUPLING_BYTES))
    if text.lstrip().startswith(("[", "{")):
        return _json_pairs(text, path)
    pairs = []
    for number, line in enumerate(text.split("\n"), 1):
        if code := line.partition("#")[0].strip():
            match = _PAIR.fullmatch(code)
            if match is None or int(match[1]) == int(match[2]):
                raise InputError("expected two different qubit numbers, as in 0 1", path, number)
            pairs.append((int(match[1]), int(match[2])))
    if not pairs:
        raise InputError("the coupling map holds no pairs", path)
    return tuple(pairs)


def _json_pairs(text: str, path: str) -> tuple[tuple[int, int], ...]:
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
