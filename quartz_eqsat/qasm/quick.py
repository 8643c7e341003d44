"""The reader's fast path: a gate on single qubits, recognised without tokens.

It never reports an error. Whatever it does not recognise is left to the full parser.
"""

from __future__ import annotations

import re

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.arithmetic import Value, number
from quartz_eqsat.qasm.expansion import CACHE_ENTRIES, Call, Definition
from quartz_eqsat.qasm.expression import quick_angle
from quartz_eqsat.qasm.scope import Scope
from quartz_eqsat.qasm.source import Source
from quartz_eqsat.qasm.tokens import NAME, NUMBER

_QUBIT = re.compile(rf"\s*({NAME})\[([0-9]{{1,9}})\]\s*")
_SIGNED = re.compile(rf"\s*(-?)({NUMBER})\s*")


class QuickPath:
    """Remembers a statement's two halves, its gate and its qubits, by their text."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._heads: dict[str, tuple[Definition, tuple[Angle, ...]]] = {}
        self._operands: dict[str, tuple[int, ...]] = {}
        self._qubits: dict[str, int] = {}

    def forget_gates(self) -> None:
        self._heads.clear()

    def read(self, statement: str, source: Source, position: int) -> Gate | Call | None:
        """`statement` stands at `position`, and has no semicolon."""
        head, closed, tail = statement.rpartition(")")
        if not closed:
            head, _, tail = statement.lstrip().partition(" ")
        elif "(" not in head:
            return None
        qubits = self._operands.get(tail) or self._read_operands(tail)
        if qubits is None:
            return None
        known = self._heads.get(head)
        if known is None:
            name, opened, inside = head.partition("(")
            callee = self._scope.gates.get(name.strip())
            texts = inside.split(",") if opened else []
            if (
                callee is None
                or len(texts) != callee.num_params
                or len(qubits) != callee.num_qubits
            ):
                return None
            if opened and not closed:
                return None
            try:
                if callee.kind != "gate":
                    values = _values(texts)
                    start = position + len(statement) - len(statement.lstrip())
                    return (
                        None if values is None else Call(callee, values, qubits, 1, source, start)
                    )
                known = callee, tuple(map(quick_angle, texts))
            except (InputError, ArithmeticError):
                return None
            if len(self._heads) >= CACHE_ENTRIES:
                self._heads.clear()
            self._heads[head] = known
        callee, angles = known
        if len(qubits) != callee.num_qubits or (angles and not closed):
            return None
        return Gate(callee.name, qubits, angles)

    def _read_operands(self, text: str) -> tuple[int, ...] | None:
        qubits = []
        for part in text.split(","):
            qubit = self._qubits.get(part)
            if qubit is None:
                match = _QUBIT.fullmatch(part)
                register = self._scope.qubits.get(match[1], range(0)) if match else range(0)
                if match is None or int(match[2]) >= len(register):
                    return None
                qubit = self._qubits[part] = register[int(match[2])]
            qubits.append(qubit)
        if len(set(qubits)) < len(qubits):
            return None
        if len(self._operands) >= CACHE_ENTRIES:
            self._operands.clear()
        operands = self._operands[text] = tuple(qubits)
        return operands


def _values(texts: list[str]) -> tuple[Value, ...] | None:
    """Arguments of a defined gate. A plain number stays one, since its body may scale pi by it."""
    values: list[Value] = []
    for text in texts:
        if match := _SIGNED.fullmatch(text):
            values.append(-number(match[2]) if match[1] else number(match[2]))
        elif text.count("pi") == 1 and "(" not in text:
            values.append(quick_angle(text))
        else:
            return None
    return tuple(values)
