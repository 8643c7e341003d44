"""One turn of one pass: cut the body into regions, have it propose, and check what it proposes."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from random import Random

from quartz_eqsat.check.steps import Proof, Step, follow
from quartz_eqsat.circuit.body import FENCE, Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.wires import compacted, moved_to
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import CheckError, UndecidedError
from quartz_eqsat.optimizer.regions import Regions
from quartz_eqsat.optimizer.scheduler import Turn
from quartz_eqsat.passes.base import Context, Propose, Rewrite, Role, Tally
from quartz_eqsat.passes.goal import Goal, Rank
from quartz_eqsat.workers.pool import Pool

_CHECK_GRACE_SECONDS = 0.5  # So that work done by the deadline is not lost for want of a check.


@dataclass
class Log(Tally):
    """What the turns of a run have done, and why any proposals were dropped."""

    methods: set[str] = field(default_factory=set)
    check_seconds: float = 0.0
    faults: dict[str, str] = field(default_factory=dict)  # By pass.
    refuted: set[str] = field(default_factory=set)

    def admit(self, proof: Proof) -> None:
        self.methods |= proof.methods

    def add(self, other: Log, lanes: int) -> None:
        self.windows += other.windows
        self.replacements += other.replacements
        self.methods |= other.methods
        self.check_seconds += other.check_seconds / lanes
        self.refuted |= other.refuted
        self.faults = other.faults | self.faults


def is_acceptable(new: Rank, new_size: int, old: Rank, old_size: int, drifts: bool) -> bool:
    """A random search may also move to a body that is as cheap, and so cross a plateau."""
    return new < old or (drifts and (new[0], new_size) <= (old[0], old_size))


@dataclass(frozen=True)
class Runner:
    pool: Pool
    rng: Random
    check: bool
    log: Log = field(default_factory=Log)

    def run(self, turn: Turn, body: Body, goal: Goal) -> tuple[Body | None, float]:
        """The body with the regions that were replaced, if any, and the share that was reached."""
        row = turn.arm.row
        lanes = self.pool.idle() if row.most_effort or turn.offer.size > row.region else 1
        regions = self._regions(turn, body, lanes, goal)
        count = len(regions.gates)
        first = round(turn.arm.cursor * count)  # Where the pass last ran out of time.
        order = [(first + index) % count for index in range(count)]
        shares = (
            [order] * lanes if count == 1 else [order[k::lanes] for k in range(min(lanes, count))]
        )
        tasks = [
            _Task(
                *(row.name, row.propose, row.role, bool(row.most_effort), goal, regions.num_wires),
                [regions.gates[number] for number in share],
                turn.offer.bound / max(1, len(body.gates)),
                *(turn.effort, turn.seconds, self.rng.getrandbits(64), self.check),
            )
            for share in shares
        ]
        found: dict[int, Body | None] = {}
        for share, outcome in zip(shares, self.pool.run(tasks, turn.limit), strict=True):
            results, log = outcome or ([], Log())
            self.log.add(log, len(tasks))
            for number, piece in zip(share, results, strict=False):
                rival = found.get(number)  # Another lane's, if they raced.
                if not rival or (piece and goal.rank(piece.gates) < goal.rank(rival.gates)):
                    found[number] = piece
        turn.arm.cursor = next((number for number in order if number not in found), 0) / count
        pieces = {number: piece for number, piece in found.items() if piece}
        return regions.joined(pieces) if pieces else None, len(found) / count

    def _regions(self, turn: Turn, body: Body, lanes: int, goal: Goal) -> Regions:
        """A random search gets new cuts each time, and a region for each lane."""
        row, size = turn.arm.row, len(body.gates)
        count, shift = max(1, min(size, math.ceil(turn.offer.size / row.region))), 0.0
        if row.most_effort and row.role is Role.IMPROVE:
            if size >= lanes * row.smallest_share and goal.cost.kind != "depth":
                count = lanes * math.ceil(count / lanes)
            shift = self.rng.uniform(-1, 1) * (0.15 if count == lanes else 0.4)
        return Regions(body, count, shift)


@dataclass(frozen=True)
class _Task:
    """One lane's part of a turn. It is sent to a worker, so everything in it pickles."""

    name: str
    propose: Propose
    role: Role
    drifts: bool
    goal: Goal
    num_wires: int
    regions: Sequence[Sequence[Gate]]
    bound: float  # For each gate that a start is given.
    effort: int
    seconds: float
    seed: int
    check: bool

    def __call__(self, limit: Deadline) -> tuple[list[Body | None], Log]:
        """A replacement or None for each region that there was time for."""
        log, results = Log(), list[Body | None]()
        deadline = Deadline(min(limit.end, time.monotonic() + self.seconds), limit.interrupt)
        context = Context(self.goal, self.effort, Random(self.seed), deadline, log)
        for gates in self.regions:
            gives_up = self.role is Role.START and len(results) > 1 and not any(results)
            if deadline.expired() or log.refuted or gives_up:
                break
            results.append(
                self._replacement(gates, context, log, limit.less(-_CHECK_GRACE_SECONDS))
            )
        return results, log

    def _replacement(
        self, gates: Sequence[Gate], context: Context, log: Log, limit: Deadline
    ) -> Body | None:
        """A coupling speaks of the wires by number, so only without one are idle ones left out."""
        wires: Sequence[int] = range(self.num_wires)
        if self.goal.coupling is None:
            gates, wires = compacted(gates)
        try:
            rewrite = self.propose(Body(gates, len(wires)), context)
            if rewrite is None or not self._is_wanted(gates, rewrite.body.gates):
                return None
            self._require_target_gates(gates, rewrite.body.gates)
            body = self._checked(gates, rewrite, log, limit)
        except CheckError as error:
            log.faults[self.name] = f"a step that is wrong ({error})"
            log.refuted.add(self.name)
        except UndecidedError as error:
            if limit.remaining() > _CHECK_GRACE_SECONDS:
                log.faults[self.name] = f"a step that could not be checked ({error})"
        else:
            moved = wires and wires[-1] >= len(wires)
            return replace(body, gates=moved_to(body.gates, wires)) if moved else body
        return None

    def _is_wanted(self, old: Sequence[Gate], new: Sequence[Gate]) -> bool:
        rank = self.goal.rank
        if new == old or self.role is Role.FORM:
            return new != old
        if self.role is Role.START:
            return rank(new)[0] <= self.bound * len(old)
        return is_acceptable(rank(new), len(new), rank(old), len(old), self.drifts)

    def _require_target_gates(self, old: Sequence[Gate], new: Sequence[Gate]) -> None:
        """Nothing translates a body again once it is in the target's gates."""
        if not self.goal.in_nam:
            for gate in set(new).difference(old):
                if gate not in self.goal.target and not gate.name.startswith(FENCE):
                    raise CheckError(f"its {gate.name} is not in {self.goal.target.name}")

    def _checked(self, gates: Sequence[Gate], rewrite: Rewrite, log: Log, limit: Deadline) -> Body:
        body, steps, began = rewrite.body, rewrite.steps, time.monotonic()
        if rewrite.knows_phase and not self.check:
            return body
        if not steps or steps[-1].gates is not body.gates:
            steps += (Step(body.gates),)
        try:
            proof = follow(gates, steps, self.goal.gate_set.definitions, limit)
        finally:
            log.check_seconds += time.monotonic() - began
        if proof is None:
            raise CheckError("the gates differ")
        if not rewrite.knows_phase:
            body = replace(body, phase=proof.exact_phase())
        if not proof.has_phase(body.phase):
            raise CheckError("the global phase differs")
        log.admit(proof)
        return body
