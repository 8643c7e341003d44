"""A body that a run has reached, with the credit for its gains."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.columns import by_kind
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.packed import Packed, compact
from quartz_eqsat.circuit.phase import total_phase
from quartz_eqsat.passes.goal import Goal, Rank
from quartz_eqsat.synthesis.lower import expand_toffolis

# What a gate adds to `value` whatever its price, by whether one-qubit gates matter yet.
_PER_GATE = {True: 0.01, False: 1e-4}

# For each pass: what it has taken off the cost's measure, and off the number of gates.
Credit = Mapping[str, tuple[float, float]]


def added(*credits: Credit) -> Credit:
    total: dict[str, tuple[float, float]] = {}
    for credit in credits:
        for name, (measure, gates) in credit.items():
            old = total.get(name, (0, 0))
            total[name] = old[0] + measure, old[1] + gates
    return total


@dataclass(frozen=True, eq=False)
class Candidate:
    body: Body
    goal: Goal
    credit: Credit = field(default_factory=dict)

    @cached_property
    def census(self) -> Counter[str]:
        if not isinstance(gates := self.body.gates, Packed):
            return Counter(map(itemgetter(0), gates))
        census = Counter[str]()
        for gate, count in by_kind(gates):
            census[gate.name] += count
        return census

    @cached_property
    def _counted(self) -> Sequence[Gate]:
        """A whole Toffoli counts as its textbook decomposition."""
        is_form = self.goal.in_nam and "ccz" in self.census
        return (expand_toffolis(self.body) if is_form else self.body).gates

    @cached_property
    def rank(self) -> Rank:
        return self.goal.rank(self._counted)

    @property
    def size(self) -> int:
        return len(self._counted)

    @property
    def value(self) -> float:
        """The rank as one number, in units of the dearest gate."""
        return self.rank[0] / self.goal.unit + _PER_GATE[self.goal.counts_runs] * self.size

    def child(self, name: str, body: Body) -> Candidate:
        """What the pass of this name has made of this one."""
        credit = dict(self.credit)
        child = Candidate(body, self.goal, credit)
        credit.update(added(credit, {name: (self.rank[0] - child.rank[0], self.size - child.size)}))
        return child


def joined(parts: Sequence[Candidate]) -> Candidate:
    """The bodies one after another."""
    if len(parts) == 1:
        return parts[0]
    gates = compact([gate for part in parts for gate in part.body.gates])
    body = Body(gates, parts[0].body.num_wires, total_phase(part.body.phase for part in parts))
    return Candidate(body, parts[0].goal, added(*(part.credit for part in parts)))
