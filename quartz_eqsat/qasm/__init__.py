"""Reading and writing OpenQASM 2 and 3: `load`, `loads` and `dumps`."""

from __future__ import annotations

import gc
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from quartz_eqsat.circuit.circuit import Circuit
from quartz_eqsat.circuit.unrolling import unrolled
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import limits, reader
from quartz_eqsat.qasm.braket import BRAKET
from quartz_eqsat.qasm.libraries import QUANTINUUM
from quartz_eqsat.qasm.source import Source, decode, read_bytes, too_large, version_of
from quartz_eqsat.qasm.whole_gates import NATIVE
from quartz_eqsat.qasm.writer2 import Writer2
from quartz_eqsat.qasm.writer3 import Writer3
from quartz_eqsat.qasm.writer_braket import BraketWriter
from quartz_eqsat.qasm.writer_cirq import CIRQ, MARKS, CirqWriter

__all__ = ["dumps", "load", "loads"]

FORMATS = ("qasm2", "qasm3", *QUANTINUUM, BRAKET, CIRQ)  # The standard versions, and dialects.


def load(
    path: str | os.PathLike[str], *, u_phase: str | None = None, whole_gates: Iterable[str] = ()
) -> Circuit:
    """Read an OpenQASM 2 or 3 file. Its includes are looked for beside it.

    `u_phase` says whose global phase OpenQASM 3's `U` has: "qiskit" or "spec". By default it is
    Qiskit's, and the circuit gets a warning if the choice can be observed. `whole_gates`
    names small gates of the file's own to leave unexpanded, for a gate set that has them.
    """
    file = Path(path)
    text = decode(read_bytes(file, limits.MAX_FILE_BYTES))
    return _read(Source(text, os.fspath(path)), file.parent, u_phase, whole_gates)


def loads(
    text: str | bytes,
    *,
    file: str | None = None,
    include_dir: str | os.PathLike[str] | None = None,
    u_phase: str | None = None,
    whole_gates: Iterable[str] = (),
) -> Circuit:
    """Read an OpenQASM 2 or 3 program.

    `file` is its name in error messages. Without `include_dir`, it can include only the standard
    libraries, and no file is opened. The other arguments are as for `load`.
    """
    if len(text) > limits.MAX_FILE_BYTES:
        raise too_large(file)
    folder = None if include_dir is None else Path(include_dir)
    return _read(Source(decode(text), file), folder, u_phase, whole_gates)


def dumps(circuit: Circuit, format: str | None = None) -> str:
    """The circuit as text in one of `FORMATS`; by default, in the version and dialect it came in.

    Raises InputError for what that version cannot state, except that OpenQASM 2 and Cirq's
    dialect, which define circuits only up to a global phase, leave the phase out.
    """
    if format is None:
        format = circuit.dialect if circuit.dialect in FORMATS else f"qasm{circuit.version}"
    if format not in FORMATS:
        raise InputError(f"unknown format {format!r}: choose from {', '.join(FORMATS)}")
    with _collector_paused():
        circuit = unrolled(circuit, borrows=False)
        writer = {"qasm3": Writer3, BRAKET: BraketWriter, CIRQ: CirqWriter}.get(format)
        return (writer(circuit) if writer else Writer2(circuit, format)).text()


def _read(
    source: Source, include_dir: Path | None, u_phase: str | None, whole_gates: Iterable[str]
) -> Circuit:
    whole = NATIVE.union(whole_gates)
    if u_phase not in (None, "qiskit", "spec"):
        raise InputError(f"u_phase must be qiskit or spec, not {u_phase!r}")
    if version_of(source) == 3:
        from quartz_eqsat.qasm.v3 import read

        circuit = read(source.text, source.file, include_dir, u_phase, whole)
        return replace(circuit, dialect=CIRQ) if source.text.startswith(MARKS) else circuit
    with _collector_paused():
        return reader.read(source, include_dir, whole)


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
