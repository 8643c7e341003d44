"""A Dask cluster as an executor that fails, and never hangs, once the cluster is of no use."""

from __future__ import annotations

import logging
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, InvalidStateError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from threading import Event, Lock, Thread
from typing import Any, TypeVar

from quartz_eqsat.errors import InputError, QuartzError

T = TypeVar("T")

_CONNECT_SECONDS = 5
_WATCH_SECONDS = 0.1  # Between two questions to the scheduler.
_ANSWER_SECONDS = 2.0  # For one answer.
_SILENT_SECONDS = 10.0  # A scheduler that gives no answer for so long is lost.


class Cluster(Executor):
    """Dask runs a dead worker's task again on another, but waits for ever if none is left.

    So a thread watches the cluster. Once it is lost, `lost` gives the cause, and every unfinished
    or later task fails with `BrokenExecutor`. A task that raises anything but a `QuartzError`
    loses it too, since its workers then lack this package or have another version.
    """

    def __init__(self, client: Any, address: str, threads: int) -> None:
        self.threads = threads
        self.lost: str | None = None
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        self._unfinished: set[Future[Any]] = set()
        self._lock, self._over = Lock(), Event()
        self._watcher = Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        request = pickle.dumps(
            _CallOnUnpickling(partial(fn, *args, **kwargs)), pickle.HIGHEST_PROTOCOL
        )
        future: Future[T] = Future()
        with self._lock:
            if self._over.is_set():
                future.set_exception(BrokenExecutor(self.lost))
                return future
            self._unfinished.add(future)
        try:
            remote = self._executor.submit(pickle.loads, request)
        except Exception:  # Dask has several errors for a client that is not connected.
            self._lose_scheduler()
        else:
            remote.add_done_callback(partial(self._finish, future))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Unfinished tasks are always dropped."""
        self._end(None)
        self._watcher.join(_ANSWER_SECONDS)

    def _finish(self, future: Future[T], remote: Future[T]) -> None:
        if remote.cancelled():
            self._lose_scheduler()
        elif (error := remote.exception()) and not isinstance(error, QuartzError):
            verb = "import" if isinstance(error, ImportError) else "run"
            reason = f"{type(error).__name__}: {error}".splitlines()[0]
            self._end(f"the Dask cluster at {self._address} cannot {verb} quartz-eqsat ({reason})")
        else:
            with self._lock:
                self._unfinished.discard(future)
            with suppress(InvalidStateError):  # It was cancelled, or has failed with the rest.
                future.set_exception(error) if error else future.set_result(remote.result())

    def _watch(self) -> None:
        heard = time.monotonic()
        while not self._over.wait(_WATCH_SECONDS):
            if self._client.status != "running" or time.monotonic() - heard > _SILENT_SECONDS:
                self._lose_scheduler()
                break
            with suppress(Exception):  # Whatever went wrong, it counts as silence.
                if not self._client.nthreads(callback_timeout=_ANSWER_SECONDS):
                    self._end(f"the Dask cluster at {self._address} lost its last worker")
                heard = time.monotonic()
        with suppress(OSError):
            self._client.close()

    def _lose_scheduler(self) -> None:
        self._end(f"the connection to the Dask scheduler at {self._address} was lost")

    def _end(self, cause: str | None) -> None:
        with self._lock:
            if self._over.is_set():
                return
            self.lost = cause
            self._over.set()
            unfinished, self._unfinished = self._unfinished, set()
        for future in unfinished:
            with suppress(InvalidStateError):
                future.set_exception(BrokenExecutor(cause))


class _CallOnUnpickling:
    """Unpickling this makes the call, so Dask itself handles only bytes and `pickle.loads`.

    The scheduler then needs no copy of this package, and a worker without one raises a plain
    ImportError from the task.
    """

    def __init__(self, call: Callable[[], object]) -> None:
        self._call = call

    def __reduce__(self) -> tuple[Callable[[], object], tuple[()]]:
        return self._call, ()


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """Raises InputError unless a scheduler with a worker answers at the address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'quartz-eqsat[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    try:
        client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        threads = sum(client.nthreads().values())
    except OSError:
        client.close()
        raise InputError(f"the Dask scheduler at {address} has no workers") from None
    with _no_logged_tracebacks(), Cluster(client, address, max(1, threads)) as cluster:
        yield cluster


@contextmanager
def _no_logged_tracebacks() -> Iterator[None]:
    """Dask's client logs tracebacks when its connection breaks, which `lost` says in one line."""

    def is_plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    with ExitStack() as stack:
        for name in "distributed.client", "distributed.batched":
            logger = logging.getLogger(name)
            logger.addFilter(is_plain)
            stack.callback(logger.removeFilter, is_plain)
        yield
