"""What a run gives back."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from enum import StrEnum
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
    """What was checked: how many replacements, and the whole result, each with its method."""

    replacements: int
    replacement_method: str
    final: str  # "equivalent" or "skipped"; a failed check raises instead.
    final_method: str  # The method, or the reason for skipping.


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

    def report(self) -> dict[str, Any]:
        """Everything but the circuit, ready for JSON."""
        fields = {name: value for name, value in vars(self).items() if name != "circuit"}
        nested = {name: asdict(fields[name]) for name in ("before", "after", "check")}
        plain = {"stop_reason": self.stop_reason.value, "warnings": list(self.warnings)}
        return fields | nested | plain
