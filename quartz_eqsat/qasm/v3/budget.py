"""Where the reader is, how much it has done, and whether it may go on."""

from __future__ import annotations

from dataclasses import dataclass, field

from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.limits import MAX_OPERATIONS, MAX_STEPS

# A step is a microsecond or two of work, such as one node of an expression.
MAX_OPEN_STEPS = 500_000  # For a `while` loop or a recursion, whose end cannot be foreseen.
_EVIDENCE = 200_000  # A loop's cost is forecast from at least this many steps.
_INTERVAL = 50_000


@dataclass(eq=False)
class Progress:
    """A running loop or recursion: what it is, its rounds if known, and the counts at its start."""

    what: str
    rounds: int | None
    line: int | None
    file: str | None
    steps: int
    operations: int
    done: int = 0


@dataclass
class ReadingBudget:
    """`file` and `line` follow the statement being run, and are left there by an error."""

    file: str | None
    line: int | None = None
    steps: int = 0
    operations: int = 0
    running: list[Progress] = field(default_factory=list)
    next_review: int = _INTERVAL

    def enter(self, what: str, rounds: int | None) -> Progress:
        """Start to watch a loop. The caller pops it from `running`."""
        progress = Progress(what, rounds, self.line, self.file, self.steps, self.operations)
        self.running.append(progress)
        return progress

    def reserve(self, operations: int) -> None:
        """Count operations before they are built."""
        self.operations += operations
        check_size(self.operations)

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > self.next_review:
            self.next_review = self.steps + _INTERVAL
            self._review()

    def _review(self) -> None:
        """Forecast each running loop from its rounds so far, innermost first."""
        steps, operations = self.steps, self.operations
        for loop in reversed(self.running):
            spent = self.steps - loop.steps
            if loop.rounds is None:
                if spent > MAX_OPEN_STEPS:
                    cause = f"{loop.what} does not end within the limit of {MAX_OPEN_STEPS:,} steps"
                    raise InputError(cause, loop.file, loop.line)
            elif spent > _EVIDENCE:
                left, done = loop.rounds - loop.done - 1, loop.done + 1
                steps += (steps - loop.steps) * left // done
                operations += max(0, operations - loop.operations) * left // done
                if operations > MAX_OPERATIONS or steps > MAX_STEPS:
                    self.file, self.line = loop.file, loop.line
                    break
        check_size(operations)
        if steps > MAX_STEPS:
            raise InputError(
                f"the program is too large: it runs past the limit of {MAX_STEPS:,} steps"
            )


def check_size(operations: int) -> None:
    if operations > MAX_OPERATIONS:
        raise InputError(
            f"the program is too large: it expands past the limit of {MAX_OPERATIONS:,} operations"
        )
