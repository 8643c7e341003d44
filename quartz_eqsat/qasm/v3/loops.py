"""`for` and `while`, unrolled. A round that cannot differ from the last is copied, not run.

A loop whose end depends on a measurement stays a loop.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from statistics import median_low

from openqasm3 import ast
from pyqasm.exceptions import BreakSignal, ContinueSignal

from quartz_eqsat.circuit.circuit import Statement
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.v3 import formulas, kept
from quartz_eqsat.qasm.v3.budget import Progress
from quartz_eqsat.qasm.v3.expressions import Evaluator, calls_subroutine, inclusive
from quartz_eqsat.qasm.v3.output import Block, Output
from quartz_eqsat.qasm.v3.syntax import walk
from quartz_eqsat.qasm.v3.values import Measured, Parts, Test, Value, Word, is_array
from quartz_eqsat.qasm.v3.variables import Binding, Place, Type

_STATEFUL = (
    ast.ClassicalAssignment,
    ast.BreakStatement,
    ast.ContinueStatement,
    ast.ReturnStatement,
    ast.EndStatement,
)
_MANY = 16
_SAMPLE_FROM = 100_000  # Steps. A cheaper program is simply run.


@dataclass(frozen=True)
class _Facts:
    """A `pure` loop only adds operations. It is held so that its `id` stays its own."""

    loop: ast.Statement
    pure: bool
    names: frozenset[str]


@dataclass
class _Running:
    """A loop, with the number of blocks around its body, and the jumps that it has kept."""

    place: Place
    level: int
    progress: Progress
    is_kept: bool = False
    is_unrolled: bool = True
    jumps: set[str] = field(default_factory=set)


class Loops:
    """Runs loops for an interpreter, through its `run`.

    While `may_sample` is set, a costly loop is only sampled, to find quickly whether the program
    is too large or fails later on. If `sampled` then gets set, the operations are incomplete.
    """

    def __init__(
        self, evaluator: Evaluator, output: Output, run: Callable[[Sequence[ast.Statement]], None]
    ) -> None:
        self.evaluator, self.output, self.run = evaluator, output, run
        self.budget, self.variables = evaluator.budget, evaluator.variables
        self.may_sample = self.sampled = False
        self._facts: dict[int, _Facts] = {}
        self._running: list[_Running] = []

    def jump(self, word: str) -> None:
        """Run `break` or `continue`. In a run-time branch, it makes the loop one to keep."""
        loop = self._running[-1]
        may_be_skipped = word == "break" and "continue" in loop.jumps
        if loop.is_unrolled and loop.level == self.output.level and not may_be_skipped:
            raise BreakSignal if word == "break" else ContinueSignal
        loop.jumps.add(word)
        if not loop.is_kept:
            self.variables.deferred.add(loop.place)
        self.output.keep(Statement((word,)))

    def run_for(self, node: ast.ForInLoop) -> None:
        kind, budget = self.evaluator.type(node.type), self.budget
        values, count = self._values(node.set_declaration, kind)
        facts = self._facts_of(node, node.block)
        line = budget.line
        costly = count >= _MANY and budget.steps + 25 * count > _SAMPLE_FROM
        with self._entered(node, "the `for` loop", count) as loop:
            if loop.place in self.variables.deferred:
                self._keep_for(node, kind, values, count, loop)
            elif facts.pure and count > 2 and node.identifier.name not in facts.names:
                loop.progress.rounds = 1
                self.evaluator.converted(values[-1], kind, node.identifier.name)
                self._copy(node, kind, values[0], count)
            elif facts.pure and costly and self.may_sample:
                loop.progress.rounds = 1
                self._sample(node, kind, [values[i] for i in (0, count // 2, -1)], count)
            else:
                for loop.progress.done, value in enumerate(values):
                    budget.line = line
                    self._round(node, kind, value)
                    if loop.jumps:
                        break

    @contextmanager
    def _entered(self, node: ast.Statement, what: str, rounds: int | None) -> Iterator[_Running]:
        """Watch a loop until it ends, or a `break` ends it."""
        place = self.budget.file, node.span.start_line, node.span.start_column
        progress = self.budget.enter(what, rounds)
        self._running.append(_Running(place, self.output.level, progress))
        try:
            with suppress(BreakSignal):
                yield self._running[-1]
        finally:
            if progress in self.budget.running:
                self.budget.running.remove(progress)
            self._running.pop()

    def _keep_for(
        self, node: ast.ForInLoop, kind: Type, values: Sequence[Value], count: int, loop: _Running
    ) -> None:
        """Rounds that differ are unrolled, inside a loop of one round for the jumps to leave."""
        if not count:
            return
        if node.identifier.name not in self._facts_of(node, node.block).names:
            with self._keeping(node, loop, unrolled=False):
                body = self._captured_round(node, kind, values[0])
            kept.add_blocks(self.output, self._counting(count), [body], loop=True)
            return
        rounds: list[Block] = []
        with self._keeping(node, loop, unrolled=True), suppress(BreakSignal):
            for loop.progress.done, value in enumerate(values):
                with self.output.capture() as body:
                    rounds.append(body)
                    self._round(node, kind, value)
        if len(loop.jumps) > 1:
            raise InputError(
                "a `for` loop that uses its variable can have `break` or `continue` on a "
                "measurement, but not both"
            )
        if "continue" not in loop.jumps:
            items = [item for body in rounds for item in body.items]
            rounds = [Block(self.budget, items, depth=max(body.depth for body in rounds))]
        for body in rounds:
            kept.add_blocks(self.output, self._counting(1), [body], loop=True)

    def _counting(self, rounds: int) -> Parts:
        """The heading of a loop whose variable is not used, and hides none of the program's."""
        name = "_round"
        while name in self.variables.scopes.get_global_scope():
            name += "_"
        return (f"for int {name} in [0:{rounds - 1}]",)

    @contextmanager
    def _keeping(self, node: ast.Statement, loop: _Running, *, unrolled: bool) -> Iterator[None]:
        """The variables that a kept loop changes, or that copy bits, belong to the run as well."""
        loop.is_kept, loop.is_unrolled = True, unrolled
        line, changing = self.budget.line, list[Binding]()
        for name in (
            () if unrolled else {n.name for n in walk(node) if isinstance(n, ast.Identifier)}
        ):
            binding = self.variables.scopes.get_from_visible_scope(name)
            if binding is not None and isinstance(binding.value, Measured | Test):
                changing.append(binding)
        self.output.loops += 1
        with self.variables.arm(changing):
            yield
        self.output.loops -= 1
        self.budget.line = line
        for binding in changing:
            self.variables.defer(binding)
        for binding in changing:
            raise InputError(
                f"`{binding.name}` changes in a loop on a measurement, which is supported only "
                "for a variable that is not an array"
            )

    def _copy(self, node: ast.ForInLoop, kind: Type, value: Value, count: int) -> None:
        budget, time = self.budget, self.evaluator.time
        start = budget.operations
        body = self._captured_round(node, kind, value)
        size, budget.operations = budget.operations - start, start
        if self.evaluator.time != time:  # A second round may find a copied bit overwritten.
            self._captured_round(node, kind, value)
            budget.operations = start
        budget.reserve(size * count)
        self.output.block.repeat(body, count)

    def _sample(self, node: ast.ForInLoop, kind: Type, values: list[Value], count: int) -> None:
        """Charge for `count` rounds at the median cost over `values`, and add no operations."""
        budget, sizes, costs = self.budget, [], []
        steps, operations = budget.steps, budget.operations
        for value in values:
            self._captured_round(node, kind, value)
            sizes.append(budget.operations - operations)
            costs.append(budget.steps - steps)
            budget.steps, budget.operations = steps, operations
        self.sampled = True
        budget.reserve(median_low(sizes) * count)
        budget.spend(median_low(costs) * count)

    def run_while(self, node: ast.WhileLoop) -> None:
        pure = self._facts_of(node, [node.while_condition, node.block]).pure
        line = self.budget.line
        with self._entered(node, "the `while` loop", None) as loop:
            while condition := formulas.condition(self.evaluator, node.while_condition):
                if condition is not True or loop.place in self.variables.deferred:
                    self.budget.running.remove(loop.progress)
                    self._keep_while(node, loop)
                    break
                self._round(node)
                self.budget.line, self.evaluator.results = line, {}
                if loop.jumps:
                    break
                if pure:
                    raise InputError("the `while` loop never ends: it would pass every size limit")

    def _keep_while(self, node: ast.WhileLoop, loop: _Running) -> None:
        if any(map(calls_subroutine, walk(node.while_condition))):
            raise InputError("a subroutine call in a run-time loop's condition is not supported")
        with self._keeping(node, loop, unrolled=False):
            heading = ("while (", *formulas.spell(self.evaluator, node.while_condition), ")")
            body = self._captured_round(node)
        kept.add_blocks(self.output, heading, [body], loop=True)

    def _round(self, node: ast.Statement, kind: Type | None = None, value: Value = None) -> None:
        self.budget.spend(4)
        with self.variables.scope(), suppress(ContinueSignal):
            if kind is not None:
                name = node.identifier.name
                self.variables.declare(name, self.evaluator.converted(value, kind, name), kind)
            self.run(node.block)

    def _captured_round(
        self, node: ast.Statement, kind: Type | None = None, value: Value = None
    ) -> Block:
        with self.output.capture() as body:
            self._round(node, kind, value)
        return body

    def _values(self, node: ast.QASMNode, kind: Type) -> tuple[Sequence[Value], int]:
        """What the variable takes, and how many values that is, which `len` may not hold."""
        evaluator = self.evaluator
        if isinstance(node, ast.RangeDefinition):
            if node.start is None or node.end is None:
                raise InputError("a loop's range needs a start and an end")
            start = evaluator.integer(node.start)
            step = 1 if node.step is None else evaluator.integer(node.step)
            span = inclusive(start, evaluator.integer(node.end), step)
            return span, (span[-1] - start) // step + 1 if span else 0
        values: Sequence[Value]
        if isinstance(node, ast.DiscreteSet):
            values = [evaluator.value(item, kind.is_real) for item in node.values]
        elif is_array(whole := evaluator.value(node)):
            values = whole
        elif isinstance(whole, Word):
            evaluator.budget.spend(whole.width)
            values = [bit == "1" for bit in reversed(f"{whole.value:0{whole.width}b}")]
        elif isinstance(whole, Measured):
            evaluator.budget.spend(len(whole.bits))
            values = [Measured((bit,), whole.time) for bit in whole.bits]
        else:
            raise InputError("a `for` loop runs over a range, a set, an array or bits")
        return values, len(values)

    def _facts_of(self, loop: ast.Statement, body: object) -> _Facts:
        if id(loop) not in self._facts:
            nodes = list(walk(body))
            pure = not any(
                isinstance(n, (*_STATEFUL, ast.BitType)) or calls_subroutine(n) for n in nodes
            )
            names = frozenset(n.name for n in nodes if isinstance(n, ast.Identifier))
            self._facts[id(loop)] = _Facts(loop, pure, names)
        return self._facts[id(loop)]
