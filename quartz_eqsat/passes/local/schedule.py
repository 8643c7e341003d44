"""The order of commuting gates that gives the least depth, by list scheduling.

On each wire the gates fall into runs that commute. A gate can start once the run before it has
ended on each of its wires. `cx; rz; cx` on one pair is kept whole, since it then commutes with
everything diagonal.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from quartz_eqsat.circuit.commutation import Axes
from quartz_eqsat.circuit.gates import Gate

_MOST_DELAYS = 16  # A wide fan-out would otherwise take quadratic time.


class _GateJob(NamedTuple):
    """Gates that stay together."""

    gates: list[Gate]
    wires: tuple[int, ...]
    axes: str
    length: float


@dataclass(slots=True)
class _CommutingRun:
    """`tail` is a lower bound on the time from the run's start to the circuit's end."""

    axis: str
    jobs: list[int] = field(default_factory=list)
    following: _CommutingRun | None = None
    tail: float = 0.0
    done: int = 0


def schedule(gates: Sequence[Gate], axes: Axes, durations: Mapping[str, float]) -> list[Gate]:
    """Of the gates that can start first, the one with most after it goes."""
    jobs = _jobs(gates, axes, durations)
    runs, waiting = _runs(jobs)
    urgency = _urgencies(jobs, runs)
    queue = [(0.0, urgency[number], number) for number, count in enumerate(waiting) if not count]
    heapify(queue)
    free: dict[int, float] = {}
    delays, order = [0] * len(jobs), []
    while queue:
        time, _, number = heappop(queue)
        job = jobs[number]
        start = max([free.get(wire, 0.0) for wire in job.wires], default=0.0)
        if start > time and delays[number] < _MOST_DELAYS:
            delays[number] += 1
            heappush(queue, (start, urgency[number], number))
            continue
        order += job.gates
        for wire, run in zip(job.wires, runs[number], strict=True):
            free[wire] = start + job.length
            run.done += 1
            if run.done == len(run.jobs) and run.following:
                for later in run.following.jobs:
                    waiting[later] -= 1
                    if not waiting[later]:
                        heappush(queue, (free[wire], urgency[later], later))
    return order


def _jobs(gates: Sequence[Gate], axes: Axes, durations: Mapping[str, float]) -> list[_GateJob]:
    jobs: list[_GateJob | None] = []
    stacks: dict[int, list[int]] = {}
    for gate in gates:
        name, wires, _ = gate
        job = _GateJob([gate], wires, axes.get(name) or "-" * len(wires), durations.get(name, 1.0))
        if name == "cx" and len(targets := stacks.get(wires[1], [])) > 1:
            first, middle = jobs[targets[-2]], jobs[targets[-1]]
            assert first and middle
            if first.gates == [gate] and middle.axes == "z" and stacks[wires[0]][-1] == targets[-2]:
                length = 2 * job.length + middle.length
                jobs[targets[-2]] = _GateJob([gate, *middle.gates, gate], wires, "zz", length)
                jobs[targets.pop()] = None
                continue
        for wire in wires:
            stacks.setdefault(wire, []).append(len(jobs))
        jobs.append(job)
    return [job for job in jobs if job]


def _runs(jobs: Sequence[_GateJob]) -> tuple[list[list[_CommutingRun]], list[int]]:
    """Each job's runs, and how many runs must end before it starts."""
    first: dict[int, _CommutingRun] = {}
    last: dict[int, _CommutingRun] = {}
    runs: list[list[_CommutingRun]] = [[] for _ in jobs]
    waiting = [0] * len(jobs)
    for number, job in enumerate(jobs):
        for wire, axis in zip(job.wires, job.axes, strict=True):
            if (run := last.get(wire)) is None:
                first[wire] = last[wire] = _CommutingRun(axis)
            elif run.axis != axis or axis == "-":
                run.following = last[wire] = _CommutingRun(axis)
            last[wire].jobs.append(number)
            runs[number].append(last[wire])
            waiting[number] += last[wire] is not first[wire]
    return runs, waiting


def _urgencies(
    jobs: Sequence[_GateJob], runs: Sequence[list[_CommutingRun]]
) -> list[tuple[float, int]]:
    """Lower goes first. Ties go by wire, which pairs up a chain of commuting gates perfectly."""
    for job, own in zip(reversed(jobs), reversed(runs), strict=True):
        after = max([run.following.tail for run in own if run.following], default=0.0)
        for run in own:
            run.tail = max(run.tail, after) + job.length
    return [
        (-max([run.tail for run in own], default=0.0), min(job.wires, default=0))
        for job, own in zip(jobs, runs, strict=True)
    ]
