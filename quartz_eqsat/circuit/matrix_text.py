"""A gate's matrix as a file gives it. Both kinds can be compared and sent to other processes."""

from __future__ import annotations

import cmath
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from quartz_eqsat.circuit.arithmetic import FUNCTIONS, Node, evaluate, parse
from quartz_eqsat.circuit.gates import STANDARD_GATES, Matrix

RESERVED_NAMES = ("i", "pi", *FUNCTIONS)


@dataclass(frozen=True)
class MatrixText:
    """Rows of expressions in `i`, `pi` and `params`. Call it with radians for the numbers."""

    params: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]

    @cached_property
    def _trees(self) -> list[list[Node]]:
        return [[parse(entry, ("i", "pi", *self.params)) for entry in row] for row in self.rows]

    def entries(
        self, scope: Mapping[str, Any], number: Callable[[Fraction], Any]
    ) -> list[list[Any]]:
        """The matrix in the kind of number that `scope` and `number` give."""
        return [[evaluate(tree, scope, number) for tree in row] for row in self._trees]

    def __call__(self, *radians: float) -> Matrix:
        scope = {name: getattr(cmath, name) for name in ("pi", *FUNCTIONS)} | {"i": 1j}
        scope.update(zip(self.params, radians, strict=True))
        return np.array(self.entries(scope, float), dtype=np.complex128)


@dataclass(frozen=True)
class StandardMatrix:
    """The matrix of the standard gate `name`."""

    name: str

    def __call__(self, *radians: float) -> Matrix:
        return STANDARD_GATES[self.name].matrix(*radians)
