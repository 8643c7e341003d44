"""What a comparison may spend, and what each of its methods reports."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import UndecidedError

_CLOCKLESS_SECONDS = 2.0


@dataclass(frozen=True)
class Finding:
    """Whether two gate lists are equal up to a phase, and that phase if it was found."""

    equal: bool
    method: str
    phase: float | None = None


class Budget:
    """Work is priced in estimated seconds. Both methods raise UndecidedError if it cannot fit.

    The estimates also count against an allowance. A deadline with no clock has one by default, so
    that the verdict is the same on every machine.
    """

    def __init__(self, deadline: Deadline, allowance: float | None = None) -> None:
        self._deadline = deadline
        self._allowance = allowance or (
            _CLOCKLESS_SECONDS if math.isinf(deadline.end) else math.inf
        )

    def remaining(self) -> float:
        return min(self._allowance, self._deadline.remaining())

    def require(self, seconds: float, what: str) -> None:
        """Before starting: the whole of `what` must be expected to fit."""
        if self._deadline.interrupt.is_set():
            raise UndecidedError("interrupted")
        if seconds > self.remaining():
            raise UndecidedError(f"{what} needs about {seconds:.2g} s, more than the check has")

    def spend(self, seconds: float, what: str) -> None:
        """While working: account for the next step."""
        if seconds > self.remaining():
            self.require(0.0, what)
            raise UndecidedError(f"{what} ran out of time")
        self._allowance -= seconds


def first_to_decide(*methods: Callable[[], Finding]) -> Finding:
    reasons = []
    for method in methods:
        try:
            return method()
        except UndecidedError as reason:
            reasons.append(str(reason))
    raise UndecidedError("; ".join(dict.fromkeys(reasons)))
