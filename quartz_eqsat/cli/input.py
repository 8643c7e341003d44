"""Reading the circuits that the command line names."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from quartz_eqsat.cli.output import STANDARD_STREAM
from quartz_eqsat.errors import InputError

if TYPE_CHECKING:
    from quartz_eqsat.circuit.circuit import Circuit


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--u-phase",
        choices=("qiskit", "spec"),
        help="the phase of OpenQASM 3's U, which a control makes visible: Qiskit's or the "
        "specification's (default: Qiskit's, with a warning where it matters)",
    )


def display_name(path: str) -> str:
    return "<stdin>" if path == STANDARD_STREAM else path


def read_circuit(path: str, u_phase: str | None = None, whole_gates: Iterable[str] = ()) -> Circuit:
    """A file or, for `-`, standard input, whose includes are looked for in the current folder."""
    from quartz_eqsat.qasm import limits, load, loads

    if path != STANDARD_STREAM:
        return load(path, u_phase=u_phase, whole_gates=whole_gates)
    if sys.stdin is None:
        raise InputError("standard input is closed")
    data = bytearray()
    while len(data) <= limits.MAX_FILE_BYTES and (chunk := sys.stdin.buffer.read(1 << 22)):
        data += chunk
    return loads(
        bytes(data),
        file=display_name(path),
        include_dir=Path.cwd(),
        u_phase=u_phase,
        whole_gates=whole_gates,
    )
