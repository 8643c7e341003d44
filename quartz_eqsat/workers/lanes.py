"""The processes of one run: this one and local workers, or a Dask cluster."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, wait
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import QuartzError
from quartz_eqsat.workers.cluster import Cluster, connect
from quartz_eqsat.workers.local import ProcessExecutor

T = TypeVar("T")

_GRACE_SECONDS = 0.6
_POLL_SECONDS = 0.05


class Lanes:
    """A row of lanes that each run one task at a time. The lane None is this process.

    A local lane is always the same process, so its cache, and with it the result of a run that
    has no clock, does not depend on timing. If the lanes are a cluster's and it is lost, this
    process becomes the only lane.
    """

    def __init__(self, lanes: Sequence[Executor | None]) -> None:
        self._lanes = lanes
        self._cluster = lanes[0] if isinstance(lanes[0], Cluster) else None
        self._failures = 0
        self._late: dict[int, Future[Any]] = {}

    def warnings(self) -> list[str]:
        if self._cluster and self._cluster.lost:
            return [f"{self._cluster.lost}; the run was finished locally"]
        return [f"workers failed on {self._failures} of their tasks"] if self._failures else []

    def warm(self, module: str) -> None:
        """Have local workers load a module. They count as late meanwhile, so nothing waits."""
        for lane, executor in enumerate(self._lanes):
            if executor and not self._cluster:
                self._late[lane] = executor.submit(_load, module)

    def idle(self) -> int:
        """How many tasks `run` can take now. A lane that is late gets none until it is done."""
        if self._cluster and self._cluster.lost:
            self._lanes, self._late = [None], {}
        self._late = {lane: future for lane, future in self._late.items() if not future.done()}
        return max(1, len(self._lanes) - len(self._late))

    def run(self, tasks: Sequence[Callable[[Deadline], T]], deadline: Deadline) -> list[T | None]:
        """Each task's result, or None if it was late. What a worker fails to do is done here."""
        lanes = [lane for lane in range(len(self._lanes)) if lane not in self._late]
        seconds, end = deadline.remaining(), math.inf if self._lanes[0] else deadline.end
        futures: dict[int, Future[Any]] = {}
        for number, (lane, task) in enumerate(zip(lanes, tasks, strict=False)):
            if executor := self._lanes[lane]:
                futures[number] = executor.submit(partial(_run_remotely, task, seconds, end))
        results = [
            None if number in futures else task(deadline) for number, task in enumerate(tasks)
        ]
        patience = deadline.less(-_GRACE_SECONDS)
        while wait(futures.values(), _POLL_SECONDS).not_done and not patience.expired():
            pass
        for number, future in futures.items():
            if not future.done():
                self._late[lanes[number]] = future
                continue
            try:
                results[number] = future.result()
            except QuartzError:
                raise
            except (Exception, CancelledError):
                self._failures += 1
                if not deadline.expired():
                    results[number] = tasks[number](deadline)
        return results


def _load(module: str) -> None:
    import_module(module)


def _run_remotely(task: Callable[[Deadline], T], seconds: float, end: float) -> T:
    """`end` is by this machine's monotonic clock, or infinite if the sender has another."""
    return task(Deadline(min(end, time.monotonic() + seconds)))


@contextmanager
def open_lanes(jobs: int | None, scheduler: str | None) -> Iterator[Lanes]:
    """With a scheduler, `jobs` defaults to the cluster's threads, and otherwise to 1."""
    with ExitStack() as stack:
        if scheduler is not None:
            cluster = stack.enter_context(connect(scheduler))
            yield Lanes([cluster] * (jobs or cluster.threads))
        else:
            others = [stack.enter_context(ProcessExecutor(1)) for _ in range(1, jobs or 1)]
            yield Lanes([None, *others])
