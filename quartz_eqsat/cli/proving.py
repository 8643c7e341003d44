"""What `generate` and `verify` share: their workers, their progress line and their numbers."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from quartz_eqsat.cli.output import tell, warn
from quartz_eqsat.cli.signals import signals_set

_LOG_SECONDS = 10.0


def whole_number(low: int, high: int) -> Callable[[str], int]:
    """An argparse type."""

    def convert(text: str) -> int:
        if not (text.isdecimal() and len(text) < 20 and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"expected {low} to {high:,}, not {text!r}")
        return int(text)

    return convert


def add_worker_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("workers")
    group.add_argument(
        "--jobs",
        type=whole_number(1, 1024),
        metavar="N",
        help="processes for the proofs (default: every available core)",
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="send the proofs to a Dask cluster")


@contextmanager
def proof_workers(args: argparse.Namespace) -> Iterator[Executor | None]:
    """None if the proofs are to run in this process. SIGTERM ends the workers as Ctrl-C does."""
    with signals_set(None):
        if args.jobs == 1 and args.scheduler is None:
            yield None
            return
        from quartz_eqsat.workers import available_cores, open_executor
        from quartz_eqsat.workers.cluster import Cluster

        with open_executor(args.jobs or available_cores(), args.scheduler) as executor:
            yield executor
            if isinstance(executor, Cluster) and executor.lost:
                warn(f"{executor.lost}; the proofs were finished locally")


@contextmanager
def stage_line() -> Iterator[Callable[[str], None]]:
    """Shows the current stage: in place on a terminal, and now and then in a log."""
    start = logged = time.monotonic()
    width = 0

    def show(stage: str) -> None:
        nonlocal logged, width
        now = time.monotonic()
        line = f"{now - start:6.1f} s  {stage}"
        if sys.stderr.isatty():
            width = max(width, len(line))
            tell(f"\r{line:{width}}", end="")
        elif now - logged >= _LOG_SECONDS:
            logged = now
            tell(line)

    try:
        yield show
    finally:
        if width:
            tell(f"\r{'':{width + 2}}\r", end="")
