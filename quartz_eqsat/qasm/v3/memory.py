"""The circuit's classical bits: which exist, and when each was last measured into."""

from __future__ import annotations

from collections.abc import Sequence

from openqasm3 import ast

from quartz_eqsat.circuit.angle import ZERO
from quartz_eqsat.circuit.circuit import Fence
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.limits import MAX_BITS
from quartz_eqsat.qasm.v3.expressions import Evaluator
from quartz_eqsat.qasm.v3.output import Block, Registers
from quartz_eqsat.qasm.v3.values import Measured, Value, Wires, Word


def is_zero(value: Value) -> bool:
    return (value.value if isinstance(value, Word) else value) == 0


class Memory:
    """A circuit cannot copy a bit, so a copy stands for the bit until that is measured again."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.bits = Registers("bits", MAX_BITS)
        self._written: dict[int, int] = {}

    def allocate(self, name: str, size: int | None, *, local: bool) -> Wires:
        return Wires(self.bits.add(name, size, local=local), False, size is None)

    def measure(self, node: ast.QuantumMeasurement, target: Wires | None, block: Block) -> None:
        qubits = self.evaluator.wires(node.qubit, quantum=True).indices
        if target is None:
            block.add(len(qubits), lambda: ([Fence("measure", (q,)) for q in qubits], ZERO))
            return
        bits = target.indices
        if len(bits) != len(qubits):
            raise InputError(f"cannot measure {len(qubits)} qubit(s) into {len(bits)} bit(s)")
        pairs = zip(qubits, bits, strict=True)
        block.add(len(bits), lambda: ([Fence("measure", (q,), (b,)) for q, b in pairs], ZERO))
        self.evaluator.time += 1
        self._spend(bits)
        self._written.update(dict.fromkeys(bits, self.evaluator.time))

    def current(self, value: Measured) -> tuple[int, ...]:
        """The bits that hold a measured value."""
        if self._last_written(value.bits) > value.time:
            raise InputError(
                "a copy of a measurement result is used after its bit was measured into again, "
                "which is not supported"
            )
        if len(set(value.bits)) < len(value.bits):
            raise InputError("a condition names the same bit twice")
        return tuple(value.bits)

    def confirm(self, target: Wires, value: Value) -> None:
        """Accept an assignment to the circuit's bits only if they hold that value already."""
        if isinstance(value, Measured) and self.current(value) == tuple(target.indices):
            return
        if not is_zero(value) or self._last_written(target.indices):
            raise InputError(
                "assigning to a circuit's bits, other than by `measure`, is not supported"
            )

    def _last_written(self, bits: Sequence[int]) -> int:
        self._spend(bits)
        return max([self._written.get(bit, 0) for bit in bits])

    def _spend(self, bits: Sequence[int]) -> None:
        self.evaluator.budget.spend(len(bits) // 4)
