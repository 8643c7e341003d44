"""What Ctrl-C and SIGTERM do while a command runs."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_SAME_SIGNAL_SECONDS = 1.0  # Supervisors often signal a process and then its whole group.


@contextmanager
def signals_set(interrupt: threading.Event | None) -> Iterator[None]:
    """SIGINT and SIGTERM set the event. Without one, or when repeated, they abort."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    first = math.inf

    def handle(*_: object) -> None:
        nonlocal first
        if interrupt is None or time.monotonic() - first > _SAME_SIGNAL_SECONDS:
            raise KeyboardInterrupt
        if math.isinf(first):
            first = time.monotonic()
            interrupt.set()

    previous = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
