"""Programs with measurements, resets, conditions and opaque gates, reduced to plain gates.

For given measurement outcomes a program is linear in each of its fences. So two programs with the
same fences are equal if they are equal with generic operators in the fences' places, and products
of one-qubit operators suffice, since they span the rest. This can prove equality, never refute it.

A loop or a box is the same fence if its text is the same and its body is proved equal. A `break`
stands on every wire of its loop, so the bodies are then equal up to each `break` as well.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from itertools import groupby

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.circuit import Branch, Fence, Operation, Statement, blocks_of, wires_of
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.errors import UndecidedError

Prover = Callable[[Sequence[Operation], Sequence[Operation]], bool]


def with_stand_ins(
    a: Sequence[Operation], b: Sequence[Operation], prove: Prover
) -> tuple[list[Gate], list[Gate]]:
    """Gate lists that are equal only if the programs are. `prove` compares their blocks."""
    try:
        return _pair_up(a, b, prove)
    except UndecidedError:
        simpler = _joined(a, prove), _joined(b, prove)
        if (len(a), len(b)) == tuple(map(len, simpler)):
            raise
        return _pair_up(*simpler, prove)


def _pair_up(
    a: Sequence[Operation], b: Sequence[Operation], prove: Prover
) -> tuple[list[Gate], list[Gate]]:
    left, right = _identify(a), _identify(b)
    if left.keys() != right.keys():
        raise UndecidedError("the programs do not have the same measurements and other fences")
    stand_ins: dict[Hashable, list[Gate]] = {}
    for number, key in enumerate(left):
        one, other = a[left[key]], b[right[key]]
        if not all(map(prove, blocks_of(one), blocks_of(other))):
            raise UndecidedError("two branches, loops or boxes could not be shown equal")
        # A measurement's projectors are diagonal; u2 spans every operator on its qubit.
        name, angles = ("rz", "a") if _is_measurement(one) else ("u2", "ab")
        stand_ins[key] = [
            Gate(name, (q,), tuple(Angle.of_symbol(f"#{number}{angle}{q}") for angle in angles))
            for q in sorted({*wires_of(one)[0], *wires_of(other)[0]})
        ]

    def substituted(operations: Sequence[Operation], places: dict[Hashable, int]) -> list[Gate]:
        keys = {index: key for key, index in places.items()}
        return [
            gate
            for index, operation in enumerate(operations)
            for gate in ([operation] if isinstance(operation, Gate) else stand_ins[keys[index]])
        ]

    return substituted(a, left), substituted(b, right)


def _identify(operations: Sequence[Operation]) -> dict[Hashable, int]:
    """Each fence's index, under a key that says what it is and which writes to bits it follows."""
    places: dict[Hashable, int] = {}
    writes: Counter[int] = Counter()
    repeats: Counter[Hashable] = Counter()
    for index, operation in enumerate(operations):
        if isinstance(operation, Gate):
            continue
        bits = wires_of(operation)[1]
        key = _heading(operation), tuple((bit, writes[bit]) for bit in bits)
        places[key, repeats[key]] = index
        repeats[key] += 1
        writes.update(_written(operation))
    return places


def _heading(operation: Operation) -> Hashable:
    """What a fence is, apart from its blocks."""
    if isinstance(operation, Branch):
        return operation.bits, operation.value, operation.at_least
    if isinstance(operation, Statement):
        # A loop may lose qubits with its gates. Its bits tell it from its neighbours.
        qubits = () if operation.bits or operation.is_jump else operation.qubits
        return operation.parts, len(operation.blocks), qubits
    return operation


def _joined(operations: Sequence[Operation], prove: Prover) -> list[Operation]:
    """Neighbouring branches on one condition as one, and none that does nothing.

    OpenQASM 2 spreads a branch over one `if` for each gate.
    """

    def condition(operation: Operation) -> Hashable:
        if isinstance(operation, Branch) and _written(operation).isdisjoint(operation.bits):
            return _heading(operation)
        return None

    result: list[Operation] = []
    for shared, run in groupby(operations, condition):
        if shared is None:
            result.extend(run)
            continue
        branches = [operation for operation in run if isinstance(operation, Branch)]
        then = tuple(inner for branch in branches for inner in branch.then)
        otherwise = tuple(inner for branch in branches for inner in branch.otherwise)
        if not (prove(then, ()) and prove(otherwise, ())):
            result.append(replace(branches[0], then=then, otherwise=otherwise))
    return result


def _written(operation: Operation) -> set[int]:
    if isinstance(operation, Branch):
        return {bit for inner in operation.then + operation.otherwise for bit in _written(inner)}
    return set(wires_of(operation)[1])


def _is_measurement(operation: Operation) -> bool:
    return isinstance(operation, Fence) and operation.name == "measure"
