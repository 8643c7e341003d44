"""Whether there is time for a scan of a body, which cannot be stopped once it has begun."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline

_SECONDS_PER_GATE = 2.5e-6
_GATES_PER_CCZ = 10


def count_ccz(gates: Iterable[Gate]) -> int:
    return sum([gate.name == "ccz" for gate in gates])


def less_scans(body: Body, scans: int, deadline: Deadline) -> Deadline:
    """An earlier deadline, that leaves time for this many scans."""
    size = len(body.gates) + _GATES_PER_CCZ * count_ccz(body.gates)
    return replace(deadline, end=deadline.end - scans * size * _SECONDS_PER_GATE)


def has_time(body: Body, scans: int, deadline: Deadline) -> bool:
    return not less_scans(body, scans, deadline).expired()
