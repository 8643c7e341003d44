"""A program as flat bodies for the search: its own gates, and each block of its control flow."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from quartz_eqsat.circuit.body import flatten, unflatten
from quartz_eqsat.circuit.circuit import Circuit, Operation, blocks_of, moved, with_blocks
from quartz_eqsat.circuit.counts import gate_counts, gates_in
from quartz_eqsat.circuit.gateset_file import load_gate_set
from quartz_eqsat.circuit.packed import compact
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.route.fences import in_pieces, joins_of, moves_of
from quartz_eqsat.problem.goal import Problem
from quartz_eqsat.search.candidate import Candidate, Credit, added
from quartz_eqsat.search.loop import Loop
from quartz_eqsat.search.scheduler import Scheduler
from quartz_eqsat.search.stages import Search

_TOFFOLI_GATES = 13

Fences = dict[str, Operation]


class Solved(NamedTuple):
    """Operations plainly lowered, and optimized. `found` has the phase, layout and error."""

    plain: tuple[Operation, ...]
    best: tuple[Operation, ...]
    found: Candidate
    credit: Credit


class Blocks:
    """A block inside control flow is exact and stays in place, and its phase cannot be observed."""

    def __init__(self, circuit: Circuit, problem: Problem, loop: Loop) -> None:
        self._circuit, self._problem, self._loop = circuit, problem, loop
        self._wires = circuit.num_qubits, circuit.num_bits
        is_plain = not problem.device and not problem.tolerance
        self._inner = problem if is_plain else replace(problem, device=None, tolerance=0.0)
        self._known: dict[tuple[Operation, ...], Solved] = {}

    def optimize(
        self, operations: Sequence[Operation], scheduler: Scheduler, problem: Problem | None = None
    ) -> Solved:
        if (problem := problem or self._problem).device:
            return self._placed(operations, scheduler)
        body, fences = flatten(compact(operations), *self._wires)
        plains, bests, credit = self._inside(
            fences, scheduler, size_of(operations) if fences else 0
        )
        plain, found = Search(self._loop, problem, scheduler).run(body)
        best = unflatten(found.body, bests)
        return Solved(unflatten(plain, plains), best, found, added(found.credit, credit))

    def _placed(self, operations: Sequence[Operation], scheduler: Scheduler) -> Solved:
        """Here the blocks come last, since they must fit the qubits that they land on."""
        body, fences = flatten(
            compact(list(in_pieces(map(self._narrowed, operations)))), *self._wires
        )
        problem, waiting = replace(self._problem, joins=joins_of(fences)), size_of(fences.values())
        share = scheduler.for_block(size_of(operations) - waiting, size_of(operations))
        plain, found = Search(self._loop, problem, share).run(body)
        moves = moves_of(found.body, fences)
        fences = {name: moved(fence, moves[name]) for name, fence in fences.items()}
        plains, bests, credit = self._inside(fences, scheduler, waiting)
        for name, move in moves.items():
            plains[name] = moved(plains[name], {new: old for old, new in move.items()})
        best = unflatten(found.body, bests)
        return Solved(unflatten(plain, plains), best, found, added(found.credit, credit))

    def _narrowed(self, operation: Operation) -> Operation:
        """Blocks with a gate on three qubits are lowered, so that each pair can be routed."""
        blocks = blocks_of(operation)
        if not any(len(gate.qubits) > 2 for block in blocks for gate in gates_in(block)):
            return operation
        nam = Problem(load_gate_set("nam"), definitions=self._problem.definitions)
        lowering, late = Blocks(self._circuit, nam, self._loop), Scheduler(Deadline(0))
        return with_blocks(operation, [lowering.optimize(block, late).plain for block in blocks])

    def _inside(
        self, fences: Mapping[str, Operation], scheduler: Scheduler, waiting: int
    ) -> tuple[Fences, Fences, Credit]:
        """The fences with their blocks lowered, and optimized. So many gates share the time."""
        plains, bests, credits = dict(fences), dict(fences), []
        for name, holder in fences.items():
            for block in filter(None, blocks_of(holder)):
                size = size_of(block)
                if block not in self._known:
                    share = scheduler.for_block(size, waiting)
                    self._known[block] = self.optimize(block, share, self._inner)
                credits.append(self._known[block].credit)
                waiting -= size
            if blocks := blocks_of(holder):
                plains[name] = with_blocks(holder, [b and self._known[b].plain for b in blocks])
                bests[name] = with_blocks(holder, [b and self._known[b].best for b in blocks])
        return plains, bests, added(*credits)


def size_of(operations: Iterable[Operation]) -> int:
    """About how many gates these become."""
    counts = gate_counts(operations).items()
    return sum([count * (1 if len(gate.qubits) < 3 else _TOFFOLI_GATES) for gate, count in counts])
