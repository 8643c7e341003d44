"""Qiskit's parameter expressions as angles, and back again."""

from __future__ import annotations

import math
from typing import Any

from qiskit.circuit import ParameterExpression

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.circuit import Input
from quartz_eqsat.errors import InputError


class Parameters:
    """Names a symbol for each Parameter, and for each expression that is not linear."""

    def __init__(self) -> None:
        self._symbols: dict[Any, str] = {}
        self._expressions: dict[str, Any] = {}

    def inputs(self) -> tuple[Input, ...]:
        return tuple(Input(name) for name in self._expressions if not name.startswith("("))

    def angle(self, value: Any) -> Angle:
        if not isinstance(value, ParameterExpression) or not value.parameters:
            return _constant(value)
        if value.is_symbol():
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
        return balanced_sum([*terms, constant] if constant or not terms else terms)

    def _symbol(self, expression: Any) -> str:
        # An expression's text and parameters identify it; its hash and equality are approximate.
        key = str(expression), frozenset(expression.parameters)
        if key not in self._symbols:
            name = f"theta{len(self._symbols)}"
            self._symbols[key] = name = name if expression.is_symbol() else f"({name})"
            self._expressions[name] = expression
        return self._symbols[key]


def balanced_sum(terms: list[Any]) -> Any:
    """Adding expressions one at a time takes quadratic time and nests them deeply."""
    if len(terms) == 1:
        return terms[0]
    return balanced_sum(terms[: len(terms) // 2]) + balanced_sum(terms[len(terms) // 2 :])


def _constant(value: Any) -> Angle:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"the angle {value} is not a finite real number")
    return Angle.of_float(number)
