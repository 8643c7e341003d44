"""Qiskit's parameter expressions as angles, and back again."""

from __future__ import annotations

import math
from functools import reduce
from operator import add
from typing import Any

from qiskit.circuit import ParameterExpression

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.circuit import Input
from quartz_eqsat.errors import InputError

_FEW_PARAMETERS = 4
_LONGEST_SUM = 64  # Sums of 40 to 100 terms were the quickest to build and to bind, in Qiskit 2.6.


class Parameters:
    """Names a symbol for each Parameter, and for each expression that is long or not linear."""

    def __init__(self, prefix: str = "theta") -> None:
        self._prefix = prefix
        self._symbols: dict[Any, str] = {}
        self._expressions: dict[str, Any] = {}

    def inputs(self) -> tuple[Input, ...]:
        return tuple(Input(name) for name in self._expressions if not name.startswith("("))

    def angle(self, value: Any) -> Angle:
        if not isinstance(value, ParameterExpression) or not value.parameters:
            return _constant(value)
        if value.is_symbol() or _width(value) > _LONGEST_SUM:
            return Angle.of_symbol(self._symbol(value))
        used = sorted(value.parameters, key=str)
        try:
            slopes = [float(value.gradient(parameter)) for parameter in used]
            offset = _constant(value.bind(dict.fromkeys(used, 0)))
        except (TypeError, ValueError, RuntimeError, ZeroDivisionError):
            return Angle.of_symbol(self._symbol(value))
        terms = [(self._symbol(p), slope) for p, slope in zip(used, slopes, strict=True) if slope]
        return offset._replace(symbols=tuple(sorted(terms)))

    def value(self, angle: Angle) -> Any:
        """A float, or an expression in the very Parameters that were read."""
        terms = [
            self._expressions[name] if slope == 1 else self._expressions[name] * slope
            for name, slope in angle.symbols
        ]
        constant = float(angle._replace(symbols=()))
        return expression_sum([*terms, constant] if constant or not terms else terms)

    def _symbol(self, expression: Any) -> str:
        # An expression's text and parameters identify it; its hash and equality are approximate.
        key = str(expression), frozenset(expression.parameters)
        if key not in self._symbols:
            name = f"{self._prefix}{len(self._symbols)}"
            self._symbols[key] = name = name if expression.is_symbol() else f"({name})"
            self._expressions[name] = expression
        return self._symbols[key]


def expression_sum(terms: list[Any]) -> Any:
    """The sum of numbers and expressions, in about linear time.

    Qiskit searches for like terms at each addition, and adding two sums of 50 terms takes it
    seconds. It does not look inside a power, so long sums are built from short ones to the power 1.
    """
    terms = [term**1 if _width(term) > _FEW_PARAMETERS else term for term in terms]
    while len(terms) > _LONGEST_SUM:
        starts = range(0, len(terms), _LONGEST_SUM)
        terms = [reduce(add, terms[start : start + _LONGEST_SUM]) ** 1 for start in starts]
    return reduce(add, terms)


def _width(value: Any) -> int:
    return len(value.parameters) if isinstance(value, ParameterExpression) else 0


def _constant(value: Any) -> Angle:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"the angle {value} is not a finite real number")
    return Angle.of_float(number)
