"""A QuantumCircuit as a Circuit, and the optimized Circuit as a QuantumCircuit again."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from qiskit import circuit as qk
from qiskit.circuit import library
from qiskit.circuit.controlflow import condition_resources, node_resources
from qiskit.transpiler.passes import HighLevelSynthesis

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.circuit import Circuit, Declaration, Fence, Operation, Register
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.interop.qiskit.parameters import Parameters, balanced_sum

_CLASSES = {n: g.base_class for n, g in library.get_standard_gate_name_mapping().items()} | {
    "u0": lambda duration: library.IGate(),
    "c3x": library.C3XGate,
    "c4x": library.C4XGate,
    "rc3x": library.RC3XGate,
    "c3sqrtx": library.C3SXGate,
}


class Conversion:
    """`circuit` has the source's gates, unrolled to standard ones, and a fence for all else.

    It has one bit more than the source. Whatever uses classical variables is on that wire, and so
    keeps its order. The circuit's phase is only what unrolling added.
    """

    def __init__(self, source: qk.QuantumCircuit) -> None:
        self._source = source
        self._parameters = Parameters()
        self._operations: list[Operation] = []
        self._phases: list[Any] = []
        # Equal fences share a wire and so keep their order, which is enough to tell them apart.
        self._kept: defaultdict[Fence, deque[qk.CircuitInstruction]] = defaultdict(deque)
        self._read(source, range(source.num_qubits), range(source.num_clbits))
        self.circuit = Circuit(
            qubit_registers=(Register("q", source.num_qubits),),
            operations=tuple(self._operations),
            bit_registers=(Register("c", source.num_clbits + 1),),
            inputs=self._parameters.inputs(),
            version=3,
        )

    def restore(
        self, circuit: Circuit, rewrite_block: Callable[[Any, Sequence[int]], Any]
    ) -> qk.QuantumCircuit:
        """The source with the operations of `circuit`. Call it once.

        `rewrite_block` gets each block of control flow, with the qubits that it acts on.
        """
        result = self._source.copy_empty_like()
        declarations = {declaration.name: declaration for declaration in circuit.declarations}
        qubits = list(result.qubits)
        for operation in circuit.operations:
            if isinstance(operation, Gate):
                operands = [qubits[qubit] for qubit in operation.qubits]
                instruction = qk.CircuitInstruction(self._gate(operation, declarations), operands)
            else:
                assert isinstance(operation, Fence)
                instruction = self._kept[operation].popleft()
                if instruction.is_control_flow():
                    flow = instruction.operation
                    blocks = [rewrite_block(block, operation.qubits) for block in flow.blocks]
                    instruction = instruction.replace(operation=flow.replace_blocks(blocks))
            result._append(instruction)
        phases = [self._source.global_phase, *self._phases, self._parameters.value(circuit.phase)]
        result.global_phase = balanced_sum(phases)
        # A Parameter that has cancelled stays in the phase, so the same values can still be bound.
        if lost := set(self._source.parameters) - set(result.parameters):
            result.global_phase += balanced_sum([0 * parameter for parameter in lost])
        return result

    def _read(self, block: qk.QuantumCircuit, qubits: Sequence[int], bits: Sequence[int]) -> None:
        qubit_number = dict(zip(block.qubits, qubits, strict=True))
        bit_number = dict(zip(block.clbits, bits, strict=True))
        for item in block.data:
            operands = tuple([qubit_number[qubit] for qubit in item.qubits])
            if item.is_standard_gate() and item.name in STANDARD_GATES:
                angles = tuple(map(self._parameters.angle, item.params))
                self._operations.append(Gate(item.name, operands, angles))
                continue
            written = tuple(bit_number[bit] for bit in item.clbits)
            definition = _definition(item.operation)
            if definition is None:
                self._keep(item.operation, operands, written)
            else:
                self._phases.append(definition.global_phase)
                self._read(definition, operands, written)

    def _keep(self, operation: Any, qubits: tuple[int, ...], bits: tuple[int, ...]) -> None:
        source = self._source
        wires = dict.fromkeys(bits)
        if isinstance(operation, qk.ControlFlowOp | qk.Store) or not qubits:
            wires |= dict.fromkeys(source.find_bit(bit).index for bit in _bits_used(operation))
            wires[source.num_clbits] = None
        plain = isinstance(operation, qk.Measure | qk.Reset | qk.Barrier)
        fence = Fence(operation.name if plain else f"kept_{operation.name}", qubits, tuple(wires))
        self._operations.append(fence)
        self._kept[fence].append(
            qk.CircuitInstruction(
                operation, [source.qubits[q] for q in qubits], [source.clbits[b] for b in bits]
            )
        )

    def _gate(self, gate: Gate, declarations: dict[str, Declaration]) -> qk.Gate:
        values = [self._parameters.value(angle) for angle in gate.params]
        declaration = declarations.get(gate.name)
        if declaration is None:
            return _CLASSES[gate.name](*values)
        bindings: dict[str, Angle] = {f"p{i}": angle for i, angle in enumerate(gate.params)}
        phase = self._parameters.value(declaration.phase.substitute(bindings))
        definition = qk.QuantumCircuit(len(gate.qubits), global_phase=phase)
        for name, qubits, params in declaration.body or ():
            bound = Gate(name, qubits, tuple(angle.substitute(bindings) for angle in params))
            definition.append(self._gate(bound, {}), qubits)
        result = qk.Gate(gate.name, len(gate.qubits), values)
        result.definition = definition
        return result


def _definition(operation: Any) -> qk.QuantumCircuit | None:
    """What the operation unrolls to, or None if it must be kept whole."""
    if isinstance(operation, qk.ControlFlowOp) or getattr(operation, "_directive", False):
        return None
    if isinstance(operation, qk.Instruction):
        return operation.definition
    # Annotated operations and Cliffords have no definition, but Qiskit can synthesize them.
    alone = qk.QuantumCircuit(operation.num_qubits, operation.num_clbits)
    alone.append(operation, alone.qubits, alone.clbits)
    synthesized = HighLevelSynthesis(qubits_initially_zero=False)(alone)
    return None if operation.name in synthesized.count_ops() else synthesized


def _bits_used(operation: Any) -> Iterable[qk.Clbit]:
    """Bits that a condition or an assignment names. They need not be among its operands."""
    if isinstance(operation, qk.Store):
        return (*node_resources(operation.lvalue).clbits, *node_resources(operation.rvalue).clbits)
    bits: Iterable[qk.Clbit] = ()
    if isinstance(operation, qk.SwitchCaseOp):
        bits = node_resources(qk.classical.expr.lift(operation.target)).clbits
    elif isinstance(operation, qk.IfElseOp | qk.WhileLoopOp):
        bits = condition_resources(operation.condition).clbits
    return bits
