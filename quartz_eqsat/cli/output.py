"""What the subcommands share: exit statuses, messages, and files that are never half written."""

from __future__ import annotations

import contextlib
import errno
import os
import stat
import sys
from collections.abc import Iterator
from enum import IntEnum
from typing import TextIO

from quartz_eqsat.errors import CheckError, InputError, UndecidedError

PROGRAM = "quartz-eqsat"
STANDARD_STREAM = "-"

_DESCRIPTOR_PATHS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")


class Status(IntEnum):
    DONE = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    UNDECIDED = 3
    INTERRUPTED = 130


def describe_error(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def report_error(error: Exception) -> Status:
    """Print the error to standard error, and return the exit status that it calls for."""
    tell(f"{PROGRAM}: error: {describe_error(error)}")
    if isinstance(error, CheckError):
        return Status.CHECK_FAILED
    return Status.UNDECIDED if isinstance(error, UndecidedError) else Status.BAD_INPUT


def warn(warning: str) -> None:
    tell(f"{PROGRAM}: warning: {warning}")


def tell(message: str, end: str = "\n") -> None:
    """Print to standard error. If that is closed or full, the work goes on without it."""
    try:
        print(message, end=end, file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def print_verdict(line: str) -> None:
    """Print to standard output. If nobody reads it, the exit status must still give the verdict."""
    if sys.stdout is not None:
        write_atomically(STANDARD_STREAM, line + "\n")


def _discard(stream: TextIO) -> None:
    """After a failed write, about which Python would complain again when it flushes on exit."""
    with open(os.devnull, "wb") as nothing:
        os.dup2(nothing.fileno(), stream.fileno())


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise InputError unless `write_atomically` can write there. Nothing is changed."""
    path = os.fspath(path)
    if path == STANDARD_STREAM:
        if sys.stdout is None:
            raise InputError("standard output is closed")
        return
    with _write_errors(path):
        if not is_stream(path):
            descriptor, temporary = _create_beside(os.path.realpath(path))
            os.close(descriptor)
            os.unlink(temporary)
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))


def write_atomically(path: str | os.PathLike[str], text: str) -> bool:
    """Afterwards the file holds all of `text` or, on failure, what it held before.

    A symbolic link is followed, and the file keeps its mode. A device or a pipe is written in
    place. `-` is standard output, whose reader may leave early: the result is then False.
    """
    path = os.fspath(path)
    with _write_errors(path):
        if path == STANDARD_STREAM:
            return _write_standard_output(text)
        if is_stream(path):
            with open(path, "ab") as stream:
                stream.write(text.encode())
        else:
            _replace(os.path.realpath(path), text.encode())
    return True


def is_stream(path: str) -> bool:
    """Whether the path is written in place. Raises OSError if it cannot name a file."""
    if path == STANDARD_STREAM:
        return True
    if not os.path.basename(path) or os.path.isdir(path):
        code = errno.EISDIR if path else errno.ENOENT
        raise OSError(code, os.strerror(code))
    if os.path.abspath(path).startswith(_DESCRIPTOR_PATHS):
        return bool(os.stat(path))
    try:
        return not stat.S_ISREG(os.stat(path).st_mode)
    except FileNotFoundError:
        return False


def _write_standard_output(text: str) -> bool:
    """In UTF-8 whatever the locale, as a file would be."""
    try:
        if hasattr(sys.stdout, "buffer"):
            sys.stdout.flush()
            data = memoryview(text.encode(errors="surrogateescape"))
            while data:  # An unbuffered stream may take only a part.
                data = data[sys.stdout.buffer.write(data) :]
        else:
            sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        _discard(sys.stdout)
        if isinstance(error, BrokenPipeError):
            return False
        raise
    return True


def _replace(target: str, data: bytes) -> None:
    descriptor, temporary = _create_beside(target)
    try:
        with open(descriptor, "wb") as file:
            with contextlib.suppress(FileNotFoundError, PermissionError):
                old = os.stat(target)
                os.chmod(temporary, stat.S_IMODE(old.st_mode))
                if hasattr(os, "chown"):
                    os.chown(temporary, old.st_uid, old.st_gid)
            file.write(data)
            file.flush()
            os.fsync(descriptor)
        os.replace(temporary, target)
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
        raise


def _create_beside(target: str) -> tuple[int, str]:
    """A new file in the target's folder, with the mode that the umask gives any new file."""
    temporary = os.path.join(os.path.dirname(target), f".{PROGRAM}-{os.urandom(6).hex()}.tmp")
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
    return os.open(temporary, flags, 0o666), temporary


@contextlib.contextmanager
def _write_errors(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "its folder does not exist" if error.errno == errno.ENOENT else error.strerror
        raise InputError(f"cannot write: {cause}", path) from None
