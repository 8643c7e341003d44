"""Classical types and variables, held in pyqasm's scopes and checked by its validator.

The validator is never handed a syntax node, since it would log that to standard error.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from openqasm3 import ast
from pyqasm.elements import Context, Variable
from pyqasm.maps.expressions import CONSTANTS_MAP
from pyqasm.scope import ScopeManager
from pyqasm.validator import Qasm3Validator

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.v3 import angles
from quartz_eqsat.qasm.v3.arithmetic import angle, integer, known, number
from quartz_eqsat.qasm.v3.conditions import truth
from quartz_eqsat.qasm.v3.values import (
    Formula,
    Measured,
    RunTimeError,
    Test,
    Unknown,
    Value,
    Wires,
    Word,
    Wrapping,
    describe,
    is_array,
)

_MACHINE_WIDTH = 64
_SCRATCH = "switch_dummy"  # Qiskit copies the subject of each `switch` into such a variable.

Place = tuple[str | None, int | None, str | int]  # A file, a line, and a name or a column.


@dataclass(frozen=True)
class Type:
    """A scalar type with its width if it states one, and an array's dimensions."""

    node: ast.ClassicalType
    width: int | None = None
    dims: tuple[int, ...] = ()

    @property
    def is_real(self) -> bool:
        return isinstance(self.node, ast.FloatType | ast.AngleType)

    def __str__(self) -> str:
        word = type(self.node).__name__.removesuffix("Type").lower()
        scalar = f"{word}[{self.width}]" if self.width else word
        return f"array[{scalar}, {', '.join(map(str, self.dims))}]" if self.dims else scalar


@dataclass(slots=True)
class Binding(Variable):  # type: ignore[misc]
    """A variable, with its type and the number of run-time branches around its declaration.

    It has a `place` if it could be made a run-time variable. The output keeps a register's name.
    A `mirror` is a run-time variable that is given each of its known values.
    """

    value: Value = None
    type: Type | None = None
    level: int = 0
    place: Place | None = None
    is_register: bool = False
    mirror: Formula | None = None


class Variables:
    """The names in scope, and what the enclosing run-time branches have assigned.

    `deferred` holds the places of the variables and loops that only a run can work out. Once it
    grows, this reading of the program is void, and the next one knows them from the start.
    """

    def __init__(self, deferred: set[Place]) -> None:
        self.deferred = deferred
        self.scopes = ScopeManager()
        self._routines = 0
        self._journals: list[dict[int, tuple[Binding, Value]]] = []

    def declare(
        self, name: str, value: Value, kind: Type | None, constant: bool = False
    ) -> Binding:
        if name in self.scopes.get_curr_scope() or name in CONSTANTS_MAP:
            raise InputError(f"`{name}` is already declared")
        binding = Binding(name, None, 0, type=kind, level=len(self._journals))
        binding.value, binding.is_constant = value, constant
        binding.is_qubit = isinstance(value, Wires) and value.quantum
        self.scopes.add_var_in_scope(binding)
        return binding

    def defer(self, binding: Binding) -> None:
        if binding.place is not None:
            self.deferred.add(binding.place)

    def defer_results(self) -> None:
        """In a program with no `output`, a global that depends on a measurement is a result."""
        for binding in self.scopes.get_global_scope().values():
            if not _is_measured(binding.value) or binding.name.startswith(_SCRATCH):
                continue
            if binding.place is None or binding.type is None:
                raise InputError(
                    f"the array `{binding.name}` depends on a measurement and cannot be kept: "
                    "if it is not a result, mark those that are with `output`"
                )
            is_bits = isinstance(binding.type.node, ast.BitType)
            may_mirror = isinstance(binding.value, Unknown) and not is_bits
            self.deferred.add(mirror_place(binding.name) if may_mirror else binding.place)

    def find(self, name: str) -> Binding:
        found: Binding | None = self.scopes.get_from_visible_scope(name)
        if found is not None and (not self._routines or found.is_constant or found.is_qubit):
            return found
        outer = self.scopes.get_from_global_scope(name)
        if found is not outer and found is not None:
            return found
        if outer is None:
            raise InputError(f"`{name}` is not declared")
        raise InputError(f"`{name}` is not a constant, so a gate or subroutine must be passed it")

    def store(self, binding: Binding, value: Value) -> None:
        if binding.level < len(self._journals):
            self._journals[-1].setdefault(id(binding), (binding, binding.value))
        binding.value = value

    @contextmanager
    def scope(self, context: Context = Context.BLOCK) -> Iterator[None]:
        self.scopes.push_scope({})
        self.scopes.push_context(context)
        self._routines += context is not Context.BLOCK
        try:
            yield
        finally:
            self._routines -= context is not Context.BLOCK
            self.scopes.pop_scope()
            self.scopes.restore_context()

    @contextmanager
    def arm(self, assigned: list[Binding]) -> Iterator[None]:
        """One arm of a run-time branch. Its assignments are undone, and listed in `assigned`."""
        self._journals.append({})
        yield
        for binding, old in self._journals.pop().values():
            binding.value = old
            assigned.append(binding)

    def forget(self, assigned: list[Binding], line: int | None) -> None:
        for binding in assigned:
            self.store(binding, Unknown(line))


def mirror_place(name: str) -> Place:
    """Once this is deferred, the global variable has a mirror."""
    return None, 0, name


def _is_measured(value: Value) -> bool:
    if is_array(value):
        return any(map(_is_measured, {id(item): item for item in value}.values()))
    return isinstance(value, Measured | Test | Unknown)


def cast(value: Value, kind: Type, name: str) -> Value:
    """The value as a variable `name` of this type holds it."""
    node, width = kind.node, kind.width
    if (
        type(value) is int
        and 0 <= value < 1 << 63
        and not width
        and not kind.dims
        and type(node) is ast.IntType
    ):
        return value  # Nearly every loop counter.
    if kind.dims:
        if not is_array(value) or len(value) != kind.dims[0]:
            raise InputError(f"`{name}` needs an array of {kind.dims[0]} elements")
        inner = replace(kind, dims=kind.dims[1:])
        return tuple(None if item is None else cast(item, inner, name) for item in value)
    if isinstance(node, ast.BoolType):
        return truth(value)
    if isinstance(value, Measured | Test) and not kind.is_real:
        return _cast_measured(value, kind)
    if isinstance(node, ast.FloatType):
        real = number(value)
        return real if isinstance(real, Angle) else _validated(real, kind, name)
    if isinstance(node, ast.AngleType):
        return _cast_to_angle(value, width, name)
    if isinstance(node, ast.BitType):
        value = angles.bits_of(value) if isinstance(value, Wrapping) else value
        bits = integer(value)
        if width and -(1 << width - 1) <= bits < 0:
            bits += 1 << width
        too_wide = bits < 0 or bits.bit_length() > (width or 1)
        if too_wide or (isinstance(value, Word) and width and value.width != width):
            raise InputError(f"the value does not match the {width or 1} bit(s) of `{name}`")
        return Word(bits, width, is_bits=True) if width else bool(bits)
    if isinstance(value, Word) and value.width == width and isinstance(node, ast.IntType):
        return value.value - (value.value >> value.width - 1 << value.width)
    whole = int(_validated(known(value), kind, name))
    return Word(whole, width) if width and isinstance(node, ast.UintType) else whole


def _validated(value: int | float, kind: Type, name: str) -> int | float:
    variable = Variable(name, kind.node, kind.width or _MACHINE_WIDTH)
    result: int | float = Qasm3Validator.validate_variable_assignment_value(variable, value)
    return result


def _cast_measured(value: Measured | Test, kind: Type) -> Value:
    width = kind.width or (1 if isinstance(kind.node, ast.BitType) else _MACHINE_WIDTH)
    if isinstance(value, Test):
        return value
    if width < len(value.bits) or (value.signed and not isinstance(kind.node, ast.IntType)):
        raise RunTimeError(f"this cast of {describe(value)} changes it, which is not supported")
    signed = isinstance(kind.node, ast.IntType) and width == len(value.bits)
    return replace(value, signed=signed or value.signed, widened=width > len(value.bits))


def _cast_to_angle(value: Value, width: int | None, name: str) -> Wrapping:
    if isinstance(value, Wrapping) and value.width == width:
        return value
    if isinstance(value, Word) and value.is_bits:
        if width not in (None, value.width):
            raise InputError(f"the value does not match the {width} bit(s) of `{name}`")
        return angles.of_bits(value.value, value.width)
    return angles.wrapped(angle(value), width)
