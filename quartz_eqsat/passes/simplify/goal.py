"""What the passes aim for, and the tables that follow from it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from quartz_eqsat.circuit.body import Coupling
from quartz_eqsat.circuit.cost import Cost
from quartz_eqsat.circuit.gates import STANDARD_GATES
from quartz_eqsat.circuit.gateset import GateSet
from quartz_eqsat.synthesis.translate.plain import NAM_GATES
from quartz_eqsat.synthesis.zz.tables import GateTables


@dataclass(frozen=True)
class Goal:
    """A completed gate set, a cost, the qubit pairs allowed, and whether to simulate results.

    A goal keeps the tables that the passes build, so use one for a whole run.
    """

    gate_set: GateSet
    cost: Cost = field(default_factory=Cost)
    coupling: Coupling = None
    check: bool = True

    @cached_property
    def target(self) -> GateTables:
        return GateTables(self.gate_set, self.cost, self.coupling, exact=False)

    @cached_property
    def nam(self) -> GateTables:
        """The tables for {h, x, rz, cx}, limited to angles that the target can express."""
        if self.gate_set.gates.keys() == set(NAM_GATES) and not self.gate_set.fixed_angles:
            return self.target
        nam = GateSet("nam", {name: STANDARD_GATES[name] for name in NAM_GATES})
        return GateTables(nam, self.cost, self.coupling, exact=not self.target.words.continuous)
