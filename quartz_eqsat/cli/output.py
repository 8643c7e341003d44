"""What the subcommands share: exit statuses, messages, and files that are never half written."""

from __future__ import annotations

import contextlib
import errno
import os
import stat
import sys
from collections.abc import Iterator
from enum import IntEnum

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
    print(f"{PROGRAM}: error: {describe_error(error)}", file=sys.stderr)
    if isinstance(error, CheckError):
        return Status.CHECK_FAILED
    return Status.UNDECIDED if isinstance(error, UndecidedError) else Status.BAD_INPUT


def warn(warning: str) -> None:
    print(f"{PROGRAM}: warning: {warning}", file=sys.stderr)


def print_verdict(line: str) -> None:
    """Print to standard output. If nobody reads it, the exit status must still give the verdict."""
    try:
        print(line, flush=True)
    except BrokenPipeError:
        discard_standard_output()


def discard_standard_output() -> None:
    """After a broken pipe, about which Python would complain again when it flushes on exit."""
    if sys.stdout is not None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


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


def write_atomically(path: str | os.PathLike[str], text: str) -> None:
    """Afterwards the file holds all of `text` or, on failure, what it held before.

    A symbolic link is followed, and the file keeps its mode. A device or a pipe is written in
    place, and `-` is standard output.
    """
    path = os.fspath(path)
    with _write_errors(path):
        if path == STANDARD_STREAM:
            _write_standard_output(text)
        elif is_stream(path):
            with open(path, "ab") as stream:
                stream.write(text.encode())
        else:
            _replace(os.path.realpath(path), text.encode())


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


def _write_standard_output(text: str) -> None:
    """In UTF-8 whatever the locale, as a file would be."""
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
    else:
        sys.stdout.write(text)
    sys.stdout.flush()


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
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = "its folder does not exist" if error.errno == errno.ENOENT else error.strerror
        raise InputError(f"cannot write: {cause}", path) from None
