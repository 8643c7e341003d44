"""The values that expressions have while a program is read.

Numbers are Python's, or an `Angle` if they involve pi or an input. An array is a tuple, with None
for an element that has no value yet.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, TypeGuard

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.circuit import Operand
from quartz_eqsat.errors import InputError

Parts = tuple[str | Operand, ...]


class RunTimeError(InputError):
    """An expression has no value until the program runs. Some statements keep it as text."""


@dataclass(frozen=True)
class Word:
    """A known `bit[n]` or `uint[n]`. The width matters to `~`, to shifts and to indexing."""

    value: int
    width: int
    is_bits: bool = False


@dataclass(frozen=True)
class Wrapping:
    """An `angle`, or an `angle[width]`. If it depends on an input, it is one symbol."""

    angle: Angle
    width: int | None


@dataclass(frozen=True)
class Formula:
    """A duration, a run-time variable, or an expression of those, as text."""

    parts: Parts


class Wires(NamedTuple):
    """Qubits or bits of the circuit. `scalar` tells `q[0]` from a register of one."""

    indices: Sequence[int]
    quantum: bool
    scalar: bool


@dataclass(frozen=True)
class Measured:
    """The number that the circuit's `bits` spelt after `time` measurement statements."""

    bits: Sequence[int]
    time: int
    signed: bool = False
    widened: bool = False  # Whether it has been cast to a type with more bits than these.


@dataclass(frozen=True)
class Test:
    """A truth value known only at run time: `yes` if `source` equals `value`, else `no`."""

    source: Measured
    value: int
    yes: Test | bool = True
    no: Test | bool = False
    size: int = 1  # Tests in the tree.


@dataclass(frozen=True)
class Unknown:
    """What a variable holds once a branch on a measurement has assigned to it."""

    line: int | None


Number: TypeAlias = int | float | Angle
RunTime: TypeAlias = Measured | Test | Formula
Value: TypeAlias = "Number | Word | Wrapping | Wires | RunTime | Unknown | tuple[Value, ...] | None"


def is_array(value: Value) -> TypeGuard[tuple[Value, ...]]:
    return type(value) is tuple  # An `Angle` and `Wires` are named tuples.


def describe(value: Value) -> str:
    """What a value is, for an error message."""
    if isinstance(value, Wires) and value.quantum:
        return "a qubit"
    if isinstance(value, Wires | Measured | Test):
        return "a measurement result"
    if isinstance(value, Formula):
        return "a run-time value"
    if isinstance(value, Wrapping):
        return describe(value.angle) if value.angle.symbols else "an angle"
    if isinstance(value, Angle) and value.symbols:
        return "an expression of an unbound `input`"
    if isinstance(value, Angle | float):
        return "a real number"
    if isinstance(value, tuple):
        return "an array"
    return "something without a value" if value is None else "an integer"
