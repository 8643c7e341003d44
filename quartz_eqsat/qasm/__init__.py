"""Reading and writing OpenQASM 2 and 3: `load`, `loads` and `dumps`."""

from __future__ import annotations

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from quartz_eqsat.circuit.circuit import Circuit
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import limits, reader
from quartz_eqsat.qasm.source import Source, decode, read_bytes, too_large, version_of
from quartz_eqsat.qasm.writer2 import Writer2
from quartz_eqsat.qasm.writer3 import Writer3

__all__ = ["dumps", "load", "loads"]


def load(path: str | os.PathLike[str]) -> Circuit:
    """Read an OpenQASM 2 or 3 file. Its includes are looked for beside it."""
    file = Path(path)
    text = decode(read_bytes(file, limits.MAX_FILE_BYTES))
    return _read(Source(text, os.fspath(path)), file.parent)


def loads(
    text: str | bytes,
    *,
    file: str | None = None,
    include_dir: str | os.PathLike[str] | None = None,
) -> Circuit:
    """Read an OpenQASM 2 or 3 program.

    `file` is its name in error messages. Without `include_dir`, it can include only the standard
    libraries, and no file is opened.
    """
    if len(text) > limits.MAX_FILE_BYTES:
        raise too_large(file)
    return _read(Source(decode(text), file), None if include_dir is None else Path(include_dir))


def dumps(circuit: Circuit, format: str | None = None) -> str:
    """The circuit as "qasm2" or "qasm3" text; by default, in the version it was read from.

    Raises InputError for what that version cannot state, except that OpenQASM 2, which defines
    circuits only up to a global phase, leaves the phase out.
    """
    if format is None:
        format = f"qasm{circuit.version}"
    if format not in ("qasm2", "qasm3"):
        raise InputError(f"unknown format {format!r}: choose qasm2 or qasm3")
    with _collector_paused():
        return (Writer2 if format == "qasm2" else Writer3)(circuit).text()


def _read(source: Source, include_dir: Path | None) -> Circuit:
    if version_of(source) == 3:
        from quartz_eqsat.qasm.v3 import read

        return read(source.text, source.file, include_dir)
    with _collector_paused():
        return reader.read(source, include_dir)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Gates form no cycles, and searching millions of them for some doubles the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
