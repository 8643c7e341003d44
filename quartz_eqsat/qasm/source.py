"""From bytes on disk to text: size, encoding, line ends, comments and the version."""

from __future__ import annotations

import codecs
import os
import re
from dataclasses import dataclass
from pathlib import Path

from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRING_OR_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_VERSION_LINE = re.compile(
    r"(?:\s++|//[^\n]*+|/\*.*?\*/)*+OPENQASM\b(?:\s++|//[^\n]*+|/\*.*?\*/)*+([\w.]{0,20})",
    re.DOTALL,
)
_INCLUDE_OF_2 = re.compile(r'"(?:qelib1|oqclib1|hqslib1(?:_dev)?)\.inc"')
_SIGN_OF_3 = re.compile(r"stdgates\.inc|[$@\u0391-\u03c9]|\*\*|=\s*measure\b|\)\s*\{|\bgphase\b")
# In OpenQASM 2 these words start a statement only if the program has declared them as names.
_STATEMENT_OF_3 = re.compile(
    r"(?:\A|[;{}])\s*+#?(pragma|cal|defcal|defcalgrammar|extern|def|box|delay|nop|let|input|output"
    r"|const|qubit|bit|bool|int|uint|float|angle|complex|array|duration|stretch|for|while|switch"
    r"|else|end)\b"
)
_DECLARED_IN_2 = re.compile(r"\b(?:gate|opaque|creg)\s++(\w+)")


@dataclass(frozen=True)
class Source:
    """Text, and the name that messages give it."""

    text: str
    file: str | None = None

    def error(self, cause: str, position: int) -> InputError:
        return InputError(cause, self.file, self.text.count("\n", 0, position) + 1)


def too_large(file: str | None) -> InputError:
    return InputError(f"the program is over the limit of {limits.MAX_FILE_BYTES >> 20} MiB", file)


def read_bytes(path: Path, most: int) -> bytes:
    """The content of a file or a pipe, refused if it is longer than `most`."""
    try:
        with path.open("rb") as stream:
            chunks, left = [], most if os.fstat(stream.fileno()).st_size <= most else -1
            while left >= 0 and (chunk := stream.read(1 << 22)):
                chunks.append(chunk)
                left -= len(chunk)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", str(path)) from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a usable file name") from None
    if left < 0:
        raise too_large(str(path))
    return b"".join(chunks)


def decode(data: str | bytes) -> str:
    """Text with plain line ends and no byte-order mark.

    Bytes that are not valid become U+FFFD, which is harmless in a comment and an error elsewhere,
    so no legacy code page has to be guessed.
    """
    text = data if isinstance(data, str) else data.decode(_encoding(data), errors="replace")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\n\ufeff", "\n").lstrip("\ufeff").removesuffix("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # A program is mostly ASCII, so in UTF-16 every other byte is zero.
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) * 8 > len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def without_comments(source: Source) -> Source:
    """The same lines with their comments blanked."""

    def blank(match: re.Match[str]) -> str:
        found = match[0]
        if found.startswith("/*") and not found.endswith("*/", 2):
            raise source.error("this comment is never closed", match.start())
        return found if found[0] == '"' else "\n" * found.count("\n") or " "

    text = source.text
    if "//" not in text and "/*" not in text:
        return source
    # After the line of the last quote or block comment, a plain substitution will do.
    cut = text.find("\n", max(0, *map(text.rfind, ('"', "/*", "*/")))) + 1 or len(text)
    head = _STRING_OR_COMMENT.sub(blank, text[:cut])
    return Source(head + re.sub("//.*", "", text[cut:]), source.file)


def version_of(source: Source) -> int:
    """2 or 3, from the version line or, without one, from the words that the program uses."""
    if stated := _VERSION_LINE.match(source.text):
        if re.fullmatch(r"2(\.0+)?|3(\.[0-9]+)?", stated[1]):
            return int(stated[1][0])
        cause = f"version {stated[1]} is not supported" if stated[1] else "the version is missing"
        raise source.error(f"{cause}: OpenQASM 2.0 and 3 are read", stated.start(1))
    code = without_comments(source).text
    if not code or code.isspace():
        raise InputError("the file holds no circuit", source.file)
    if set(_STATEMENT_OF_3.findall(code)).difference(_DECLARED_IN_2.findall(code)):
        return 3
    return 3 if not _INCLUDE_OF_2.search(code) and _SIGN_OF_3.search(code) else 2
