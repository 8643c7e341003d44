"""The errors that callers are meant to catch."""

from __future__ import annotations


class QuartzError(Exception):
    """Base of every error this package raises on purpose."""


class InputError(QuartzError, ValueError):
    """A file, circuit or option that cannot be used. Prints as `file:line: cause`."""

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        if self.file is None:
            return self.cause if self.line is None else f"line {self.line}: {self.cause}"
        place = self.file if self.line is None else f"{self.file}:{self.line}"
        return f"{place}: {self.cause}"


class CheckError(QuartzError):
    """A circuit or a rule is not equivalent to what it should replace."""


class UndecidedError(QuartzError):
    """Equivalence could be neither shown nor refuted."""
