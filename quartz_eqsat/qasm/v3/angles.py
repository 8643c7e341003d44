"""The type `angle`: a fraction of a turn, with the arithmetic of an unsigned integer."""

from __future__ import annotations

import math
from fractions import Fraction

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.v3 import arithmetic
from quartz_eqsat.qasm.v3.values import RunTimeError, Value, Word, Wrapping, describe

_SHIFTS = ("<<", ">>")


def wrapped(value: Angle, width: int | None) -> Wrapping:
    """An `angle` lies in [0, 2 pi), and an `angle[n]` is a multiple of 2 pi / 2**n."""
    if value.symbols:
        raise InputError(f"{describe(value)} cannot be stored as an `angle`: use a `float`")
    turns = Fraction(value.num, 2 * value.den) + Fraction(value.rest / math.tau)
    if width is None:
        return Wrapping(value - Angle(2 * math.floor(turns)), None)
    return of_bits(round(turns * (1 << width)), width)


def of_bits(bits: int, width: int) -> Wrapping:
    return Wrapping(Angle.of_pi(2 * (bits % (1 << width)), 1 << width), width)


def bits_of(value: Wrapping) -> Word:
    if value.angle.symbols:
        raise RunTimeError(f"the bits of {describe(value)} are known only at run time")
    if value.width is None:
        raise InputError("an `angle` has bits only if it has a width, as in `angle[8]`")
    return Word((value.angle.num << value.width - 1) // value.angle.den, value.width)


def unary(operator: str, value: Wrapping) -> Value:
    if operator == "!":
        return arithmetic.unary(operator, value)
    if value.angle.symbols:
        return Wrapping(arithmetic.symbol(f"({operator}{value.angle})"), value.width)
    if operator == "-":
        return wrapped(-value.angle, value.width)
    word = bits_of(value)
    return of_bits(~word.value, word.width)


def binary(operator: str, left: Value, right: Value) -> Value:
    """An operator with an angle on at least one side. What is not defined for angles is real."""
    if operator == "*" and not isinstance(left, Wrapping):
        left, right = right, left
    widths = [side.width for side in (left, right) if isinstance(side, Wrapping)]
    width = None if None in widths else max(filter(None, widths))
    by_integer = operator in ("*", "/", *_SHIFTS) and isinstance(right, int | Word)
    is_ratio = operator == "/" and len(widths) == 2
    if not (by_integer or is_ratio or operator in ("+", "-", "&", "|", "^", "==", "!=")):
        return arithmetic.binary(operator, left, right)
    if arithmetic.angle(left).symbols or arithmetic.angle(right).symbols:
        if operator in ("==", "!=") or any(map(arithmetic.is_symbolic, (left, right))):
            return arithmetic.binary(operator, left, right)
        term = arithmetic.opaque(operator, arithmetic.number(left), arithmetic.number(right))
        return term if is_ratio else Wrapping(term, width)
    first = wrapped(arithmetic.angle(left), width)
    if by_integer:
        return _by_integer(operator, first, arithmetic.integer(right))
    second = wrapped(arithmetic.angle(right), width)
    if operator in ("+", "-"):
        return wrapped(first.angle + (second.angle if operator == "+" else -second.angle), width)
    if width is None and operator not in "&|^":
        result = arithmetic.binary(operator, first, second)
        return int(arithmetic.known(result)) if is_ratio else result
    a, b = bits_of(first), bits_of(second)
    if is_ratio:
        return Word(a.value // b.value, a.width)
    result = arithmetic.binary(operator, a, b)
    return of_bits(result.value, a.width) if isinstance(result, Word) else result


def call(name: str, arguments: list[Value]) -> Value:
    """A built-in function. Those that work on bits take an angle's."""
    first = arguments[0] if arguments else None
    if name not in ("popcount", "rotl", "rotr") or not isinstance(first, Wrapping):
        return arithmetic.call(name, arguments)
    result = arithmetic.call(name, [bits_of(first), *arguments[1:]])
    return of_bits(result.value, result.width) if isinstance(result, Word) else result


def _by_integer(operator: str, value: Wrapping, count: int) -> Wrapping:
    if operator == "*":
        return wrapped(value.angle * count, value.width)
    if count < 0:
        raise InputError("an `angle` can be divided or shifted only by an unsigned integer")
    if operator == "/" and value.width is None:
        return wrapped(value.angle / count, None)
    word = bits_of(value)
    return of_bits(arithmetic.integer(arithmetic.binary(operator, word, count)), word.width)
