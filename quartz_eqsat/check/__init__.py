"""Equivalence of concrete circuits.

`compare` decides whole programs, `steps.follow` checks what a pass proposes, and
`simulate.phase_between` one small replacement. None shares its algebra with the passes.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from quartz_eqsat.check.budget import Budget, Finding, first_to_decide
from quartz_eqsat.check.fences import with_stand_ins
from quartz_eqsat.check.outcomes import compare_outcomes
from quartz_eqsat.check.program import angles_in, compacted, physical_numbers, plain_operations
from quartz_eqsat.check.qcec import compare_with_qcec
from quartz_eqsat.check.rotations import cancel_rotations
from quartz_eqsat.check.simulate import tolerance_for
from quartz_eqsat.check.statevector import compare_dense, refute_by_sample
from quartz_eqsat.circuit.circuit import Circuit, Operation, blocks_of
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import UndecidedError

_LEAST_SECONDS_PER_OPERATION = 3e-6


@dataclass(frozen=True)
class Verdict:
    """`equivalent` is None when undecided, and `method` is then the reason."""

    equivalent: bool | None
    method: str


def compare(
    a: Circuit,
    b: Circuit,
    deadline: Deadline,
    *,
    global_phase: bool = False,
    conclusive: bool = False,
) -> Verdict:
    """Whether the circuits act alike, to rounding, on every state and for every input parameter.

    Barriers are ignored, and so is the global phase unless `global_phase` asks for it. Agreement
    on a sample of basis states is undecided. With `conclusive`, MQT QCEC is tried last.
    """
    if a.num_bits != b.num_bits:
        return Verdict(False, f"the circuits have {a.num_bits} and {b.num_bits} bits")
    if a.num_qubits != b.num_qubits and not (physical_numbers(a) or physical_numbers(b)):
        return Verdict(False, f"the circuits have {a.num_qubits} and {b.num_qubits} qubits")
    budget = Budget(deadline)
    try:
        size = len(a.operations) + len(b.operations)
        budget.require(size * _LEAST_SECONDS_PER_OPERATION, f"comparing {size} operations")
        (left, left_phase), (right, right_phase) = plain_operations(a), plain_operations(b)
        symbolic = [angle for angle in angles_in(left + right) if angle.symbols]
        tolerance = tolerance_for(len(left) + len(right), symbolic)
        # A block's own phase is left open, so with blocks no one phase is the right one.
        find_phase = global_phase and not any(map(blocks_of, left + right))
        finding = _Comparison(tolerance, budget, find_phase, conclusive).run(left, right)
    except UndecidedError as reason:
        return Verdict(None, str(reason))
    method = finding.method + (", at random values of the parameters" if symbolic else "")
    if not finding.equal:
        if any(name.startswith("(") for angle in symbolic for name, _ in angle.symbols) or any(
            not parameter.type.startswith(("float", "angle")) for parameter in a.inputs + b.inputs
        ):
            return Verdict(None, "the circuits differ unless their parameters' terms are related")
        return Verdict(False, method)
    if not find_phase or finding.phase is None:
        return Verdict(True, f"{method}, up to a global phase")
    error = math.remainder(left_phase + finding.phase - right_phase, math.tau)
    if abs(error) > 4 * tolerance:
        return Verdict(False, f"{method}; the global phases are {abs(error):.2g} apart")
    return Verdict(True, f"{method}, global phase included")


@dataclass(frozen=True)
class _Comparison:
    """Tries the methods from the cheapest. Each raises UndecidedError if it cannot tell."""

    tolerance: float
    budget: Budget
    find_phase: bool
    conclusive: bool

    def run(self, a: Sequence[Operation], b: Sequence[Operation]) -> Finding:
        if a == b:
            return Finding(True, "comparison of identical operations", 0.0)
        a, b, width = compacted(a, b)
        left, right = ([op for op in side if isinstance(op, Gate)] for side in (a, b))
        if len(left) + len(right) == len(a) + len(b):
            return self._gates(left, right, width)
        return first_to_decide(
            partial(self._around_fences, a, b, width),
            partial(compare_outcomes, a, b, width, self.tolerance, self.budget),
        )

    def _around_fences(self, a: Sequence[Operation], b: Sequence[Operation], width: int) -> Finding:
        finding = self._gates(*with_stand_ins(a, b, self._proves), width)
        if not finding.equal:
            raise UndecidedError("the gates between the fences differ")
        return replace(finding, method=f"{finding.method} around the same fences")

    def _proves(self, a: Sequence[Operation], b: Sequence[Operation]) -> bool:
        """Whether two arms of a branch are equal, whatever the bits hold on entry."""
        if a == b:
            return True
        try:
            replace(self, find_phase=False)._around_fences(*compacted(a, b))
        except UndecidedError:
            return False
        return True

    def _gates(self, a: Sequence[Gate], b: Sequence[Gate], width: int) -> Finding:
        limits = self.tolerance, self.budget
        methods: list[Callable[[], Finding]] = [
            partial(cancel_rotations, a, b, width, *limits, self.find_phase),
            partial(compare_dense, a, b, width, *limits),
            partial(refute_by_sample, a, b, width, *limits),
        ]
        if self.conclusive:
            methods.append(partial(compare_with_qcec, a, b, width, *limits))
        return first_to_decide(*methods)
