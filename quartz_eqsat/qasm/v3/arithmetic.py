"""Operators and functions on numbers: pyqasm's, but exact in pi, symbolic and bounded."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from types import MappingProxyType

from pyqasm.maps.expressions import qasm3_expression_op_map

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.v3.values import (
    Number,
    RunTime,
    RunTimeError,
    Value,
    Word,
    Wrapping,
    describe,
)

MAX_INTEGER_BITS = 16_384
_EXACT_BITS = 256  # A multiple of pi with a longer numerator or denominator becomes a float.
_LONGEST_SYMBOL = 20_000
_BITWISE = ("&", "|", "^", "<<", ">>")

_REAL_FUNCTIONS: Mapping[str, Callable[[float], float]] = MappingProxyType(
    {name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "floor")}
    | {
        prefix + name: getattr(math, "a" + name)
        for name in ("sin", "cos", "tan")
        for prefix in ("a", "arc")
    }
    | {"ceiling": math.ceil, "abs": abs}
)
_ARITIES = MappingProxyType(
    dict.fromkeys([*_REAL_FUNCTIONS, "popcount"], 1) | dict.fromkeys(("mod", "rotl", "rotr"), 2)
)
FUNCTIONS = frozenset(_ARITIES)


def number(value: Value) -> Number:
    if isinstance(value, (int, float, Angle)):
        return value
    if isinstance(value, Word):
        return value.value
    if isinstance(value, Wrapping):
        return value.angle
    error = RunTimeError if isinstance(value, RunTime) else InputError
    raise error(f"{describe(value)} cannot be used as a number")


def known(value: Value) -> int | float:
    """A plain number, for a use that cannot stay symbolic."""
    result = number(value)
    if not isinstance(result, Angle):
        return result
    if result.symbols:
        raise RunTimeError(f"{describe(result)} cannot be used where a known number is needed")
    return float(result)


def integer(value: Value) -> int:
    if type(value) is int:
        return value
    if isinstance(value, Word):
        return value.value
    if isinstance(value, bool):
        return int(value)
    error = RunTimeError if isinstance(value, RunTime) else InputError
    raise error(f"expected a known integer, not {describe(value)}")


def angle(value: Value) -> Angle:
    result = number(value)
    return result if isinstance(result, Angle) else Angle.of_float(_finite(float(result)))


def unary(operator: str, value: Value) -> Value:
    if operator == "!":
        return not known(value)
    if operator == "-":
        return -number(value)
    if isinstance(value, Word):
        return Word(~value.value % (1 << value.width), value.width, value.is_bits)
    return not value if isinstance(value, bool) else ~integer(value)


def binary(operator: str, left: Value, right: Value, real: bool = False) -> Value:
    """`real` says that the result is wanted as a real number, where `1/2` would be a trap."""
    if type(left) is int and type(right) is int and operator in ("+", "-"):
        return left + right if operator == "+" else left - right
    if operator in _BITWISE:
        return _bitwise(operator, left, right)
    a, b = number(left), number(right)
    if isinstance(a, Angle) or isinstance(b, Angle):
        if (exact := _exact(operator, a, b)) is not None:
            return _bounded(exact)
        if operator in ("*", "/", "**", "%") and (is_symbolic(a) or is_symbolic(b)):
            return opaque(operator, a, b)
        a, b = known(a), known(b)
    if isinstance(a, int) and isinstance(b, int):
        if operator in ("/", "%"):
            return _divide(operator, a, b, real)
        if operator == "**" and b > 0:
            _check_bits((abs(a).bit_length() - 1) * b)
    if operator == "%" and b:  # It has the dividend's sign, as for integers.
        return math.fmod(_finite(a), b)
    result = qasm3_expression_op_map(operator, a, b)
    if isinstance(result, int):
        _check_bits(result.bit_length())
        return result
    if isinstance(result, complex):
        raise InputError("a negative number to a fractional power is not real")
    return _finite(result)


def call(name: str, arguments: Sequence[Value]) -> Value:
    """One of `FUNCTIONS`."""
    if len(arguments) != _ARITIES[name]:
        raise InputError(f"`{name}` takes {_ARITIES[name]} argument(s), not {len(arguments)}")
    first = arguments[0]
    if name == "mod":
        return binary("%", first, arguments[1])
    if name not in _REAL_FUNCTIONS:
        if not isinstance(first, Word):
            error = RunTimeError if isinstance(first, RunTime) else InputError
            raise error(f"`{name}` needs a known `bit[n]` or `uint[n]`")
        if name == "popcount":
            return first.value.bit_count()
        shift = integer(arguments[1]) * (1 if name == "rotl" else -1) % first.width
        turned = first.value << shift | first.value >> first.width - shift
        return Word(turned % (1 << first.width), first.width, first.is_bits)
    if is_symbolic(number(first)):
        return symbol(f"({name}({first}))")
    try:
        return _REAL_FUNCTIONS[name](known(first)) + (0 if name == "abs" else 0.0)
    except ValueError:
        raise InputError(f"`{name}` is not defined at {known(first):.6g}") from None


def _divide(operator: str, a: int, b: int, real: bool) -> int:
    """Integers divide towards zero, where pyqasm would give a float."""
    quotient = abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
    remainder = a - quotient * b
    if operator == "/" and remainder and real:
        raise InputError(
            "an integer division with a remainder is used as a real number, and tools disagree "
            "on its value: write `1.0/2` for a half, or `int(1/2)` to round towards zero"
        )
    return quotient if operator == "/" else remainder


def _bitwise(operator: str, left: Value, right: Value) -> Value:
    a, b = integer(left), integer(right)
    if operator in ("<<", ">>") and b < 0:
        raise InputError("cannot shift by a negative amount")
    if operator == "<<":
        _check_bits(a.bit_length() + b)
    result: int = qasm3_expression_op_map(operator, a, b)
    if isinstance(left, Word) and (operator in ("<<", ">>") or isinstance(right, Word)):
        wider = isinstance(right, Word) and operator not in ("<<", ">>") and right.width
        width = max(left.width, wider)
        return Word(result % (1 << width), width, left.is_bits)
    if operator in "&|^" and isinstance(left, bool) and isinstance(right, bool):
        return bool(result)
    return result


def _exact(operator: str, a: Number, b: Number) -> Angle | None:
    """A sum or a multiple of angles, or None if the operation is neither."""
    if operator in ("+", "-"):
        return angle(a) + (angle(b) if operator == "+" else -angle(b))
    if operator == "*" and (is_symbolic(b) or not isinstance(a, Angle)):
        a, b = b, a
    if operator not in ("*", "/") or not isinstance(a, Angle) or is_symbolic(b):
        return None
    factor = known(b)
    # A short decimal means what it says: 0.1*pi is pi/10.
    ratio = (
        Fraction(repr(factor))
        if isinstance(factor, float) and _finite(factor)
        else Fraction(factor)
    )
    if isinstance(factor, int) or (ratio.denominator <= 10**6 and abs(ratio) <= 10**6):
        return a * (ratio if operator == "*" else 1 / ratio)
    scaled = [(name, qasm3_expression_op_map(operator, c, factor)) for name, c in a.symbols]
    constant = qasm3_expression_op_map(operator, float(a._replace(symbols=())), factor)
    return angle(constant)._replace(symbols=tuple(scaled))


def _bounded(value: Angle) -> Angle:
    _finite(value.rest + sum(abs(c) for _, c in value.symbols))
    if max(abs(value.num), value.den).bit_length() > _EXACT_BITS:
        return angle(float(value._replace(symbols=())))._replace(symbols=value.symbols)
    return value


def is_symbolic(value: Value) -> bool:
    return isinstance(value, Angle) and bool(value.symbols)


def _text(value: Number) -> str:
    """An operand that needs no further parentheses."""
    text = str(int(value) if isinstance(value, bool) else value)
    if isinstance(value, Angle):
        return text if text == "pi" or value == Angle.of_symbol(text) else f"({text})"
    return text if _finite(float(value)) >= 0 else f"({text})"


def opaque(operator: str, a: Number, b: Number) -> Angle:
    """An operation on inputs as one symbol, which is written back as it came."""
    return symbol(f"({_text(a)}{operator}{_text(b)})")


def symbol(text: str) -> Angle:
    if len(text) > _LONGEST_SYMBOL:
        raise InputError(
            f"an expression of inputs passes the limit of {_LONGEST_SYMBOL:,} characters"
        )
    return Angle.of_symbol(text)


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise OverflowError
    return value


def _check_bits(bits: int) -> None:
    if bits > MAX_INTEGER_BITS:
        raise InputError(f"an integer is too large: the limit is {MAX_INTEGER_BITS:,} bits")
