"""Gate definitions and calls, and their expansion into operations.

A definition and a call know their cost without being expanded. The reader adds up these costs
over the whole program first, so a program that is too large is refused before any of it is built.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain
from typing import Literal, NamedTuple

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.circuit import Branch, Fence, Operation
from quartz_eqsat.circuit.controls import on_wires
from quartz_eqsat.circuit.gates import Gate, make_gate
from quartz_eqsat.qasm import limits
from quartz_eqsat.qasm.arithmetic import Value, to_angle
from quartz_eqsat.qasm.expression import Expression, evaluate
from quartz_eqsat.qasm.multi_controlled import is_candidate, recognised
from quartz_eqsat.qasm.source import Source

CACHE_ENTRIES = 1 << 15  # A full cache is emptied, which bounds its memory.


@dataclass(frozen=True, eq=False)
class Definition:
    """What a name means: a standard gate, a fence, or a body of other definitions.

    One call makes `size` operations in `steps` steps, through `depth` levels of bodies.
    """

    name: str
    kind: Literal["gate", "fence", "body"]
    num_params: int
    num_qubits: int
    body: tuple[BodyCall, ...] = ()
    size: int = 1
    steps: int = 1
    depth: int = 0


class BodyCall(NamedTuple):
    """A statement of a body. `angles` is the value of `arguments` if they are all constant."""

    callee: Definition
    arguments: tuple[Expression, ...]
    qubits: tuple[int, ...]
    angles: tuple[Angle, ...] | None


class Condition(NamedTuple):
    bits: range
    value: int
    holds: bool  # Whether the statement runs when the test passes, or when it fails.
    at_least: bool = False

    def around(self, bits: tuple[int, ...], inner: tuple[Operation, ...]) -> Branch:
        then, otherwise = (inner, ()) if self.holds else ((), inner)
        return Branch(bits, self.value, then, otherwise, self.at_least)


@dataclass(eq=False, slots=True)
class PendingCall:
    """A statement that is expanded later. It is applied `width` times along its registers."""

    callee: Definition
    values: tuple[Value, ...]
    operands: tuple[int | range, ...]
    width: int
    source: Source
    position: int
    condition: Condition | None = None

    @property
    def size(self) -> int:
        return self.width * self.callee.size

    @property
    def steps(self) -> int:
        if self.callee is BARRIER:
            steps = sum(len(wires) if isinstance(wires, range) else 1 for wires in self.operands)
        else:
            steps = self.width * (self.callee.steps + len(self.operands))
        return steps + (len(self.condition.bits) if self.condition else 0)


BARRIER = Definition("barrier", "fence", 0, 0)
MEASURE = Definition("measure", "fence", 0, 1)
RESET = Definition("reset", "fence", 0, 1)


def define(name: str, num_params: int, num_qubits: int, body: Sequence[BodyCall]) -> Definition:
    size = sum(step.callee.size for step in body)
    steps = 1 + sum(s.callee.steps + len(s.qubits) + sum(map(len, s.arguments)) for s in body)
    return Definition(
        name,
        "body",
        num_params,
        num_qubits,
        tuple(step for step in body if step.callee.size),
        min(size, limits.MAX_OPERATIONS + 1),
        min(steps, limits.MAX_STEPS + 1),
        1 + max((step.callee.depth for step in body), default=0),
    )


def expand(items: Iterable[Operation | PendingCall]) -> list[Operation]:
    """Replace each call by its operations. Repeats of a call share them."""
    expander = _Expander()
    operations: list[Operation] = []
    for item in items:
        if not isinstance(item, PendingCall):
            operations.append(item)
            continue
        try:
            expander.call(item, operations)
        except ArithmeticError as error:
            raise item.source.error(f"{error} inside {item.callee.name}", item.position) from None
    return operations


def expand_call(callee: Definition, values: tuple[Value, ...]) -> list[Operation]:
    """One call on the qubits 0, 1, ... Raises ArithmeticError as `evaluate` does."""
    operations: list[Operation] = []
    _Expander().apply(callee, values, tuple(range(callee.num_qubits)), operations)
    return operations


class _Expander:
    def __init__(self) -> None:
        # Where each recent call's operations already stand: a list and a slice of it.
        self._made: dict[Hashable, tuple[list[Operation], int, int]] = {}
        self._shared: Callable[[range], tuple[int, ...]] = cache(tuple)
        self._whole: dict[tuple[Definition, tuple[Value, ...]], list[Gate]] = {}

    def call(self, call: PendingCall, out: list[Operation]) -> None:
        if not call.size or self._repeat(call, out):
            return
        start = len(out)
        if call.condition is None:
            self._broadcast(call, out)
        else:
            inner: list[Operation] = []
            self._broadcast(call, inner)
            out.append(call.condition.around(self._shared(call.condition.bits), tuple(inner)))
        self._remember(call, out, start)

    def _broadcast(self, call: PendingCall, out: list[Operation]) -> None:
        if call.callee is BARRIER:
            groups = (wires if isinstance(wires, range) else (wires,) for wires in call.operands)
            out.append(Fence("barrier", tuple(dict.fromkeys(chain.from_iterable(groups)))))
            return
        for index in range(call.width):
            wires = tuple([w if isinstance(w, int) else w[index] for w in call.operands])
            if call.callee is MEASURE:
                out.append(Fence("measure", wires[:1], wires[1:]))
            else:
                self.apply(call.callee, call.values, wires, out)

    def apply(
        self,
        callee: Definition,
        values: tuple[Value, ...],
        qubits: tuple[int, ...],
        out: list[Operation],
    ) -> None:
        if callee.kind == "gate":
            out.append(make_gate((callee.name, qubits, tuple(map(to_angle, values)))))
        elif callee.kind == "fence":
            out.append(Fence(callee.name, qubits, (), tuple(map(to_angle, values))))
        elif not self._repeat(key := (callee, values, qubits), out):
            start = len(out)
            if is_candidate(len(qubits), callee.size, map(to_angle, values)) and (
                whole := self._recognised(callee, values)
            ):
                out += [on_wires(gate, qubits) for gate in whole]
            else:
                self._body(callee, values, qubits, out)
            self._remember(key, out, start)

    def _body(
        self,
        callee: Definition,
        values: tuple[Value, ...],
        qubits: tuple[int, ...],
        out: list[Operation],
    ) -> None:
        for inner, arguments, places, angles in callee.body:
            wires = tuple(map(qubits.__getitem__, places))
            if angles is not None and inner.kind == "gate":
                out.append(make_gate((inner.name, wires, angles)))
            else:
                self.apply(inner, tuple([evaluate(a, values) for a in arguments]), wires, out)

    def _recognised(self, callee: Definition, values: tuple[Value, ...]) -> list[Gate]:
        if (key := (callee, values)) not in self._whole:
            body: list[Operation] = []
            self._body(callee, values, tuple(range(callee.num_qubits)), body)
            self._whole[key] = recognised(body, callee.num_qubits)
        return self._whole[key]

    def _repeat(self, key: Hashable, out: list[Operation]) -> bool:
        if made := self._made.get(key):
            out += made[0][made[1] : made[2]]
        return made is not None

    def _remember(self, key: Hashable, out: list[Operation], start: int) -> None:
        if len(self._made) >= CACHE_ENTRIES:
            self._made.clear()
        self._made[key] = out, start, len(out)
