"""Workers behind `concurrent.futures.Executor`: local processes, or a Dask cluster."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from pathlib import Path

from quartz_eqsat.workers.cluster import connect
from quartz_eqsat.workers.local import ProcessExecutor


def available_cores() -> int:
    """The cores that this process may use, within a container's CPU quota."""
    cores = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


@contextmanager
def open_executor(jobs: int, scheduler: str | None) -> Iterator[Executor]:
    """Leaving the block ends local workers at once, and drops the tasks that are unfinished."""
    if scheduler is not None:
        with connect(scheduler) as cluster:
            yield cluster
        return
    local = ProcessExecutor(jobs)
    try:
        yield local
    finally:
        local.shutdown(wait=False, cancel_futures=True)
