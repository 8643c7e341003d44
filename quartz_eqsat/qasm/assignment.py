"""pytket's classical assignments in OpenQASM 2, such as `c[0] = a[1] ^ b[0];`, kept as text."""

from __future__ import annotations

from collections.abc import Callable

from quartz_eqsat.circuit.circuit import Operand, Statement
from quartz_eqsat.qasm.tokens import Cursor, shown

_OPERATORS = ("+", "-", "*", "/", "&", "|", "^", "<", ">")


def read_assignment(cursor: Cursor, operand: Callable[[], Operand]) -> Statement:
    """`operand` reads a register of bits, or one bit of it."""
    parts: list[str | Operand] = [operand(), " = "]
    cursor.expect("=")
    depth = 0
    while True:
        while cursor.token in ("(", "-", "~"):
            depth += cursor.token == "("
            parts.append(cursor.take())
        if cursor.kind != "name":
            parts.append(str(cursor.integer("a register or a value")))
        elif cursor.peek() == "(":
            raise cursor.error(
                f"the call of the external function {shown(cursor.token)} is not supported"
            )
        else:
            parts.append(operand())
        while depth and cursor.token == ")":
            depth -= 1
            parts.append(cursor.take())
        if cursor.token not in _OPERATORS:
            break
        operator = cursor.take()
        if operator in "<>" or (operator == "*" == cursor.token):
            cursor.expect(operator)
            operator *= 2
        parts.append(f" {operator} ")
    cursor.expect(")" if depth else ";")
    return Statement(tuple(parts), language="qasm2")
