"""A whole program: registers, gates, and the fences between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from quartz_eqsat.circuit.angle import ZERO, Angle
from quartz_eqsat.circuit.gates import Gate


@dataclass(frozen=True)
class Register:
    """Qubits or bits are numbered across registers, in the order they are declared.

    `scalar` marks OpenQASM 3's `qubit q;` and `bit b;`. A physical qubit is a scalar register
    named as it is written, such as `$3`.
    """

    name: str
    size: int
    scalar: bool = False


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

    The condition is read once, on entry. A branch is a fence to the gates around it.
    """

    bits: tuple[int, ...]
    value: int
    then: tuple[Operation, ...]
    otherwise: tuple[Operation, ...] = ()


Operation = Gate | Fence | Branch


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

    `warnings` are the reader's, and a run repeats them.
    """

    qubit_registers: tuple[Register, ...]
    operations: tuple[Operation, ...] = ()
    bit_registers: tuple[Register, ...] = ()
    phase: Angle = ZERO
    inputs: tuple[Input, ...] = ()
    declarations: tuple[Declaration, ...] = ()
    version: int = 2
    warnings: tuple[str, ...] = field(default=(), compare=False)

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
    for inner in operation.then + operation.otherwise:
        inner_qubits, inner_bits = wires_of(inner)
        qubits.update(inner_qubits)
        bits.update(inner_bits)
    return tuple(sorted(qubits)), tuple(sorted(bits))


def blocks_of(operation: Operation) -> tuple[tuple[Operation, ...], ...]:
    """The lists of operations inside this one. Each can be optimized alone, up to its phase."""
    return (operation.then, operation.otherwise) if isinstance(operation, Branch) else ()


def with_blocks(operation: Operation, blocks: Sequence[tuple[Operation, ...]]) -> Operation:
    """The operation with these in place of `blocks_of(operation)`."""
    if isinstance(operation, Branch):
        return replace(operation, then=blocks[0], otherwise=blocks[1])
    return operation
