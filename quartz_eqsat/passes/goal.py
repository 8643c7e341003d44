"""What the passes aim for, and the tables that follow from it."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from quartz_eqsat.circuit.body import Coupling
from quartz_eqsat.circuit.commutation import Axes, commuting_axes
from quartz_eqsat.circuit.cost import Cost
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.gateset import GateSet
from quartz_eqsat.circuit.gateset_file import load_gate_set
from quartz_eqsat.circuit.wires import depth_of, wires_in
from quartz_eqsat.egraph.atlas import Atlas
from quartz_eqsat.egraph.floating import floating_atlas
from quartz_eqsat.egraph.plain import plain_atlas
from quartz_eqsat.egraph.prices import Prices, rounded
from quartz_eqsat.ruleset.rules import EccSet, RuleSet
from quartz_eqsat.ruleset.store import REVERSIBLE, dumps_set, loads_set, shipped_rules
from quartz_eqsat.synthesis.euler.shapes import shapes_in
from quartz_eqsat.synthesis.translate import complete
from quartz_eqsat.synthesis.translate.plain import NAM_GATES
from quartz_eqsat.synthesis.zz.tables import GateTables

# The cost's measure, then two tie-breaks. Lower is better.
Rank = tuple[float, float, float]

_MOMENT = 2.0**-24  # No run of one-qubit gates adds up to a layer, and sums are exact.
TOFFOLI_PRICES = Prices({"x": (0.3, 0.3), "cx": (1.0, 1.0), "ccx": (6.0, 6.0)}, (0.4, 2.0))


def is_nam(gate_set: GateSet) -> bool:
    return gate_set.gates.keys() == set(NAM_GATES) and not gate_set.fixed_angles


@dataclass(frozen=True, eq=False)
class Goal:
    """The cheapest circuit in `target`, a completed gate set, on the pairs that `coupling` allows.

    If `in_nam`, bodies are in {h, x, rz, cx} for now, and are priced by their translations.
    `rules` are the engine's, for the gates that bodies are in. A goal keeps the tables that the
    passes build, in each process that it is sent to, so use one for a whole run.
    """

    target: GateSet
    cost: Cost = field(default_factory=Cost)
    coupling: Coupling = None
    in_nam: bool = True
    rules: RuleSet | EccSet | None = None

    @cached_property
    def gate_set(self) -> GateSet:
        """The gates that bodies are in."""
        return load_gate_set("nam") if self.in_nam and not is_nam(self.target) else self.target

    @property
    def is_final(self) -> bool:
        """Whether `rank` is the true cost, and not an estimate."""
        return not self.in_nam or (is_nam(self.target) and self.cost.kind != "depth")

    @property
    def counts_all_gates(self) -> bool:
        return self.cost.kind in ("gates", "depth")

    @property
    def counts_runs(self) -> bool:
        """Whether one-qubit Clifford gates matter yet."""
        return self.is_final or self.counts_all_gates

    @cached_property
    def prices(self) -> Prices:
        return Prices.of(self.cost, self.gate_set, self.target)

    @cached_property
    def unit(self) -> float:
        """The price of the dearest gate."""
        return max(map(max, self.prices.true.values())) or 1.0

    @cached_property
    def durations(self) -> dict[str, float]:
        """What each gate adds to the depth. Under `2q` one-qubit gates only break ties."""
        if self.cost.kind == "depth":
            return {name: pair[1] for name, pair in self.prices.true.items()}
        single = _MOMENT if self.cost.kind == "2q" else 1.0
        return {n: single if g.num_qubits == 1 else 1.0 for n, g in self.gate_set.gates.items()}

    def rank(self, gates: Sequence[Gate]) -> Rank:
        depth = depth_of(gates, self.durations)
        if self.cost.kind == "depth" and self.is_final:
            return rounded(depth), len(gates), 0
        total = self.prices.total(gates)
        if self.cost.kind == "depth":  # The mean load of a wire leaves room to gain depth later.
            width = len(wires_in(gates))
            return rounded(depth + total / max(1, width)), len(gates), 0
        if self.cost.kind == "2q":
            return total, depth // 1, len(gates) + depth % 1
        return total, len(gates), depth

    @cached_property
    def axes(self) -> Axes:
        return commuting_axes(self.gate_set)

    @cached_property
    def target_tables(self) -> GateTables:
        return GateTables(self.target, self.cost, self.coupling, exact=False)

    @cached_property
    def tables(self) -> GateTables:
        """For the gates that bodies are in, limited to angles that the target can express."""
        if self.gate_set is self.target:
            return self.target_tables
        exact = not any(shape.holes for shape in shapes_in(self.target))
        return GateTables(self.gate_set, self.cost, self.coupling, exact)

    @cached_property
    def atlas(self) -> Atlas:
        assert isinstance(self.rules, RuleSet)
        return (floating_atlas if self.in_nam else plain_atlas)(self.rules, self.prices)

    @cached_property
    def toffoli_atlas(self) -> Atlas:
        return plain_atlas(shipped_rules(REVERSIBLE), TOFFOLI_PRICES)

    @cached_property
    def _values(self) -> tuple[Any, ...]:
        """The goal as plain values. A gate's matrix is a function, so sets go as file text."""
        texts = dumps_set(RuleSet(self.target, ())), self.rules and dumps_set(self.rules)
        return *texts, self.cost.kind, (*self.cost.weights.items(),), self.coupling, self.in_nam

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self._values,)


_worker = threading.local()  # An executor offers no other place to keep tables between tasks.


def _received(values: tuple[Any, ...]) -> Goal:
    if getattr(_worker, "values", None) != values:
        target, rules, kind, weights, coupling, in_nam = values
        gate_set = complete(loads_set(target, "the gate set").gate_set)
        rules = rules and loads_set(rules, "the rules")
        _worker.goal = Goal(gate_set, Cost(kind, dict(weights)), coupling, in_nam, rules)
        _worker.values = values
    goal: Goal = _worker.goal
    return goal
