"""Arithmetic text, as gate set and rule files hold it. It is parsed here and never run as Python.

`parse` gives a tree, and `evaluate` computes it with any kind of number: floats, SymPy's
expressions or exact angles.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from quartz_eqsat.errors import InputError

FUNCTIONS = ("sin", "cos", "exp", "sqrt")
MAX_LENGTH = 300
MAX_NESTING = 20
MAX_POWER = 16  # Of nested powers together.

_TOKEN = re.compile(r"[0-9]+\.?[0-9]*|\.[0-9]+|[A-Za-z_][A-Za-z_0-9]*|\*\*|\S")


class Node(NamedTuple):
    """`kind` is `number`, `name`, `call`, `neg`, or one of `+ - * / ^`."""

    kind: str
    text: str = ""
    operands: tuple[Node, ...] = ()


def parse(text: str, names: Collection[str]) -> Node:
    """The tree of an expression in numbers, `names`, `FUNCTIONS` and `+ - * / ^`."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"an expression is longer than {MAX_LENGTH} characters")
    parser = _Parser(text, names)
    tree = parser.sum(0)
    if parser.peek():
        raise parser.error(f"unexpected {parser.peek()!r}")
    if _power(tree) > MAX_POWER:
        raise parser.error(f"a power above {MAX_POWER}")
    return tree


def evaluate(tree: Node, scope: Mapping[str, Any], number: Callable[[Fraction], Any]) -> Any:
    """`scope` gives each name's value and each function; `number` converts the literals."""
    if tree.kind == "number":
        return number(Fraction(tree.text))
    if tree.kind == "name":
        return scope[tree.text]
    left = evaluate(tree.operands[0], scope, number)
    if tree.kind == "call":
        return scope[tree.text](left)
    if tree.kind == "neg":
        return number(Fraction(0)) - left  # Not `-left`: sqrt(-1 - 0j) is across the branch cut.
    if tree.kind == "^":
        return left ** int(tree.text)
    right = evaluate(tree.operands[1], scope, number)
    if tree.kind in "+-":
        return left + right if tree.kind == "+" else left - right
    return left * right if tree.kind == "*" else left / right


def _power(tree: Node) -> int:
    inner = max(map(_power, tree.operands), default=1)
    return inner * max(1, int(tree.text)) if tree.kind == "^" else inner


class _Parser:
    def __init__(self, text: str, names: Collection[str]) -> None:
        self.text, self.names = text, names
        self.tokens: list[str] = _TOKEN.findall(text)[::-1]

    def error(self, cause: str) -> InputError:
        return InputError(f"{cause} in {self.text!r}")

    def peek(self) -> str:
        return self.tokens[-1] if self.tokens else ""

    def take(self) -> str:
        if not self.tokens:
            raise self.error("unexpected end")
        return self.tokens.pop()

    def expect(self, token: str) -> None:
        if self.peek() != token:
            raise self.error(f"missing {token!r}")
        self.take()

    def sum(self, depth: int) -> Node:
        tree = self.product(depth)
        while self.peek() in ("+", "-"):
            tree = Node(self.take(), "", (tree, self.product(depth)))
        return tree

    def product(self, depth: int) -> Node:
        tree = self.factor(depth)
        while self.peek() in ("*", "/"):
            tree = Node(self.take(), "", (tree, self.factor(depth)))
        return tree

    def factor(self, depth: int) -> Node:
        if depth > MAX_NESTING:
            raise self.error(f"more than {MAX_NESTING} levels of nesting")
        if self.peek() in ("+", "-"):
            sign, tree = self.take(), self.factor(depth + 1)
            return Node("neg", "", (tree,)) if sign == "-" else tree
        tree = self.atom(depth)
        if self.peek() in ("^", "**"):
            self.take()
            exponent = self.take()
            if not (exponent.isascii() and exponent.isdigit()):
                raise self.error("an exponent that is not a whole number (use exp or sqrt)")
            return Node("^", exponent, (tree,))
        return tree

    def atom(self, depth: int) -> Node:
        token = self.take()
        if token in self.names:
            return Node("name", token)
        if token == "(" or token in FUNCTIONS:
            if token != "(":
                self.expect("(")
            inner = self.sum(depth + 1)
            self.expect(")")
            return inner if token == "(" else Node("call", token, (inner,))
        if token.isascii() and token.replace(".", "").isdigit():
            return Node("number", token)
        raise self.error(f"{'unknown name' if token.isidentifier() else 'unexpected'} {token!r}")
