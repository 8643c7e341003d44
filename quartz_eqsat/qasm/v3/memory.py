"""The circuit's classical wires: its bits and run-time variables, and the writes to them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

from openqasm3 import ast

from quartz_eqsat.circuit.angle import ZERO
from quartz_eqsat.circuit.circuit import Fence, Operand, Statement
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.limits import MAX_BITS
from quartz_eqsat.qasm.v3 import formulas
from quartz_eqsat.qasm.v3.expressions import Evaluator, name_of
from quartz_eqsat.qasm.v3.output import Output, Registers
from quartz_eqsat.qasm.v3.values import Formula, Measured, Parts, RunTime, Value, Wires, Word
from quartz_eqsat.qasm.v3.variables import Type


def is_zero(value: Value) -> bool:
    return (value.value if isinstance(value, Word) else value) == 0


class Memory:
    """A copy of a bit stands for the bit itself, until that is written again."""

    def __init__(self, evaluator: Evaluator, output: Output) -> None:
        self.evaluator, self.output = evaluator, output
        self.bits = Registers("bits", MAX_BITS)
        # A caller's bits, by the `id` of a running subroutine's scope and the name it returns.
        self.result_bits: dict[tuple[int, str | None], Wires] = {}
        self._shared: Callable[[range], tuple[int, ...]] = cache(tuple)

    def allocate(self, name: str, size: int | None, *, local: bool) -> Wires:
        return Wires(self.bits.add(name, size, local=local), False, size is None)

    def variable(self, name: str, declared: str, *, local: bool) -> Formula:
        (wire,) = self.bits.add(name, None, local=local, declared=declared)
        return Formula((Operand((wire,), quantum=False),))

    def bit_variable(self, name: str, kind: Type, is_global: bool) -> Wires:
        """New bits, or the caller's if this is the variable that the running subroutine returns."""
        scope = self.evaluator.variables.scopes.get_curr_scope()
        wires = self.result_bits.get((id(scope), name))
        if wires and len(wires.indices) == (kind.width or 1):
            return wires._replace(scalar=kind.width is None)
        return self.allocate(name, kind.width, local=not is_global)

    def at_run_time(
        self, name: str, kind: Type, value: Value, source: ast.QASMNode | None, is_global: bool
    ) -> Wires | Formula:
        """A variable of the circuit, set to `value` if there is one."""
        if isinstance(kind.node, ast.BitType):
            wires = self.bit_variable(name, kind, is_global)
            if value is not None:
                self.store_bits(wires, value, source)
            return wires
        variable = self.variable(name, str(kind), local=not is_global)
        if value is not None:
            self.store(variable.parts, "=", self.spelt(value, source, None))
        return variable

    def target(self, node: ast.QASMNode) -> Wires:
        """The bits to measure into. If they have a starting value, the next reading has them."""
        binding = self.evaluator.variables.find(name_of(node))
        if not isinstance(binding.value, Wires):
            if binding.type is None or not isinstance(binding.type.node, ast.BitType):
                kind = binding.type or "constant"
                raise InputError(f"measuring into the `{kind}` `{binding.name}` is not supported")
            self.evaluator.variables.defer(binding)
        return self.evaluator.wires(node, quantum=False)

    def measure(self, node: ast.QuantumMeasurement, target: Wires | None) -> None:
        block = self.output.block
        qubits = self.evaluator.wires(node.qubit, quantum=True).indices
        if target is None:
            block.add(len(qubits), lambda: ([Fence("measure", (q,)) for q in qubits], ZERO))
            return
        bits = target.indices
        if len(bits) != len(qubits):
            raise InputError(f"cannot measure {len(qubits)} qubit(s) into {len(bits)} bit(s)")
        pairs = zip(qubits, bits, strict=True)
        block.add(len(bits), lambda: ([Fence("measure", (q,), (b,)) for q, b in pairs], ZERO))
        self._write(bits)

    def current(self, value: Measured) -> tuple[int, ...]:
        """The bits that hold a measured value. Testing a register again takes constant time."""
        evaluator = self.evaluator
        if value.time < evaluator.time and evaluator.last_written(value.bits) > value.time:
            raise InputError(
                "a copy of a measurement result is used after its bit was measured into again, "
                "which is not supported"
            )
        if isinstance(value.bits, range):
            return self._shared(value.bits)
        if len(set(value.bits)) < len(value.bits):
            raise InputError("a condition names the same bit twice")
        return tuple(value.bits)

    def store_bits(self, target: Wires, value: Value, source: ast.QASMNode | None) -> None:
        """Assign to the circuit's bits, unless they hold that value already."""
        width = len(target.indices)
        if isinstance(value, Measured):
            if self.current(value) == tuple(target.indices):
                return
            if len(value.bits) != width:
                raise InputError(f"cannot assign {len(value.bits)} bit(s) to {width} bit(s)")
        in_loop = self.output.loops
        if is_zero(value) and not in_loop and not self.evaluator.last_written(target.indices):
            return
        kind = Type(ast.BitType(), None if target.scalar else width)
        self.store((formulas.operand(target),), "=", self.spelt(value, source, kind))

    def spelt(self, value: Value, source: ast.QASMNode | None, kind: Type | None) -> Parts:
        """The text of a value, which is that of `source`. A known one is converted to `kind`."""
        if isinstance(value, Formula):
            return value.parts
        may_convert = isinstance(source, ast.Cast | ast.FunctionCall)
        if isinstance(value, Measured) and not may_convert and not value.signed:
            bits = self.current(value)
            return (Operand(bits, quantum=False, scalar=len(bits) == 1),)
        if isinstance(value, RunTime) and source is not None:
            return formulas.spell(self.evaluator, source)
        if kind is not None:
            value = self.evaluator.converted(value, kind, "the target")
        return (formulas.literal(value),)

    def store(self, target: Parts, operator: str, value: Parts) -> None:
        self.output.keep(Statement((*target, f" {operator} ", *value)))
        self._write([bit for part in target if isinstance(part, Operand) for bit in part.wires])

    def _write(self, bits: Sequence[int]) -> None:
        self.evaluator.time += 1
        self.evaluator.budget.spend(len(bits) // 4)
        self.evaluator.written.update(dict.fromkeys(bits, self.evaluator.time))
