"""The reader's fast path: a gate on single qubits, recognised without tokens.

It never reports an error. Whatever it does not recognise is left to the full parser.
"""

from __future__ import annotations

import re
from functools import lru_cache

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate, make_gate
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.arithmetic import Value, number
from quartz_eqsat.qasm.expansion import CACHE_ENTRIES, PendingCall
from quartz_eqsat.qasm.expression import quick_angle
from quartz_eqsat.qasm.scope import Scope
from quartz_eqsat.qasm.source import Source
from quartz_eqsat.qasm.tokens import NAME, NUMBER

_QUBIT = re.compile(rf"\s*({NAME})\[([0-9]{{1,9}})\]\s*")
_SIGNED = re.compile(rf"\s*(-?)({NUMBER})\s*")


class QuickPath:
    """Remembers a statement's angles and its qubits by their text."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._angles = lru_cache(CACHE_ENTRIES)(_angles)
        self._operands: dict[str, tuple[int, ...]] = {}
        self._qubits: dict[str, int] = {}

    def read(self, statement: str, source: Source, position: int) -> Gate | PendingCall | None:
        """`statement` stands at `position`, and has no semicolon."""
        head, closed, tail = statement.rpartition(")")
        if not closed:
            head, _, tail = statement.lstrip().partition(" ")
        qubits = self._operands.get(tail) or self._read_operands(tail)
        if qubits is None:
            return None
        name, opened, inside = head.partition("(")
        callee = self._scope.gates.get(name.strip())
        if callee is None or len(qubits) != callee.num_qubits or len(opened) != len(closed):
            return None
        try:
            if callee.kind != "gate":
                values = _values(inside.split(",")) if opened else ()
                if values is None or len(values) != callee.num_params:
                    return None
                start = position + len(statement) - len(statement.lstrip())
                return PendingCall(callee, values, qubits, 1, source, start)
            angles = self._angles(inside) if opened else ()
        except (InputError, ArithmeticError):
            return None
        return (
            make_gate((callee.name, qubits, angles)) if len(angles) == callee.num_params else None
        )

    def _read_operands(self, text: str) -> tuple[int, ...] | None:
        parts = text.split(",")
        try:
            qubits = tuple(map(self._qubits.__getitem__, parts))
        except KeyError:
            for part in parts:
                match = _QUBIT.fullmatch(part)
                register = self._scope.qubits.get(match[1], ()) if match else ()
                if match is None or int(match[2]) >= len(register):
                    return None
                self._qubits[part] = register[int(match[2])]
            qubits = tuple(map(self._qubits.__getitem__, parts))
        if len(qubits) > 1 and len(set(qubits)) < len(qubits):
            return None
        if len(self._operands) >= CACHE_ENTRIES:
            self._operands.clear()
        self._operands[text] = qubits
        return qubits


def _angles(text: str) -> tuple[Angle, ...]:
    return tuple(map(quick_angle, text.split(","))) if "," in text else (quick_angle(text),)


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
