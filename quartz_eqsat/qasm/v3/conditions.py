"""Conditions on measurement results, as trees of the equality tests that a `Branch` can hold."""

from __future__ import annotations

from dataclasses import replace
from types import MappingProxyType

from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.limits import MAX_NESTING
from quartz_eqsat.qasm.v3.arithmetic import integer, known
from quartz_eqsat.qasm.v3.values import Measured, RunTimeError, Test, Value, Word

Truth = Test | bool

_MIRRORED = MappingProxyType({"<": ">", ">": "<", "<=": ">=", ">=": "<="})


def truth(value: Value) -> Truth:
    if isinstance(value, Measured):
        return Test(value, 1) if len(value.bits) == 1 else Test(value, 0, False, True)
    return value if isinstance(value, Test) else bool(known(value))


def choose(condition: Truth, yes: Truth, no: Truth) -> Truth:
    """`yes` if the condition holds, else `no`."""
    if isinstance(condition, bool):
        return yes if condition else no
    first, second = choose(condition.yes, yes, no), choose(condition.no, yes, no)
    if first is second:
        return first
    size = 1 + sum(arm.size for arm in (first, second) if isinstance(arm, Test))
    if size > MAX_NESTING:
        raise InputError(f"the condition needs more than the limit of {MAX_NESTING} tests")
    return Test(condition.source, condition.value, first, second, size)


def unary(operator: str, value: Measured | Test) -> Truth:
    widened = isinstance(value, Measured) and value.widened
    if operator == "!" or (operator == "~" and _is_one_bit(value) and not widened):
        return choose(truth(value), False, True)
    raise RunTimeError(f"`{operator}` on a measurement result is not supported")


def binary(operator: str, left: Value, right: Value) -> Truth:
    """An operator with a measurement result on at least one side."""
    if not isinstance(left, Measured | Test):
        left, right, operator = right, left, _MIRRORED.get(operator, operator)
    if isinstance(left, Measured) and not isinstance(right, Measured | Test):
        if operator in ("==", "!="):
            return choose(_equals(left, integer(right)), operator == "==", operator == "!=")
        if operator in _MIRRORED and not left.signed:
            below = _below(left, integer(right) + (operator in ("<=", ">")))
            return choose(below, "<" in operator, ">" in operator)
    if operator in ("&", "|", "^", "==", "!=") and _is_one_bit(left) and _is_one_bit(right):
        a, b = truth(left), truth(right)
        if operator in ("&", "|"):
            return choose(a, b, False) if operator == "&" else choose(a, True, b)
        not_b = choose(b, False, True)
        return choose(a, b, not_b) if operator == "==" else choose(a, not_b, b)
    raise RunTimeError(f"this use of `{operator}` on a measurement result is not supported")


def _is_one_bit(value: Value) -> bool:
    if isinstance(value, Measured):
        return len(value.bits) == 1 and not value.signed
    return isinstance(value, Test) or (isinstance(value, int | Word) and integer(value) in (0, 1))


def _equals(source: Measured, value: int) -> Truth:
    width = len(source.bits)
    # `int[2](c) == 3`, as the specification's own examples write it, means the same bits as -1.
    lowest = -(1 << width - 1) if source.signed else 0
    end = -lowest if source.signed and source.widened else 1 << width
    return lowest <= value < end and Test(source, value % (1 << width))


def _below(source: Measured, bound: int) -> Truth:
    """Whether the number is less than `bound`, decided from its highest bit down."""
    if not 0 < bound < 1 << len(source.bits):
        return bound > 0
    result: Truth = False
    for position, bit in enumerate(source.bits):
        test = Test(replace(source, bits=(bit,)), 1)
        result = (
            choose(test, result, True) if bound >> position & 1 else choose(test, False, result)
        )
    return result
