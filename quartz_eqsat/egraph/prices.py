"""The cost as a walk sees it: a price for each gate, and a softer one to guide the moves."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from quartz_eqsat.circuit.angle import HALF_PI, QUARTER_PI
from quartz_eqsat.circuit.columns import by_kind
from quartz_eqsat.circuit.cost import Cost, is_t_like
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.gateset import GateSet

FUSED = 0.6  # What a translated one-qubit gate costs, since many will fuse with a neighbour.

# For each gate name: its price if all its angles are multiples of pi/2, and its price if not.
Table = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Prices:
    """Unequal prices are mapped onto `span` as energies: free gates would swamp a warm walk."""

    true: Table
    span: tuple[float, float] = (0.6, 1.4)

    @classmethod
    def of(cls, cost: Cost, searched: GateSet, target: GateSet) -> Prices:
        """The price of each gate of `searched` is that of its translation into `target`."""
        scale = 1.0 if searched.gates.keys() == target.gates.keys() else FUSED

        def price(gate: Gate) -> float:
            word = None if gate.name in target.gates else target.translations.get(gate.name)
            parts = word.at(gate)[0] if word else [gate]
            return sum(cost.of_gate(p) * (scale if len(p.qubits) == 1 else 1) for p in parts)

        table = {}
        for name, kind in searched.gates.items():
            clifford, other = (
                price(Gate(name, tuple(range(kind.num_qubits)), (angle,) * kind.num_params))
                for angle in (HALF_PI, QUARTER_PI)
            )
            table[name] = clifford, other
        return cls(table)

    @cached_property
    def energy(self) -> Table:
        values = {value for pair in self.true.values() for value in pair}
        if len(values) == 1:
            return dict.fromkeys(self.true, (1.0, 1.0))
        low, slope = self.span[0], (self.span[1] - self.span[0]) / max(values)
        return {name: (low + slope * a, low + slope * b) for name, (a, b) in self.true.items()}

    def total(self, gates: Iterable[Gate]) -> float:
        """A gate with no price, such as a fence, is free."""
        counts, true = by_kind(gates), self.true
        return rounded(sum(true[g.name][is_t_like(g)] * n for g, n in counts if g.name in true))


def rounded(total: float) -> float:
    """So that the order of a sum cannot decide between two equal costs."""
    return float(f"{total:.12g}")
