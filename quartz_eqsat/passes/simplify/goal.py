"""What the passes aim for."""

from __future__ import annotations

from dataclasses import dataclass, field

from quartz_eqsat.circuit.body import Coupling
from quartz_eqsat.circuit.cost import Cost
from quartz_eqsat.circuit.gateset import GateSet


@dataclass(frozen=True)
class Goal:
    gate_set: GateSet
    cost: Cost = field(default_factory=Cost)
    coupling: Coupling = None
    check: bool = True
