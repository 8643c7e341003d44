"""What a run gives back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass, field
from enum import StrEnum
from operator import add
from typing import Any, Generic, TypeVar

from quartz_eqsat.circuit.cost import Counts

CircuitT = TypeVar("CircuitT")


class StopReason(StrEnum):
    TIMEOUT = "timeout"
    SWEEPS = "sweeps"
    CONVERGED = "converged"
    PASSES_ONLY = "passes_only"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class Checks:
    """What was checked: the engine's replacements, and the chain of steps to the result."""

    replacements: int
    replacement_method: str
    final: str  # "equivalent", or "skipped" if checking is off.
    final_method: str  # The methods, or the reason for skipping.
    seconds: float = 0.0


@dataclass(frozen=True)
class PassReport:
    """A pass's time, and what it took off the result's cost and off its number of gates."""

    seconds: float
    gain: float
    gates: int

    def __add__(self, other: PassReport) -> PassReport:
        return PassReport(*map(add, astuple(self), astuple(other)))


@dataclass(frozen=True)
class Result(Generic[CircuitT]):
    """`before` counts the input once lowered to the gate set; `after` counts `circuit`."""

    circuit: CircuitT
    before: Counts
    after: Counts
    stop_reason: StopReason
    seconds: float
    gate_set: str
    engine: str
    saved_by_passes: int
    saved_by_saturation: int
    windows: int
    check: Checks
    warnings: tuple[str, ...] = ()
    passes: Mapping[str, PassReport] = field(default_factory=dict, hash=False)

    def report(self) -> dict[str, Any]:
        """Everything but the circuit, ready for JSON."""
        fields = {name: value for name, value in vars(self).items() if name != "circuit"}
        nested = {name: asdict(fields[name]) for name in ("before", "after", "check")}
        plain = {"stop_reason": self.stop_reason.value, "warnings": list(self.warnings)}
        passes = {name: asdict(entry) for name, entry in self.passes.items()}
        return fields | nested | plain | {"passes": passes}
