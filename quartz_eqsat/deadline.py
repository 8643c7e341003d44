"""When to stop: a point in time, or an interrupt from outside."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field
from threading import Event


@dataclass(frozen=True)
class Deadline:
    """`Deadline()` never expires by the clock, so work under it must bound itself."""

    end: float = math.inf
    interrupt: Event = field(default_factory=Event)

    @classmethod
    def after(cls, seconds: float, interrupt: Event | None = None) -> Deadline:
        return cls(time.monotonic() + seconds, interrupt or Event())

    def remaining(self) -> float:
        return 0.0 if self.interrupt.is_set() else max(0.0, self.end - time.monotonic())

    def expired(self) -> bool:
        return self.interrupt.is_set() or time.monotonic() >= self.end

    def less(self, seconds: float) -> Deadline:
        return Deadline(self.end - seconds, self.interrupt)

    def share(self, fraction: float) -> Deadline:
        """An earlier deadline that allows `fraction` (above 0) of the remaining time."""
        return Deadline.after(self.remaining() * fraction, self.interrupt)
