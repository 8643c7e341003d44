"""Arithmetic on the values in an angle expression, exact for as long as the text is.

Every function raises ArithmeticError, with the cause, for a result that is not a finite real.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

from quartz_eqsat.circuit.angle import Angle

# A value is an Angle only if pi or a symbol went into it.
Value = Fraction | float | Angle

_EXACT_DIGITS = 15  # A longer decimal is a rounded float that was printed in full.
_EXACT_EXPONENT = 30
_EXACT_BITS = 1000  # A larger fraction becomes a float, so that no value grows without bound.
_TOO_LARGE = "a number is too large to be finite"


def exact_ratio(literal: str) -> tuple[int, int] | None:
    """An unsigned literal as numerator and denominator, unless it is best taken as a float."""
    if literal.isdigit():
        return int(literal), 1
    mantissa, _, exponent = literal.lower().partition("e")
    whole, _, decimals = mantissa.partition(".")
    decimals = decimals.rstrip("0")
    digits, shift = whole + decimals, int(exponent or 0) - len(decimals)
    if len(digits.strip("0")) > _EXACT_DIGITS or abs(shift) > _EXACT_EXPONENT:
        return None
    number = int(digits or 0)
    return (number * 10**shift, 1) if shift >= 0 else (number, 10**-shift)


def number(literal: str) -> Value:
    ratio = exact_ratio(literal)
    return _bounded(float(literal) if ratio is None else Fraction(*ratio))


def float_angle(value: float) -> Angle:
    """`Angle.of_float(value)`, in a third of the time for a value that it leaves as it is.

    For each multiple of pi that it recognises, 315 times the multiple has under 26 binary digits.
    """
    if 1e-4 < math.frexp(value * (315 / math.pi))[0] * 2.0**26 % 1.0 < 0.9999:
        return tuple.__new__(Angle, (0, 1, value, ()))
    return Angle.of_float(value)


def to_angle(value: Value) -> Angle:
    if not isinstance(value, Angle):
        return float_angle(float(value))
    if value.rest and not value.num and not value.symbols:
        return Angle.of_float(value.rest)
    return value


def add(left: Value, right: Value) -> Value:
    if isinstance(left, Angle) or isinstance(right, Angle):
        return _bounded(to_angle(left) + to_angle(right))
    return _bounded(left + right)


def subtract(left: Value, right: Value) -> Value:
    return add(left, -right)


def multiply(left: Value, right: Value) -> Value:
    if isinstance(right, Angle) and (right.symbols or not isinstance(left, Angle)):
        left, right = right, left
    factor = right if isinstance(right, Fraction) else _real(right)
    if not isinstance(left, Angle):
        return _bounded(left * factor)
    if isinstance(factor, Fraction):
        return _bounded(left * factor)
    constant = _finite(float(left._replace(symbols=())) * factor)
    symbols = tuple((name, c * factor) for name, c in left.symbols if c * factor)
    return _bounded(Angle.of_float(constant)._replace(symbols=symbols))


def divide(left: Value, right: Value) -> Value:
    if not (right if isinstance(right, Fraction) else _real(right)):
        raise ArithmeticError("division by zero")
    if isinstance(right, Fraction):
        return multiply(left, 1 / right) if isinstance(left, Angle) else _bounded(left / right)
    if isinstance(left, Angle):
        if left.symbols:
            return multiply(left, _finite(1 / _real(right)))
        if isinstance(right, Angle) and not left.rest and not right.rest:
            return _bounded(Fraction(left.num * right.den, left.den * right.num))
    return _finite(_real(left) / _real(right))


def power(base: Value, exponent: Value) -> Value:
    if isinstance(base, Fraction) and isinstance(exponent, Fraction) and exponent.denominator == 1:
        if not base and exponent < 0:
            raise ArithmeticError("division by zero")
        bits = max(abs(base.numerator), base.denominator).bit_length()
        if bits * abs(exponent.numerator) <= 2 * _EXACT_BITS:
            return _bounded(base**exponent.numerator)
    return apply("the power", math.pow, base, exponent)


def apply(name: str, function: Callable[..., float], *arguments: Value) -> Value:
    reals = [_real(argument) for argument in arguments]
    try:
        return _finite(function(*reals))
    except OverflowError:
        raise ArithmeticError(_TOO_LARGE) from None
    except ValueError:
        operands = " and ".join(f"{real:g}" for real in reals)
        raise ArithmeticError(f"{name} of {operands} is not a real number") from None


def _real(value: Value) -> float:
    if isinstance(value, Angle) and value.symbols:
        raise ArithmeticError(f"the angle is not linear in {value.symbols[0][0]}")
    return float(value)


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise ArithmeticError(_TOO_LARGE)
    return value


def _bounded(value: Value) -> Value:
    if isinstance(value, float):
        return _finite(value)
    try:
        if isinstance(value, Fraction):
            bits = (abs(value.numerator) | value.denominator).bit_length()
            return value if bits <= _EXACT_BITS else float(value)
        constant = _finite(value.num / value.den * math.pi + value.rest)
    except OverflowError:
        raise ArithmeticError(_TOO_LARGE) from None
    for _, coefficient in value.symbols:
        _finite(coefficient)
    if (abs(value.num) | value.den).bit_length() > _EXACT_BITS:
        return Angle(0, 1, constant, value.symbols)
    return value
