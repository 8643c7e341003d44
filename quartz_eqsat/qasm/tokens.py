"""A cursor over the tokens of OpenQASM 2 text that has no comments."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TypeVar

from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import limits
from quartz_eqsat.qasm.source import Source

T = TypeVar("T")

NAME = r"[A-Za-z_][A-Za-z0-9_]*"
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"

_TOKEN = re.compile(
    rf'\s*+(?:(?P<name>{NAME})|(?P<number>{NUMBER})|(?P<string>"[^"\n]*")'
    r"|(?P<sign>->|[=!<>]=|.)|(?P<end>))"
)


def shown(text: str) -> str:
    """Text from a file, quoted and cut short for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


class Cursor:
    """`token` is the next token, `kind` its group in `_TOKEN` and `start` its position."""

    def __init__(self, source: Source, position: int = 0) -> None:
        self.source = source
        self.token, self._end = "", position
        self.take()

    def take(self) -> str:
        """Step over the next token and return it. `consumed` is where it ended."""
        taken, self.consumed = self.token, self._end
        match = _TOKEN.match(self.source.text, self._end)
        assert match is not None and match.lastgroup is not None
        self.kind: str = match.lastgroup
        self.token = match[self.kind]
        self._end = match.end()
        self.start: int = self._end - len(self.token)
        return taken

    def peek(self) -> str:
        """The token after the next."""
        return Cursor(self.source, self._end).token

    def accept(self, token: str) -> bool:
        if self.token != token:
            return False
        self.take()
        return True

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.expected(repr(token), self.consumed if token == ";" else None)

    def name(self, what: str) -> str:
        if self.kind != "name":
            raise self.expected(what)
        return self.take()

    def number(self) -> str:
        if len(self.token) > limits.MAX_DIGITS:
            raise self.error(f"a number is over the limit of {limits.MAX_DIGITS:,} digits")
        return self.take()

    def integer(self, what: str) -> int:
        if self.kind != "number" or not self.token.isdigit():
            raise self.expected(f"{what} (a whole number, not negative)")
        return int(self.number())

    def separated(self, item: Callable[[], T]) -> list[T]:
        """One or more items with commas between them."""
        items = [item()]
        while self.accept(","):
            items.append(item())
            if len(items) > limits.MAX_QUBITS:
                raise self.error(f"a list is over the limit of {limits.MAX_QUBITS:,} arguments")
        return items

    def parenthesised(self, item: Callable[[], T]) -> list[T]:
        """A list in parentheses, which may be empty or absent."""
        if not self.accept("(") or self.accept(")"):
            return []
        items = self.separated(item)
        self.expect(")")
        return items

    def error(self, cause: str, position: int | None = None) -> InputError:
        if position is None:
            position = self.consumed if self.kind == "end" else self.start
        return self.source.error(cause, position)

    def expected(self, what: str, position: int | None = None) -> InputError:
        found = "the end of the text" if self.kind == "end" else shown(self.token)
        if self.token in ("\ufffd", "\0"):
            found = "bytes that are not UTF-8 text"
        elif self.kind == "sign" and not self.token.isascii():
            found += f" (U+{ord(self.token):04X}, which is not ASCII)"
        return self.error(f"expected {what}, found {found}", position)
