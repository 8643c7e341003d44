"""What a pass is: a function that proposes equal gates for a region, and a few facts about it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from random import Random

from quartz_eqsat.check.steps import Method, Step
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.goal import Goal


@dataclass(frozen=True)
class Rewrite:
    """A body that should equal the region, and the steps that lead to it, for the check.

    Without `knows_phase`, the body is right up to a constant phase, which the check then finds.
    """

    body: Body
    steps: tuple[Step, ...] = ()
    knows_phase: bool = True

    def then(
        self, body: Body, method: Method = Method.ROTATIONS, cuts: Sequence[tuple[int, int]] = ()
    ) -> Rewrite:
        if body.gates is self.body.gates:
            return self
        return Rewrite(body, (*self.steps, Step(body.gates, method, cuts)), self.knows_phase)

    def then_pieces(
        self, pieces: Sequence[tuple[Sequence[Gate], Body]], method: Method = Method.ROTATIONS
    ) -> Rewrite:
        """Given the gates in pieces, which may reorder them, each with the body to replace it."""
        old, new, cuts, phase = list[Gate](), list[Gate](), [], self.body.phase
        for gates, replacement in pieces:
            old += gates
            new += replacement.gates
            phase += replacement.phase
            cuts.append((len(old), len(new)))
        reordered = self.then(Body(old, self.body.num_wires, self.body.phase), Method.PATHS)
        return reordered.then(Body(new, self.body.num_wires, phase), method, cuts)


@dataclass
class Tally:
    """Windows that an engine tried, and replacements that it simulated and made."""

    windows: int = 0
    replacements: int = 0


@dataclass(frozen=True)
class Context:
    """`effort` sizes a pass's search, in units of about 0.15 ms for each gate.

    A pass may stop early at `deadline`, but never plans by it: the scheduler chooses the effort.
    """

    goal: Goal
    effort: int = 1
    rng: Random = field(default_factory=lambda: Random(0))
    deadline: Deadline = field(default_factory=Deadline)
    tally: Tally = field(default_factory=Tally)


Propose = Callable[[Body, Context], Rewrite | None]


class Role(Enum):
    """A *form* is the input with its Toffolis whole. Other bodies have no ccz."""

    IMPROVE = "improve"  # Rewrites the current body. The result is kept if it is no dearer.
    START = "start"  # Builds a new body from the form. It is judged after its clean-up.
    FORM = "form"  # Rewrites the form. The result is judged by the next start.


@dataclass(frozen=True)
class Pass:
    """A row of the table of passes.

    `accepts` is given the goal, and how many gates of each name the pass would be given.
    `region` is the most gates that it takes at once, where a ccz counts as 13.
    With `most_effort` it is a random search, which is tried again with more effort until
    `patience` units in a row have gained nothing.
    `weight` is its share of the time while no pass is gaining.
    """

    name: str
    propose: Propose
    accepts: Callable[[Goal, Counter[str]], bool] = lambda goal, census: True
    role: Role = Role.IMPROVE
    keeps_coupling: bool = True
    region: int = 4000
    smallest_share: int = 100  # Jobs share a body if each gets so many gates; else they race.
    most_effort: int = 0
    patience: int = 0
    weight: float = 1.0
    engine: str | None = None  # The engine that the pass belongs to.
    is_quick: bool = False  # Every line gets it, however late or far behind.
