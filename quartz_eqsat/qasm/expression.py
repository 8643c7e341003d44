"""OpenQASM 2 angle expressions. `parse_angle` reads one; the reader uses the parts."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import NamedTuple

from quartz_eqsat.circuit.angle import PI, Angle
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import arithmetic, limits
from quartz_eqsat.qasm.arithmetic import Value, float_angle, to_angle
from quartz_eqsat.qasm.source import Source
from quartz_eqsat.qasm.tokens import NUMBER, Cursor, shown


class Operator(NamedTuple):
    function: Callable[..., Value]
    arity: int
    precedence: int


# Terms in postfix order: constants, operators, and parameters as their int positions.
Expression = tuple[Value | Operator | int, ...]

_NEGATE = Operator(operator.neg, 1, 3)
_POWER = Operator(arithmetic.power, 2, 4)
_BINARY = MappingProxyType(
    {
        "+": Operator(arithmetic.add, 2, 1),
        "-": Operator(arithmetic.subtract, 2, 1),
        "*": Operator(arithmetic.multiply, 2, 2),
        "/": Operator(arithmetic.divide, 2, 2),
        "^": _POWER,
    }
)
FUNCTIONS = MappingProxyType(
    {
        name: Operator(
            partial(arithmetic.apply, name, getattr(math, name.replace("ln", "log"))), 1, 5
        )
        for name in ("sin", "cos", "tan", "exp", "ln", "sqrt", "asin", "acos", "atan")
    }
)

_MULTIPLE = re.compile(
    rf"\s*(-?)(?:({NUMBER})\*pi|pi\*(-?)({NUMBER})|pi)(?:/([1-9][0-9]*))?([-+]{NUMBER})?\s*"
)


def parse_angle(text: str, symbols: Iterable[str] = ()) -> Angle:
    """The angle that `text` spells. It may be linear in the names in `symbols`."""
    names = list(symbols)
    try:
        cursor = Cursor(Source(text))
        expression = parse_expression(cursor, {name: i for i, name in enumerate(names)})
        if cursor.kind != "end":
            raise cursor.expected("an operator")
        return to_angle(evaluate(expression, [Angle.of_symbol(name) for name in names]))
    except (InputError, ArithmeticError) as error:
        cause = error.cause if isinstance(error, InputError) else error
        raise InputError(f"in the angle {shown(text)}: {cause}") from None


def quick_angle(text: str) -> Angle:
    """`parse_angle(text)`, with short cuts for the spellings that programs export."""
    if len(text) > 64:
        return parse_angle(text)
    if "p" not in text:
        # Of what `float` takes and OpenQASM does not, these tests leave nothing.
        try:
            if math.isfinite(value := float(text)) and text.isascii() and "_" not in text:
                return float_angle(value)
        except ValueError:
            pass
    elif match := _MULTIPLE.fullmatch(text):
        sign, before, inner_sign, after, divisor, offset = match.groups()
        factor, unit = before or after or "1", -1 if bool(sign) != bool(inner_sign) else 1
        if ratio := arithmetic.exact_ratio(factor):
            angle = Angle.of_pi(unit * ratio[0], ratio[1] * int(divisor or 1))
            if not offset:
                return angle
            if math.isfinite(value := float(offset)):
                return to_angle(angle + float_angle(value))
        elif not divisor and not offset and math.isfinite(value := unit * float(factor) * math.pi):
            return float_angle(value)
    return parse_angle(text)


def parse_expression(cursor: Cursor, parameters: Mapping[str, int]) -> Expression:
    """Read one expression by the shunting-yard method. None on the stack is a parenthesis."""
    terms: list[Value | Operator | int] = []
    stack: list[Operator | None] = []
    depth = 0
    while True:
        while True:
            if depth > limits.MAX_NESTING or len(stack) > 4 * limits.MAX_NESTING:
                raise cursor.error(f"the angle is nested over the limit of {limits.MAX_NESTING}")
            if cursor.accept("-"):
                stack.append(_NEGATE)
            elif cursor.accept("("):
                stack.append(None)
                depth += 1
            elif cursor.token in FUNCTIONS and cursor.token not in parameters:
                stack.append(FUNCTIONS[cursor.take()])
                if cursor.token != "(":
                    raise cursor.expected("'('")
            elif not cursor.accept("+"):
                break
        terms.append(_operand(cursor, parameters))
        if len(terms) > limits.MAX_TERMS:
            raise cursor.error(f"the angle is over the limit of {limits.MAX_TERMS:,} terms")
        while depth and cursor.accept(")"):
            depth -= 1
            while inner := stack.pop():
                terms.append(inner)
        if cursor.token not in _BINARY:
            break
        binary = _BINARY[cursor.take()]
        while stack and (top := stack[-1]) and top.precedence >= binary.precedence:
            if top is binary is _POWER:  # The one operator that groups to the right.
                break
            terms.append(top)
            stack.pop()
        stack.append(binary)
    if cursor.kind in ("name", "number") and cursor.start == cursor.consumed:
        raise cursor.error(f"an operator such as * is missing before {shown(cursor.token)}")
    if depth:
        raise cursor.expected("')'")
    return (*terms, *filter(None, reversed(stack)))


def _operand(cursor: Cursor, parameters: Mapping[str, int]) -> Value | int:
    if cursor.kind == "number":
        try:
            return arithmetic.number(cursor.number())
        except ArithmeticError as error:
            raise cursor.error(str(error), cursor.consumed) from None
    if cursor.token in parameters:
        return parameters[cursor.take()]
    if cursor.accept("pi"):
        return PI
    if cursor.kind == "name":
        raise cursor.error(f"{shown(cursor.token)} is not declared")
    raise cursor.expected("an angle")


def evaluate(expression: Expression, arguments: Sequence[Value]) -> Value:
    """Raises ArithmeticError if the value is not a finite real."""
    stack: list[Value] = []
    for term in expression:
        if isinstance(term, int):
            stack.append(arguments[term])
        elif not isinstance(term, Operator):
            stack.append(term)
        elif term.arity == 1:
            stack[-1] = term.function(stack[-1])
        else:
            right = stack.pop()
            stack[-1] = term.function(stack[-1], right)
    return stack[0]
