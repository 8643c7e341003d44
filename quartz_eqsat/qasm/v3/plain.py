"""A fast parser for the statements that fill exported files. It builds the reference AST."""

from __future__ import annotations

import re

from openqasm3 import ast

from quartz_eqsat.qasm.names import KEYWORDS_OF_3

_NAME = r"[A-Za-z_\u03b1-\u03c9][A-Za-z0-9_\u0391-\u03a1\u03b1-\u03c9]*+"
_INTEGER = r"[0-9]{1,18}+"
_REAL = r"(?:[0-9]++\.[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?|[0-9]++[eE][+-]?[0-9]++"
_TOKEN = re.compile(rf"({_REAL})|({_INTEGER})|({_NAME})|(\S)")
_NUMBER = re.compile(rf"-?(?:{_REAL})")
_OPERAND = re.compile(rf"\s*+(?:(\$[0-9]++)|({_NAME})(?:\[({_INTEGER})\])?)\s*+")
_MODIFIER = re.compile(rf"(inv|ctrl|negctrl)(?:(?<=l)\(({_INTEGER})\))?\s*+@\s*+")
_CALL = re.compile(rf"({_NAME})(?:\s*+\((.*)\))?([^()]*+)", re.DOTALL)
_MEASURE = re.compile(r"([^=]*+)=\s*+measure\s(.*)|measure\s([^-]*+)->(.*)")
_DELAY = re.compile(rf"delay\[({_REAL}|{_INTEGER})(dt|ns|us|ms|s)\](.+)")
_INPUT = re.compile(rf"input\s++float\[64\]\s*+({_NAME})")
_LEVELS = (("+", "-"), ("*", "/"))
_MOST_PARENTHESES = 20
_LONG_SUM = 64
_MOST_CACHED = 1 << 18

Token = tuple[str, str, str, str]  # One of: real, integer, name, any other character.


class _NotPlainError(Exception):
    """The statement needs the full grammar, whether it is valid or not."""


class PlainParser:
    """Equal operands share one node, so the trees must not be changed."""

    def __init__(self) -> None:
        self._operands: dict[str, ast.QASMNode] = {}

    def parse(self, text: str) -> ast.Statement | None:
        """The statement, given stripped and without its semicolon, or None if it is not plain."""
        try:
            return self._statement(text)
        except _NotPlainError:
            return None

    def _statement(self, text: str) -> ast.Statement:
        if "measure" in text and (match := _MEASURE.fullmatch(text)):
            qubit, target = match[2] or match[3] or "", match[1] or match[4] or ""
            if "$" in target:
                raise _NotPlainError
            measure = ast.QuantumMeasurement(self._operand(qubit))
            return ast.QuantumMeasurementStatement(measure, self._operand(target))
        if match := _DELAY.fullmatch(text):
            length = ast.DurationLiteral(float(match[1]), ast.TimeUnit[match[2]])
            return ast.DelayInstruction(length, [self._operand(q) for q in match[3].split(",")])
        modifiers, start = [], 0
        while match := _MODIFIER.match(text, start):
            count = ast.IntegerLiteral(int(match[2])) if match[2] else None
            modifiers.append(ast.QuantumGateModifier(ast.GateModifierName[match[1]], count))
            start = match.end()
        if text.count("(") > _MOST_PARENTHESES or not (match := _CALL.fullmatch(text, start)):
            raise _NotPlainError
        name, angles, operands = match.groups()
        if name == "input" and (match := _INPUT.fullmatch(text)):
            kind = ast.FloatType(ast.IntegerLiteral(64))
            return ast.IODeclaration(ast.IOKeyword.input, kind, _identifier(match[1]))
        if name == "gphase" and angles and not operands and not modifiers:
            return ast.QuantumPhase([], _angle(angles), [])
        qubits = [self._operand(operand) for operand in operands.split(",")]
        if name == "barrier" and not modifiers and angles is None:
            return ast.QuantumBarrier(qubits)
        if name == "reset" and not modifiers and angles is None and len(qubits) == 1:
            return ast.QuantumReset(qubits[0])
        arguments = [] if angles is None else [_angle(angle) for angle in angles.split(",")]
        return ast.QuantumGate(modifiers, _identifier(name), arguments, qubits)

    def _operand(self, text: str) -> ast.QASMNode:
        node = self._operands.get(text)
        if node is None:
            if not (match := _OPERAND.fullmatch(text)):
                raise _NotPlainError
            node = _identifier(match[1] or match[2])
            if match[3]:
                node = ast.IndexedIdentifier(node, [[ast.IntegerLiteral(int(match[3]))]])
            if len(self._operands) < _MOST_CACHED:
                self._operands[text] = node
        return node


def _identifier(name: str) -> ast.Identifier:
    if name in KEYWORDS_OF_3:
        raise _NotPlainError
    return ast.Identifier(name)


def _angle(text: str) -> ast.Expression:
    if _NUMBER.fullmatch(text):
        return ast.FloatLiteral(float(text))
    tokens = [("", "", "", ";"), *reversed(_TOKEN.findall(text))]
    node = _operations(tokens, 0)
    if len(tokens) != 1:
        raise _NotPlainError
    return node


def _operations(tokens: list[Token], level: int) -> ast.Expression:
    """Take an expression off the end of `tokens`, which are in reverse order."""
    if level == len(_LEVELS):
        return _atom(tokens)
    node, rest = _operations(tokens, level + 1), []
    while tokens[-1][3] in _LEVELS[level]:
        rest.append((tokens.pop()[3], _operations(tokens, level + 1)))
    if level == 0 and len(rest) > _LONG_SUM:
        minus = ast.UnaryOperator["-"]
        return _sum([node, *(ast.UnaryExpression(minus, n) if op == "-" else n for op, n in rest)])
    for operator, operand in rest:
        node = ast.BinaryExpression(ast.BinaryOperator[operator], node, operand)
    return node


def _sum(terms: list[ast.Expression]) -> ast.Expression:
    """A balanced tree, since a variational circuit's phase can have a term for every input."""
    if len(terms) == 1:
        return terms[0]
    half = len(terms) // 2
    return ast.BinaryExpression(ast.BinaryOperator["+"], _sum(terms[:half]), _sum(terms[half:]))


def _atom(tokens: list[Token]) -> ast.Expression:
    real, integer, name, other = tokens.pop()
    if real:
        return ast.FloatLiteral(float(real))
    if integer:
        return ast.IntegerLiteral(int(integer))
    if name:
        return _identifier(name)
    if other == "-" and tokens[-1][3] != "-":
        return ast.UnaryExpression(ast.UnaryOperator["-"], _atom(tokens))
    if other == "(":
        node = _operations(tokens, 0)
        if tokens.pop()[3] == ")":
            return node
    raise _NotPlainError
