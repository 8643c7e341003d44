"""Text to syntax trees, by the reference parser under pyqasm, made quick, quiet and bounded."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from antlr4 import CommonTokenStream, InputStream, PredictionMode, Token
from antlr4.error.Errors import ParseCancellationException
from antlr4.error.ErrorStrategy import BailErrorStrategy
from openqasm3 import ast
from openqasm3.parser import QASM3ParsingError, QASMNodeVisitor, qasm3Lexer, qasm3Parser

from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.limits import MAX_DIGITS, MAX_NESTING
from quartz_eqsat.qasm.v3.plain import PlainParser
from quartz_eqsat.qasm.v3.skeleton import Pragma, Unparsed, skeleton

_VERSIONS = (None, "3", "3.0", "3.1")
_MOST_OPERATORS = 2000  # Of one statement: each can add a level to the tree.


def parse(text: str, file: str | None) -> list[ast.Statement]:
    """The statements of comment-free text. Top-level runs stay text, to be read one by one."""
    outline, runs = skeleton(text, file)
    return _parse(outline, runs, file, 1)


def parse_statement(text: str, file: str | None, line: int) -> ast.Statement:
    """One statement of a run, by the full grammar."""
    return _parse(text.replace("@", "@ ") + ";", {}, file, line)[0]


def pieces(run: Unparsed) -> Iterator[tuple[str, int]]:
    """Each statement's text, without its semicolon, and its line."""
    line = run.line
    for piece in run.text[:-1].split(";"):
        text = piece.strip()
        line += piece.count("\n")
        yield text, line - piece.lstrip().count("\n")


def line_of(node: ast.Statement) -> int:
    if isinstance(node, Pragma):
        return node.line + node.text.count("\n")
    line: int = node.span.start_line
    return line


def walk(root: Any) -> Iterator[ast.QASMNode]:
    """Every node in a tree or a list of trees, in no particular order."""
    stack = [root]
    while stack:
        item = stack.pop()
        if isinstance(item, list | tuple):
            stack.extend(item)
        elif isinstance(item, ast.QASMNode):
            yield item
            stack.extend([getattr(item, name) for name in item.__match_args__])


def _parse(
    text: str, runs: Mapping[int, Unparsed], file: str | None, line: int
) -> list[ast.Statement]:
    lexer = _Lexer(text, runs, file, line)
    parser = qasm3Parser(CommonTokenStream(lexer))
    parser.removeErrorListeners()
    parser._errHandler = _Bail()
    parser._interp.predictionMode = PredictionMode.SLL
    try:
        tree = parser.program()
        program = _TreeBuilder(runs, file).visitProgram(tree) if tree.stop else ast.Program([])
    except ParseCancellationException as error:
        token = error.args[0].offendingToken
        found = "the end of the file" if token.type == Token.EOF else f"`{token.text[:40]}`"
        if token.start in runs:
            found = f"`{runs[token.start].text.split(None, 1)[0][:40]}`"
        before = parser.getTokenStream().tokens[max(0, token.tokenIndex - 1)]
        if before.line < token.line and before.text not in ";{}" and before.start not in runs:
            cause = f"syntax error before {found}: is a `;` missing?"
            raise InputError(cause, file, before.line) from None
        raise InputError(f"syntax error at {found}", file, token.line) from None
    except RecursionError:
        raise InputError("the program is nested too deeply", file, lexer.line) from None
    except QASM3ParsingError as error:
        cause = str(error).split(": ", 1)[-1].split(", but received")[0]
        raise InputError(cause, file, error.line) from None
    if program.version not in _VERSIONS:
        cause = f"OpenQASM version {program.version} is not supported here"
        raise InputError(cause, file, tree.start.line)
    statements: list[ast.Statement] = program.statements
    return statements


class _Bail(BailErrorStrategy):  # type: ignore[misc]
    def reportError(self, recognizer: Any, error: Exception) -> None:
        """ANTLR would lex the rest of the file to word a message that is not used."""


class _Lexer(qasm3Lexer):  # type: ignore[misc]
    """Keeps the original line numbers, and applies the limits before the parser recurses."""

    def __init__(
        self, text: str, runs: Mapping[int, Unparsed], file: str | None, line: int
    ) -> None:
        super().__init__(InputStream(text))
        self.line = line
        self.runs, self.file = runs, file
        self.blocks = self.brackets = self.operators = 0

    def nextToken(self) -> Token:
        token = super().nextToken()
        text = token.text
        if token.start in self.runs:
            self.line += self.runs[token.start].text.count("\n")
        self.blocks += (text == "{") - (text == "}")
        self.brackets += (text in ("(", "[")) - (text in (")", "]"))
        self.operators = 0 if text in ";{," else self.operators + (text[0] in "+-*/%&|^<>!~=")
        if max(self.blocks, self.brackets) > MAX_NESTING:
            cause = f"nesting is deeper than the limit of {MAX_NESTING}"
        elif self.operators > _MOST_OPERATORS:
            cause = f"an expression has more than the limit of {_MOST_OPERATORS} operators"
        elif len(text) > MAX_DIGITS and text[0].isdigit():
            cause = f"a number has more than the limit of {MAX_DIGITS} digits"
        else:
            return token
        raise InputError(cause, self.file, token.line)

    def notifyListeners(self, error: Exception) -> None:
        found = self._input.getText(self._tokenStartCharIndex, self._tokenStartCharIndex)
        raise InputError(f"unexpected character {found!r}", self.file, self._tokenStartLine)


class _TreeBuilder(QASMNodeVisitor):  # type: ignore[misc]
    """Puts the runs back: whole at the top level, and parsed inside blocks."""

    def __init__(self, runs: Mapping[int, Unparsed], file: str | None) -> None:
        super().__init__()
        self.runs, self.file, self.plain = runs, file, PlainParser()

    def visitExpressionStatement(self, context: Any) -> ast.Statement:
        return self.runs.get(context.start.start) or super().visitExpressionStatement(context)

    def visitArgumentDefinition(self, context: Any) -> ast.QASMNode:
        """The reference parser fails on `creg name[n]`."""
        if not (context.CREG() and context.designator()):
            return super().visitArgumentDefinition(context)
        kind = ast.BitType(self.visit(context.designator()))
        return ast.ClassicalArgument(kind, ast.Identifier(context.Identifier().getText()))

    def visitScope(self, context: Any) -> ast.CompoundStatement:
        scope = super().visitScope(context)
        statements = []
        for statement in scope.statements:
            if type(statement) is not Unparsed:
                statements.append(statement)
                continue
            for text, line in pieces(statement):
                node = self.plain.parse(text) or parse_statement(text, self.file, line)
                node.span = ast.Span(line, 0, line, 0)
                statements.append(node)
        scope.statements = statements
        return scope
