"""Workers behind `concurrent.futures.Executor`: local processes, or a Dask cluster."""

from __future__ import annotations

import math
import os
from concurrent.futures import Executor
from contextlib import AbstractContextManager, suppress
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


def open_executor(jobs: int, scheduler: str | None) -> AbstractContextManager[Executor]:
    """Leaving the block ends local workers at once, and drops the tasks that are unfinished."""
    return ProcessExecutor(jobs) if scheduler is None else connect(scheduler)
