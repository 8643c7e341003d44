"""Exact angles: a rational multiple of pi, a float remainder, and unbound symbols."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from quartz_eqsat.errors import InputError

Symbols = tuple[tuple[str, float], ...]

_ULPS = 4
_LARGEST_SNAPPED = 256.0  # Beyond this a few ulps are no longer a negligible angle.
_COMMON_DENOMINATOR = 5040
_DYADIC_BITS = 16
_NEGLIGIBLE = 1e-12  # What a sum may lose to rounding.


class Angle(NamedTuple):
    """`num / den * pi + rest + sum(coefficient * symbol)`, in radians.

    The fraction is in lowest terms and the symbols are sorted, so equal angles are equal
    tuples. A symbol is an OpenQASM 3 name, or a parenthesised expression that is not linear.
    A symbol comes more than once only if one float cannot hold its coefficient.
    Build angles with `of_pi`, `of_float` and `of_symbol`.
    """

    num: int = 0
    den: int = 1
    rest: float = 0.0
    symbols: Symbols = ()

    @staticmethod
    def of_pi(num: int, den: int = 1) -> Angle:
        divisor = math.gcd(num, den) * (1 if den > 0 else -1)
        return Angle(num // divisor, den // divisor)

    @staticmethod
    def of_float(value: float) -> Angle:
        """A finite float. One within a few ulps of a simple multiple of pi becomes that."""
        if abs(value) <= _LARGEST_SNAPPED:
            turns, slack = value / math.pi, _ULPS * math.ulp(value)
            dyadic = 1 << min(1000, _DYADIC_BITS - math.frexp(turns)[1])
            for den in (_COMMON_DENOMINATOR, dyadic):
                num = round(turns * den)
                if (num or not value) and abs(num / den * math.pi - value) <= slack:
                    return Angle.of_pi(num, den)
        return Angle(0, 1, value)

    @staticmethod
    def of_symbol(name: str) -> Angle:
        return Angle(0, 1, 0.0, ((name, 1.0),))

    def __bool__(self) -> bool:
        return bool(self.num or self.rest or self.symbols)

    def __float__(self) -> float:
        if self.symbols:
            raise ValueError(f"the angle depends on {self.symbols[0][0]}, which is unbound")
        return self.num / self.den * math.pi + self.rest

    def value(self, bindings: Mapping[str, float]) -> float:
        """Radians, given a value for each symbol."""
        total = self.num / self.den * math.pi + self.rest
        for name, coefficient in self.symbols:
            total += coefficient * bindings[name]
        return total

    def __neg__(self) -> Angle:
        symbols = self.symbols and tuple((name, -c) for name, c in self.symbols)
        return Angle(-self.num, self.den, 0.0 - self.rest, symbols)

    def __add__(self, other: Angle) -> Angle:  # type: ignore[override]
        num, den = self.num * other.den + other.num * self.den, self.den * other.den
        rest = self.rest + other.rest
        if self.rest and other.rest:
            # Remainders that add up to a multiple of pi/4, rounding aside, become exact.
            size = max(abs(self.rest), abs(other.rest), abs(rest))
            if size <= _LARGEST_SNAPPED:
                eighths = round(rest * 4 / math.pi)
                if abs(rest - eighths * math.pi / 4) <= _ULPS * math.ulp(size):
                    num, den, rest = 4 * num + eighths * den, 4 * den, 0.0
            elif size < math.inf:
                # What rounding takes from a huge sum goes into the multiple of pi.
                small, large = sorted((self.rest, other.rest), key=abs)
                if abs(lost := small - (rest - large)) > _NEGLIGIBLE:
                    multiple = Fraction(num, den) + Fraction(_reduced(lost) / math.pi)
                    num, den = multiple.as_integer_ratio()
        symbols = self.symbols or other.symbols
        if self.symbols and other.symbols:
            symbols = _merged(self.symbols, other.symbols)
        divisor = math.gcd(num, den)
        return Angle(num // divisor, den // divisor, rest, symbols)

    def __sub__(self, other: Angle) -> Angle:
        return self + -other

    def __mul__(self, factor: int | Fraction) -> Angle:  # type: ignore[override]
        if not factor:
            return ZERO
        num, den, _, _ = Angle.of_pi(self.num * factor.numerator, self.den * factor.denominator)
        scale = float(factor)
        symbols = self.symbols and tuple((name, c * scale) for name, c in self.symbols)
        return Angle(num, den, self.rest * scale + 0.0, symbols)

    def __rmul__(self, factor: int | Fraction) -> Angle:  # type: ignore[override]
        return self * factor

    def __truediv__(self, divisor: int) -> Angle:
        return self * Fraction(1, divisor)

    def substitute(self, bindings: Mapping[str, Angle]) -> Angle:
        """Replace the symbols that `bindings` names."""
        total = Angle(self.num, self.den, self.rest)
        for name, coefficient in self.symbols:
            bound = bindings[name] if name in bindings else Angle.of_symbol(name)
            total += bound if coefficient == 1 else bound * Fraction(coefficient)
        return total

    def wrap(self) -> tuple[Angle, int]:
        """`(angle, odd)`: this angle less whole turns, and whether their number was odd.

        The multiple of pi ends in (-pi, pi] and the remainder in [-2 pi, 2 pi]. A rotation
        such as rz changes sign with each turn, so `odd` is worth a global phase of pi.
        """
        num, den, rest, symbols = self
        if -den < num <= den and abs(rest) <= math.tau:
            return self, 0
        turns = (num + den - 1) // (2 * den)
        return Angle(num - 2 * den * turns, den, _reduced(rest), symbols), turns & 1

    def is_multiple_of_pi_over(self, den: int) -> bool:
        return not self.rest and not self.symbols and den % self.den == 0

    def __str__(self) -> str:
        """An OpenQASM expression that reads back as this angle."""
        terms = []
        for name, c in self.symbols:
            terms.append(name if c == 1 else f"-{name}" if c == -1 else f"{_real(c)}*{name}")
        if max(abs(self.num), self.den) >= 1 << 53:  # Other readers use machine numbers.
            terms.append(f"{_real(self.num / self.den)}*pi")
        elif self.num:
            multiple = {1: "pi", -1: "-pi"}.get(self.num, f"{self.num}*pi")
            terms.append(multiple if self.den == 1 else f"{multiple}/{self.den}")
        if self.rest:
            terms.append(_real(self.rest))
        signed = [term if term[0] == "-" else f"+{term}" for term in terms]
        return "".join(signed).removeprefix("+") or "0"


def _reduced(value: float) -> float:
    """Modulo 4 pi. sin and cos reduce a huge argument exactly, which `%` does not."""
    if abs(value) <= math.tau:
        return value
    if not math.isfinite(value):
        raise InputError("a sum of angles is too large")
    return 2 * math.atan2(math.sin(value / 2), math.cos(value / 2))


def _merged(first: Symbols, second: Symbols) -> Symbols:
    """The sum. Only the shorter is walked, so adding one term to thousands costs only a copy."""
    if len(first) < len(second):
        first, second = second, first
    merged, place = list(first), 0
    for name, coefficient in second:
        place = end = bisect_left(merged, (name,), place)
        while end < len(merged) and merged[end][0] == name:
            end += 1
        merged[place:end] = sum_of_terms(name, [coefficient, *(c for _, c in merged[place:end])])
    return tuple(merged)


def sum_of_terms(name: str, coefficients: list[float]) -> Symbols:
    """As a rule one term or none. What rounding would take from a huge sum is a further term."""
    parts: list[float] = []
    try:
        left = math.fsum(coefficients)
        while abs(left) > (_NEGLIGIBLE if parts else 0):
            parts.append(left)
            left = math.fsum(coefficients + [-part for part in parts])
    except (OverflowError, ValueError):  # The sum is beyond the range of floats.
        parts = coefficients
    return tuple([(name, part) for part in parts])


def _real(value: float) -> str:
    """OpenQASM 2 wants a point in every real literal."""
    text = repr(value)
    return text if "." in text else text.replace("e", ".0e")


ZERO = Angle()
PI = Angle(1)
HALF_PI = Angle(1, 2)
QUARTER_PI = Angle(1, 4)
