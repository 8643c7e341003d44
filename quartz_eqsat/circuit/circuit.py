"""A whole program: registers, gates, and the fences between them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from quartz_eqsat.circuit.angle import ZERO, Angle
from quartz_eqsat.circuit.gates import Gate


@dataclass(frozen=True)
class Register:
    """Qubits or bits are numbered across registers, in the order they are declared.

    `scalar` marks OpenQASM 3's `qubit q;` and `bit b;`. A physical qubit is a scalar register
    named as it is written, such as `$3`.

    `declared` is how OpenQASM 3 declares a classical register that is more than plain bits, such
    as `output bit[2]` or `input uint[8]`. A variable of another type than `bit` is one wire.
    """

    name: str
    size: int
    scalar: bool = False
    declared: str = ""


@dataclass(frozen=True)
class Fence:
    """An operation that is kept as it is: `measure`, `reset`, `barrier` or an opaque gate.

    It keeps its order on its own qubits and bits; gates on other wires move past it.
    """

    name: str
    qubits: tuple[int, ...]
    bits: tuple[int, ...] = ()
    params: tuple[Angle, ...] = ()


@dataclass(frozen=True)
class Branch:
    """Run `then` if `bits`, least significant first, spell `value`, else run `otherwise`.

    With `at_least`, any greater value runs `then` too. The condition is read once, on entry.
    A branch is a fence to the gates around it.
    """

    bits: tuple[int, ...]
    value: int
    then: tuple[Operation, ...]
    otherwise: tuple[Operation, ...] = ()
    at_least: bool = False

    def __hash__(self) -> int:
        """Without every bit, since many branches may share those of one wide register."""
        return hash((self.bits[:1], self.bits[-1:], self.value, self.then, self.otherwise))


class Operand(NamedTuple):
    """Qubits or bits that a statement names. `scalar` tells `c[0]` from a register of one."""

    wires: tuple[int, ...]
    quantum: bool
    scalar: bool = True


@dataclass(frozen=True)
class Statement:
    """A fence that is kept as text: a delay, a pragma, an assignment, a loop or a box.

    `parts` spell it in `language`, up to its `blocks`. A second block is an `else`. Besides the
    wires that it names, it holds its place on `qubits` and `bits`. For `break` and `continue`
    those must be every wire of the loop.
    """

    parts: tuple[str | Operand, ...]
    blocks: tuple[tuple[Operation, ...], ...] = ()
    qubits: tuple[int, ...] = ()
    bits: tuple[int, ...] = ()
    language: str = "qasm3"

    @property
    def operands(self) -> list[Operand]:
        return [part for part in self.parts if isinstance(part, Operand)]

    @property
    def is_jump(self) -> bool:
        return self.parts in (("break",), ("continue",))


Operation = Gate | Fence | Branch | Statement


@dataclass(frozen=True)
class Declaration:
    """A gate name that is not standard, and that a file must therefore declare.

    Without a `body` it is opaque and is used by fences. With one it belongs to a user's gate
    set and is used by gates: it equals `exp(i phase)` times the body, which holds standard
    gates on qubits 0, 1, ... with the symbols p0, p1, ... for its angles.
    """

    name: str
    num_qubits: int
    num_params: int
    body: tuple[Gate, ...] | None = None
    phase: Angle = ZERO


@dataclass(frozen=True)
class Input:
    """An unbound parameter, with its OpenQASM 3 type."""

    name: str
    type: str = "float[64]"


@dataclass(frozen=True)
class Circuit:
    """A program, times `exp(i phase)`. `version` is the OpenQASM version it was written in.

    `warnings` are the reader's, and a run repeats them. `dialect` names the toolkit's variant of
    that version, if it was in one: see docs/openqasm.md.
    """

    qubit_registers: tuple[Register, ...]
    operations: tuple[Operation, ...] = ()
    bit_registers: tuple[Register, ...] = ()
    phase: Angle = ZERO
    inputs: tuple[Input, ...] = ()
    declarations: tuple[Declaration, ...] = ()
    version: int = 2
    warnings: tuple[str, ...] = field(default=(), compare=False)
    dialect: str = ""

    @property
    def num_qubits(self) -> int:
        return sum(register.size for register in self.qubit_registers)

    @property
    def num_bits(self) -> int:
        return sum(register.size for register in self.bit_registers)


def wires_of(operation: Operation) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The qubits and the bits that an operation reads or writes."""
    if isinstance(operation, Gate):
        return operation.qubits, ()
    if isinstance(operation, Fence):
        return operation.qubits, operation.bits
    qubits, bits = set[int](), set(operation.bits)
    if isinstance(operation, Statement):
        qubits.update(operation.qubits)
        for operand in operation.operands:
            (qubits if operand.quantum else bits).update(operand.wires)
    for block in blocks_of(operation):
        for inner in block:
            inner_qubits, inner_bits = wires_of(inner)
            qubits.update(inner_qubits)
            bits.update(inner_bits)
    return tuple(sorted(qubits)), tuple(sorted(bits))


def blocks_of(operation: Operation) -> tuple[tuple[Operation, ...], ...]:
    """The lists of operations inside this one. Each can be optimized alone, up to its phase."""
    if isinstance(operation, Branch):
        return operation.then, operation.otherwise
    return operation.blocks if isinstance(operation, Statement) else ()


def with_blocks(operation: Operation, blocks: Sequence[tuple[Operation, ...]]) -> Operation:
    """The operation with these in place of `blocks_of(operation)`."""
    if isinstance(operation, Branch):
        return replace(operation, then=blocks[0], otherwise=blocks[1])
    if isinstance(operation, Statement):
        return replace(operation, blocks=tuple(blocks))
    return operation


def moved(operation: Operation, places: Mapping[int, int] | Sequence[int]) -> Operation:
    """The operation with `places[qubit]` for each qubit."""

    def at(qubits: Iterable[int]) -> tuple[int, ...]:
        return tuple([places[qubit] for qubit in qubits])

    if isinstance(operation, Gate):
        return Gate(operation.name, at(operation.qubits), operation.params)
    if isinstance(operation, Fence):
        return replace(operation, qubits=at(operation.qubits))
    if isinstance(operation, Statement):
        parts = tuple(
            p._replace(wires=at(p.wires)) if isinstance(p, Operand) and p.quantum else p
            for p in operation.parts
        )
        operation = replace(operation, parts=parts, qubits=at(operation.qubits))
    blocks = [tuple([moved(inner, places) for inner in block]) for block in blocks_of(operation)]
    return with_blocks(operation, blocks)


def every_operation(operations: Iterable[Operation]) -> Iterator[Operation]:
    """Each operation, followed by those inside it."""
    for operation in operations:
        yield operation
        for block in blocks_of(operation):
            yield from every_operation(block)
