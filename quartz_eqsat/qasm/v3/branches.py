"""`if` and `switch`. A known condition picks its arm now, and any other becomes a branch."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from openqasm3 import ast

from quartz_eqsat.circuit.angle import ZERO
from quartz_eqsat.circuit.circuit import Branch, Operation
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.limits import MAX_NESTING
from quartz_eqsat.qasm.v3 import formulas, kept
from quartz_eqsat.qasm.v3.conditions import Truth, choose, truth
from quartz_eqsat.qasm.v3.memory import Memory
from quartz_eqsat.qasm.v3.output import Block, Built
from quartz_eqsat.qasm.v3.values import Formula, Test, Value
from quartz_eqsat.qasm.v3.variables import Binding

Action = Callable[[], None]
TestedBits = dict[int, tuple[int, ...]]  # The bits of each test, by its `id`.


class Branches:
    """`scoped` runs statements in a scope of their own."""

    def __init__(self, memory: Memory, scoped: Callable[[Sequence[ast.Statement]], None]) -> None:
        self.memory, self.evaluator, self.output = memory, memory.evaluator, memory.output
        self.budget, self.variables = memory.evaluator.budget, memory.evaluator.variables
        self.scoped = scoped

    def run_if(self, node: ast.BranchingStatement) -> None:
        arms = (partial(self.scoped, arm) for arm in (node.if_block, node.else_block))
        self._choice(formulas.condition(self.evaluator, node.condition), *arms)()

    def run_switch(self, node: ast.SwitchStatement) -> None:
        evaluator, seen = self.evaluator, set()
        subject = formulas.value_or_formula(evaluator, node.target)
        action: Action = partial(self.scoped, node.default.statements if node.default else [])
        for labels, body in reversed(node.cases):
            values = [evaluator.integer(label) for label in labels]
            for label in values:
                if label in seen:
                    raise InputError("a `switch` has the same case twice")
                seen.add(label)
            matches = self._matches(subject, values)
            if matches is not False:
                action = self._choice(matches, partial(self.scoped, body.statements), action)
        action()

    def _matches(self, subject: Value, labels: list[int]) -> Truth | Formula:
        if isinstance(subject, Formula):
            parts = subject.parts if len(subject.parts) == 1 else ("(", *subject.parts, ")")
            tests = [(*parts, " == ", str(label)) for label in labels]
            while len(tests) > 1:
                tests[:2] = [("(", *tests[0], ")", " || ", "(", *tests[1], ")")]
            return Formula(tests[0])
        matches: Truth = False
        for label in reversed(labels):
            matches = choose(
                truth(self.evaluator.apply("==", subject, label, False)), True, matches
            )
        return matches

    def _choice(self, condition: Truth | Formula, then: Action, otherwise: Action) -> Action:
        """The bits are read now, before any arm, or any earlier case, can measure into them."""
        if isinstance(condition, bool):
            return then if condition else otherwise
        bits = {} if isinstance(condition, Formula) else self._tested_bits(condition)
        return partial(self._branch, condition, bits, then, otherwise)

    def _branch(
        self, condition: Test | Formula, bits: TestedBits, then: Action, otherwise: Action
    ) -> None:
        budget, line = self.budget, self.budget.line
        assigned: list[Binding] = []
        arms: dict[bool, Block] = {}
        sizes = {}
        for outcome, action in ((True, then), (False, otherwise)):
            start = budget.operations
            with self.variables.arm(assigned), self.output.capture(enclosed=True) as arms[outcome]:
                action()
            sizes[outcome], budget.operations = budget.operations - start, start
        self.variables.forget(assigned, line)
        if isinstance(condition, Formula):
            budget.reserve(sum(sizes.values()))
            bodies = [arms[True], arms[False]] if arms[False].items else [arms[True]]
            kept.add_blocks(self.output, ("if (", *condition.parts, ")"), bodies)
            return

        def measure(tree: Truth) -> tuple[int, int]:
            """The size and the depth of the branches for a condition."""
            if isinstance(tree, bool):
                return sizes[tree], arms[tree].depth
            yes, no = measure(tree.yes), measure(tree.no)
            return 1 + len(tree.source.bits) // 4 + yes[0] + no[0], 1 + max(yes[1], no[1])

        size, depth = measure(condition)
        if depth > MAX_NESTING:
            raise InputError(f"branches nest deeper than the limit of {MAX_NESTING}")
        budget.spend(20 * condition.size)
        budget.reserve(size)
        block = self.output.block
        block.depth = max(block.depth, depth)
        block.promise(partial(_branches, condition, bits, arms))

    def _tested_bits(self, tree: Truth) -> TestedBits:
        if isinstance(tree, bool):
            return {}
        bits = {id(tree): self.memory.current(tree.source)}
        return bits | self._tested_bits(tree.yes) | self._tested_bits(tree.no)


def _branches(condition: Test, bits: TestedBits, arms: dict[bool, Block]) -> Built:
    """Nested branches. An arm's own global phase is dropped, since nothing can observe it."""
    built = {outcome: arm.build()[0] for outcome, arm in arms.items()}

    def nest(tree: Truth) -> tuple[Operation, ...]:
        if isinstance(tree, bool):
            return built[tree]
        yes, no = nest(tree.yes), nest(tree.no)
        if len(tree.source.bits) == 1 and tree.yes is False:
            return (Branch(bits[id(tree)], 1 - tree.value, no, yes),)
        return (Branch(bits[id(tree)], tree.value, yes, no),)

    return nest(condition), ZERO
