"""The circuit being built. Large parts stay promises until the whole is known to fit."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from quartz_eqsat.circuit.angle import ZERO, Angle
from quartz_eqsat.circuit.circuit import Operation, Register, Statement
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.v3.budget import ReadingBudget, check_size

Built = tuple[Sequence[Operation], Angle]  # Operations, and the global phase that they add.

_LARGEST_EAGER = 64


@dataclass(frozen=True)
class Promise:
    """Operations that have been counted but not built, and the statement they come from."""

    build: Callable[[], Built]
    file: str | None
    line: int | None


@dataclass
class Block:
    """The operations of a program, an arm, a round of a loop or a gate's body, so far."""

    budget: ReadingBudget
    items: list[Operation | Promise] = field(default_factory=list)
    phase: Angle = ZERO
    depth: int = 0  # Of the branches, loops and boxes inside it.

    def add(self, size: int, build: Callable[[], Built]) -> None:
        """Add about `size` operations."""
        self.budget.reserve(size)
        if size > _LARGEST_EAGER:
            self.promise(build)
            return
        operations, phase = build()
        self.budget.reserve(max(0, len(operations) - size))
        self.budget.spend(4 * len(operations))
        self.items += operations
        if phase is not ZERO:
            self.phase += phase

    def promise(self, build: Callable[[], Built]) -> None:
        self.items.append(Promise(build, self.budget.file, self.budget.line))

    def repeat(self, block: Block, times: int) -> None:
        """Add a block `times` times. The caller has counted its operations."""

        def build() -> Built:
            operations, phase = block.build()
            check_size(len(operations) * times)
            return operations * (times if operations else 0), phase * times

        self.depth = max(self.depth, block.depth)
        self.promise(build)

    def build(self) -> tuple[tuple[Operation, ...], Angle]:
        budget = self.budget
        place = budget.file, budget.line
        operations: list[Operation] = []
        phase = self.phase
        for item in self.items:
            if isinstance(item, Promise):
                budget.file, budget.line = item.file, item.line
                built, added = item.build()
                check_size(len(operations) + len(built))
                operations += built
                phase += added
            else:
                operations.append(item)
        budget.file, budget.line = place
        return tuple(operations), phase


class Output:
    """Operations go to `block`, which is `top` except inside a branch, a loop or a gate."""

    def __init__(self, budget: ReadingBudget) -> None:
        self.budget = budget
        self.top = self.block = Block(budget)
        self.level = 0  # Run-time branches and boxes around the current statement.
        self.loops = 0  # Run-time loops around it.

    @contextmanager
    def capture(self, *, enclosed: bool = False) -> Iterator[Block]:
        """A block for what is added meanwhile. That of a box or a run-time arm is `enclosed`."""
        outer, self.block = self.block, Block(self.budget)
        self.level += enclosed
        try:
            yield self.block
        finally:
            self.level -= enclosed
            self.block = outer

    def keep(self, statement: Statement) -> None:
        width = len(statement.qubits) + sum(len(part.wires) for part in statement.operands)
        self.budget.reserve(1 + width // 4)
        self.block.items.append(statement)


@dataclass
class Registers:
    """The qubit or the bit registers. A local one gets a free name at the end."""

    noun: str
    limit: int
    size: int = 0
    declared: list[tuple[Register, bool]] = field(default_factory=list)

    def add(self, name: str, size: int | None, *, local: bool = False, declared: str = "") -> range:
        start, count = self.size, 1 if size is None else size
        if start + count > self.limit:
            raise InputError(f"the program has more than the limit of {self.limit:,} {self.noun}")
        self.size += count
        self.declared.append((Register(name, count, size is None, declared), local))
        return range(start, self.size)

    def named(self, taken: set[str]) -> tuple[Register, ...]:
        """The registers, the local ones with a number that makes their names differ from all."""
        result, number = [], 0
        for register, local in self.declared:
            while local and f"{register.name}_{number}" in taken:
                number += 1
            result.append(
                replace(register, name=f"{register.name}_{number}") if local else register
            )
            number += local
        return tuple(result)
