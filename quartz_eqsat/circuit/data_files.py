"""Finding and reading gate set and rule files."""

from __future__ import annotations

import codecs
import os
from pathlib import Path

from quartz_eqsat.errors import InputError


def shipped_path(name: str) -> Path:
    """A file of rules/, which is inside the package in a wheel and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "rules"
    return (folder if folder.is_dir() else package.parent / "rules") / name


def read_text(path: str | os.PathLike[str], max_bytes: int) -> str:
    """The text of a UTF-8 or UTF-16 file of at most `max_bytes`."""
    file = os.fspath(path)
    data = bytearray()
    try:
        with open(file, "rb") as stream:
            while len(data) <= max_bytes and (block := stream.read(1 << 20)):
                data += block
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", file) from None
    if len(data) > max_bytes:
        raise InputError(f"the file is larger than the limit of {max_bytes >> 20} MB", file)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
