"""The values of expressions, operands and types, and assignment to classical variables."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any

from openqasm3 import ast
from pyqasm.elements import Context
from pyqasm.maps.expressions import CONSTANTS_MAP

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.limits import MAX_BITS, MAX_QUBITS
from quartz_eqsat.qasm.v3 import angles, arithmetic, conditions
from quartz_eqsat.qasm.v3.arithmetic import FUNCTIONS, MAX_INTEGER_BITS, integer
from quartz_eqsat.qasm.v3.budget import ReadingBudget
from quartz_eqsat.qasm.v3.syntax import walk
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
from quartz_eqsat.qasm.v3.variables import Place, Type, Variables, cast

Selector = int | Sequence[int]  # One position, or those of a slice or a set.

_CONSTANTS: Mapping[str, Value] = MappingProxyType(
    {name: Angle.of_float(x).rest or Angle.of_float(x) for name, x in CONSTANTS_MAP.items()}
)
_RUN_TIME = (Measured, Test)
_ARITHMETIC = ("+", "-", "*", "/", "**", "%")
_SCALARS = (ast.IntType, ast.UintType, ast.FloatType, ast.AngleType, ast.BitType, ast.BoolType)


def calls_subroutine(node: ast.QASMNode) -> bool:
    return isinstance(node, ast.FunctionCall) and node.name.name not in FUNCTIONS


def name_of(operand: ast.QASMNode) -> str:
    name: str = operand.name if isinstance(operand, ast.Identifier) else operand.name.name
    return name


class Evaluator:
    """Evaluates against the variables in scope. `call` runs a subroutine."""

    def __init__(
        self, budget: ReadingBudget, call: Callable[[ast.FunctionCall], Value], deferred: set[Place]
    ) -> None:
        self.budget, self.call = budget, call
        self.variables = Variables(deferred)
        self.time = 0  # Statements so far that wrote the circuit's bits.
        self.written: dict[int, int] = {}  # The time at which each bit was last written.
        self.angle_inputs: set[Angle] = set()
        # The current statement's calls by `id`, with their results. Spelling it runs none again.
        self.results: dict[int, tuple[ast.FunctionCall, Value]] = {}

    def value(self, node: ast.Expression, real: bool = False) -> Value:
        """The expression's value, with bits read as of now. `real` is as in `arithmetic.binary`."""
        result = self.reference(node, real)
        if type(result) is Wires and not result.quantum:
            return Measured(result.indices, self.time)
        return result

    def reference(self, node: ast.QASMNode, real: bool = False) -> Value:
        """Like `value`, but bits stay the `Wires` that can be measured into or aliased."""
        self.budget.steps += 1
        kind = type(node)
        if kind is ast.IntegerLiteral or kind is ast.FloatLiteral or kind is ast.BooleanLiteral:
            literal: Value = node.value
            return literal
        if kind is ast.Identifier:
            return self._variable(node.name)
        if kind is ast.IndexedIdentifier:
            name = node.name.name
            return self._indexed(self._variable(name), node.indices, name)
        if kind is ast.BinaryExpression:
            return self._binary(node, real)
        if kind is ast.UnaryExpression:
            operand = self.value(node.expression, real)
            if isinstance(operand, Measured | Test):
                return conditions.unary(node.op.name, operand)
            if isinstance(operand, Wrapping):
                return angles.unary(node.op.name, operand)
            return arithmetic.unary(node.op.name, operand)
        if kind is ast.IndexExpression:
            name = getattr(node.collection, "name", None)
            label = name if isinstance(name, str) else "this value"
            return self._indexed(self.reference(node.collection), [node.index], label)
        return self._rare(node, real)

    def last_written(self, bits: Sequence[int]) -> int:
        self.budget.spend(len(bits) // 4)
        return max([self.written.get(bit, 0) for bit in bits])

    def integer(self, node: ast.Expression) -> int:
        return integer(self.value(node))

    def size(self, node: ast.Expression | None) -> int | None:
        size = None if node is None else self.integer(node)
        if size is not None and size < 1:
            raise InputError("a size must be at least 1")
        return size

    def wires(self, node: ast.QASMNode, *, quantum: bool) -> Wires:
        found = self.reference(node)
        if not isinstance(found, Wires) or found.quantum != quantum:
            wanted = "qubits" if quantum else "bits"
            actual = "bits" if isinstance(found, Wires) and quantum else describe(found)
            raise InputError(f"expected {wanted}, not {actual}")
        return found

    def type(self, node: ast.ClassicalType) -> Type:
        dims: tuple[int, ...] = ()
        if isinstance(node, ast.ArrayType):
            dims, node = tuple(self.size(dim) or 1 for dim in node.dimensions), node.base_type
            if math.prod(dims) > MAX_BITS:
                raise InputError(f"an array has more than the limit of {MAX_BITS:,} elements")
        if not isinstance(node, _SCALARS):
            name = node.__class__.__name__.removesuffix("Type").lower()
            raise InputError(f"the type `{name}` is not supported")
        width = self.size(getattr(node, "size", None))
        if width and width > MAX_INTEGER_BITS and not isinstance(node, ast.BitType):
            raise InputError(f"a type is wider than the limit of {MAX_INTEGER_BITS:,} bits")
        if width and width > MAX_BITS:
            raise InputError(f"the program has more than the limit of {MAX_BITS:,} bits")
        return Type(node, width, dims)

    def global_type(self, node: ast.ClassicalType) -> Type:
        """A type in a subroutine's signature, which must not see its caller's variables."""
        with self.variables.scope(Context.FUNCTION):
            return self.type(node)

    def global_size(self, node: ast.Expression | None) -> int | None:
        return None if node is None else self.global_type(ast.BitType(node)).width

    def converted(self, value: Value, kind: Type, name: str) -> Value:
        self.budget.spend(4 * math.prod(kind.dims) + (kind.width or 0) // 128)
        whole_input = isinstance(value, Angle) and value in self.angle_inputs
        rounds = isinstance(kind.node, ast.AngleType) and kind.width
        if whole_input and kind.is_real and not kind.dims and not rounds:
            return value
        return cast(value, kind, name)

    def assign(self, target: ast.QASMNode, value: Value) -> None:
        """Store into a classical variable, or into some of its elements or bits."""
        binding = self.variables.find(name_of(target))
        if binding.is_constant or binding.readonly or binding.type is None:
            raise InputError(f"cannot assign to `{binding.name}`")
        indices = _flat(getattr(target, "indices", []))
        old = self._variable(binding.name) if indices else None
        self.variables.store(
            binding, self._updated(old, binding.type, indices, value, binding.name)
        )

    def apply(self, operator: str, left: Value, right: Value, real: bool) -> Value:
        if isinstance(left, _RUN_TIME) or isinstance(right, _RUN_TIME):
            self.budget.spend(100)
            return conditions.binary(operator, left, right)
        if type(left) is Wrapping or type(right) is Wrapping:
            result = angles.binary(operator, left, right)
            size = len(str(result.angle.symbols)) if isinstance(result, Wrapping) else 0
            self.budget.spend(40 + size // 256)
            return result
        result = arithmetic.binary(operator, left, right, real)
        if type(result) is Angle:
            self.budget.spend(8 + sum(1 + len(name) // 256 for name, _ in result.symbols))
        else:
            self.budget.steps += 2 + (left.bit_length() // 32 if type(left) is int else 0)
        return result

    def _variable(self, name: str) -> Value:
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        binding = self.variables.find(name)
        value = binding.value
        if type(value) is int or type(value) is Wires:
            return value
        if isinstance(value, Formula):
            raise RunTimeError(
                f"`{name}` is known only at run time, as it is a duration or depends on a "
                "measurement or an `input`: it cannot be an angle, an index or in an array"
            )
        if isinstance(value, Unknown) or self._is_stale(value):
            self.variables.defer(binding)
        if value is None:
            raise InputError(f"`{name}` is used before it has a value")
        if isinstance(value, Unknown):
            raise InputError(
                f"`{name}` depends on a measurement, through the branch on line {value.line}: "
                "put the gates that use it inside that branch"
            )
        return value

    def _is_stale(self, value: Value) -> bool:
        """Whether this is a copy of bits that have been written since."""
        if isinstance(value, Test):
            return any(map(self._is_stale, (value.source, value.yes, value.no)))
        return isinstance(value, Measured) and self.last_written(value.bits) > value.time

    def _binary(self, node: ast.BinaryExpression, real: bool) -> Value:
        operator: str = node.op.name
        if operator not in ("&&", "||"):
            real = real and operator in _ARITHMETIC
            return self.apply(
                operator, self.value(node.lhs, real), self.value(node.rhs, real), real
            )
        left = conditions.truth(self.value(node.lhs))
        if isinstance(left, bool) and left == (operator == "||"):
            return operator == "||"
        if isinstance(left, Test):
            self.budget.spend(10 * left.size)
            if any(map(calls_subroutine, walk(node.rhs))):
                raise InputError(
                    f"a call after a measurement result and `{operator}` is not supported"
                )
        right = conditions.truth(self.value(node.rhs))
        yes, no = (right, False) if operator == "&&" else (True, right)
        return conditions.choose(left, yes, no)

    def _rare(self, node: ast.QASMNode, real: bool) -> Value:
        match node:
            case ast.FunctionCall() if calls_subroutine(node):
                return self._result(node)
            case ast.FunctionCall():
                real = node.name.name != "floor" and (real or node.name.name != "mod")
                self.budget.spend(4)
                return angles.call(node.name.name, [self.value(a, real) for a in node.arguments])
            case ast.Cast():
                kind = self.type(node.type)
                return self.converted(self.value(node.argument, kind.is_real), kind, "the cast")
            case ast.BitstringLiteral():
                return Word(node.value, node.width, is_bits=True)
            case ast.ArrayLiteral():
                return tuple(self.value(item, real) for item in node.values)
            case ast.SizeOf():
                array = self.value(node.target)
                axis = 0 if node.index is None else self.integer(node.index)
                while axis > 0 and is_array(array):
                    array, axis = array[0], axis - 1
                if axis or not is_array(array):
                    raise InputError("`sizeof` needs an array and one of its dimensions")
                return len(array)
            case ast.Concatenation():
                return self._joined(self.reference(node.lhs), self.reference(node.rhs))
            case ast.ImaginaryLiteral():
                raise InputError("complex numbers are not supported")
            case ast.DurationLiteral():
                raise RunTimeError("a duration cannot be used as a number")
            case ast.DurationOf():
                raise InputError("`durationof` is not supported: it times gates that may change")
        raise InputError("a measurement can be stored only in bits, and only by `measure`")

    def _result(self, node: ast.FunctionCall) -> Value:
        results = self.results
        if id(node) not in results:
            try:
                results[id(node)] = node, self.call(node)
            except RunTimeError as error:  # Keeping the call as text would not help.
                raise InputError(error.cause) from None
            self.results = results
        return results[id(node)][1]

    def _joined(self, left: Value, right: Value) -> Wires:
        if (
            not (isinstance(left, Wires) and isinstance(right, Wires))
            or left.quantum != right.quantum
        ):
            raise InputError("`++` joins qubits to qubits or bits to bits")
        indices = (*left.indices, *right.indices)
        self.budget.spend(len(indices) // 8)
        if len(indices) > MAX_QUBITS or len(set(indices)) < len(indices):
            raise InputError("the two sides of `++` overlap")
        return Wires(indices, left.quantum, False)

    def _selector(self, index: Any, length: int, name: str) -> Selector:
        if isinstance(index, ast.DiscreteSet):
            return [self._position(item, length, name) for item in index.values]
        if not isinstance(index, ast.RangeDefinition):
            return self._position(index, length, name)
        step = 1 if index.step is None else self.integer(index.step)
        start, end = (0, length - 1) if step > 0 else (length - 1, 0)
        start = start if index.start is None else self._position(index.start, length, name)
        end = end if index.end is None else self._position(index.end, length, name)
        if not (positions := inclusive(start, end, step)):
            raise InputError(f"this slice of `{name}` is empty")
        return positions

    def _position(self, node: ast.Expression, length: int, name: str) -> int:
        index = integer(self.value(node))
        if not -length <= index < length:
            shown = index if index.bit_length() < 64 else "this large"
            raise InputError(f"index {shown} is out of range for `{name}`, which has size {length}")
        return index % length

    def _indexed(self, value: Value, indices: list[Any], name: str) -> Value:
        for element in indices:
            value = self._select(value, element if type(element) is list else [element], name)
        return value

    def _select(self, value: Value, indices: list[Any], name: str) -> Value:
        """One pair of brackets, with an index for each dimension."""
        if type(value) is Wires and len(indices) == 1 and not value.scalar:
            at = self._selector(indices[0], len(value.indices), name)
            if isinstance(at, int):
                return Wires((value.indices[at],), value.quantum, True)
            return Wires(self._take(value.indices, at), value.quantum, False)
        if is_array(value):
            at = self._selector(indices[0], len(value), name)
            items = [value[at]] if isinstance(at, int) else self._take(value, at)
            if len(indices) > 1:
                items = [self._select(item, indices[1:], name) for item in items]
            if isinstance(at, int) and items[0] is None:
                raise InputError(f"an element of `{name}` is used before it has a value")
            return items[0] if isinstance(at, int) else tuple(items)
        if isinstance(value, Wrapping):
            value = angles.bits_of(value)
        if len(indices) == 1 and isinstance(value, Measured):
            at = self._selector(indices[0], len(value.bits), name)
            return Measured(self._take(value.bits, [at] if isinstance(at, int) else at), value.time)
        if len(indices) == 1 and (isinstance(value, Word) or type(value) is int):
            word = value if isinstance(value, Word) else Word(value, self._width(name))
            at = self._selector(indices[0], word.width, name)
            if isinstance(at, int):
                return bool(word.value >> at & 1)
            self.budget.spend(len(at) * (1 + word.width // 4096))
            return Word(
                sum((word.value >> bit & 1) << i for i, bit in enumerate(at)), len(at), True
            )
        raise InputError(f"`{name}` cannot be indexed like this")

    def _width(self, name: str) -> int:
        binding = self.variables.scopes.get_from_visible_scope(name)
        width: int | None = binding and binding.type and binding.type.width
        return width or 64

    def _take(self, items: Sequence[Any], at: Sequence[int]) -> Sequence[Any]:
        if isinstance(at, range):
            if not isinstance(items, range):
                self.budget.spend(len(at) // 32)
            return items[at.start : at.stop if at.stop >= 0 else None : at.step]
        return tuple(items[position] for position in at)

    def _updated(self, old: Value, kind: Type, indices: list[Any], new: Value, name: str) -> Value:
        if not indices:
            return self.converted(new, kind, name)
        if is_array(old):
            at = self._selector(indices[0], len(old), name)
            if isinstance(at, int):
                at, new = [at], (new,)
            elif len(indices) > 1 or not is_array(new) or len(new) != len(at):
                raise InputError(f"this assignment to a slice of `{name}` is not supported")
            self.budget.spend(len(old) // 64)
            items, inner = list(old), replace(kind, dims=kind.dims[1:])
            for position, item in zip(at, new, strict=True):
                items[position] = self._updated(old[position], inner, indices[1:], item, name)
            return tuple(items)
        if isinstance(old, Wrapping):
            old = angles.bits_of(old)
        if len(indices) > 1 or not (isinstance(old, Word) or type(old) is int):
            raise InputError(f"`{name}` cannot be indexed like this")
        width = kind.width or 64
        at = self._selector(indices[0], width, name)
        at = [at] if isinstance(at, int) else at
        self.budget.spend(len(at) * (1 + width // 4096))
        bits, word = integer(cast(new, Type(ast.BitType(), len(at)), name)), integer(old)
        for place, position in enumerate(at):
            word = word & ~(1 << position) | (bits >> place & 1) << position
        return cast(Word(word % (1 << width), width, True), replace(kind, width=width), name)


def inclusive(start: int, end: int, step: int) -> range:
    """`[start:step:end]`. pyqasm's own runs past the end unless the step divides the distance."""
    if not step:
        raise InputError("a range's step cannot be zero")
    return range(start, end + (1 if step > 0 else -1), step)


def _flat(indices: list[Any]) -> list[Any]:
    return [index for item in indices for index in (item if type(item) is list else [item])]
