"""What a run gives back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass, field, replace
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
    final: str  # "equivalent", "approximate" if a tolerance was spent, or "skipped".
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
    """`before` counts the input once lowered to the gate set; `after` counts `circuit`.

    If the run routed, the layouts give each input qubit's device qubit at the start and the end.
    """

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
    error_bound: float = 0.0
    initial_layout: tuple[int, ...] | None = None
    final_layout: tuple[int, ...] | None = None

    def with_work_of(self, other: Result[Any]) -> Result[CircuitT]:
        """With the checks, gains and warnings of another run that this result rests on."""
        methods = f"{self.check.final_method}; {other.check.final_method}".split("; ")
        check = replace(
            self.check,
            replacements=self.check.replacements + other.check.replacements,
            final=other.check.final if other.error_bound else self.check.final,
            final_method="; ".join(dict.fromkeys(methods)),
            seconds=self.check.seconds + other.check.seconds,
        )
        passes = dict(self.passes)
        for name, entry in other.passes.items():
            passes[name] = passes[name] + entry if name in passes else entry
        cut_short = other.stop_reason in (StopReason.TIMEOUT, StopReason.INTERRUPTED)
        return replace(
            self,
            stop_reason=other.stop_reason if cut_short else self.stop_reason,
            saved_by_passes=self.saved_by_passes + other.saved_by_passes,
            saved_by_saturation=self.saved_by_saturation + other.saved_by_saturation,
            windows=self.windows + other.windows,
            check=check,
            passes=passes,
            warnings=tuple(dict.fromkeys(self.warnings + other.warnings)),
            error_bound=self.error_bound + other.error_bound,
        )

    def beside(self, gates: int, two_qubit: int) -> Result[CircuitT]:
        """With a warning if it has more of either than the input, which had so many as written."""
        after = self.after
        if after.gates <= gates and after.two_qubit <= two_qubit:
            return self
        warning = (
            f"the output is larger than the input as it was written: {after.gates:,} gates in "
            f"{self.gate_set} against {gates:,}, and {after.two_qubit:,} two-qubit gates against "
            f"{two_qubit:,}"
        )
        return replace(self, warnings=(*self.warnings, warning))

    def report(self) -> dict[str, Any]:
        """Everything but the circuit, ready for JSON."""
        fields = {name: value for name, value in vars(self).items() if name != "circuit"}
        nested = {name: asdict(fields[name]) for name in ("before", "after", "check")}
        plain = {"stop_reason": self.stop_reason.value, "warnings": list(self.warnings)}
        layouts = {n: fields[n] and list(fields[n]) for n in ("initial_layout", "final_layout")}
        passes = {name: asdict(entry) for name, entry in self.passes.items()}
        return fields | nested | plain | layouts | {"passes": passes}
