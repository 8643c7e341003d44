"""What a circuit costs: its counts, and the measure that the optimizer minimises."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from quartz_eqsat.circuit.body import FENCE
from quartz_eqsat.circuit.circuit import Circuit, Fence, Operation, blocks_of, wires_of
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.wires import depth_of

COST_KINDS = ("gates", "2q", "t", "depth")

Score = tuple[float, int]


def is_t_like(gate: Gate) -> bool:
    """A t, a tdg, or a gate with an angle that is no multiple of pi/2."""
    for angle in gate.params:
        if angle.den > 2 or angle.rest or angle.symbols:
            return True
    return gate.name in ("t", "tdg")


@dataclass(frozen=True)
class Cost:
    """One of `COST_KINDS`. `weights` scales each counted gate by its name (default 1)."""

    kind: str = "gates"
    weights: Mapping[str, float] = field(default_factory=dict)

    def of_gate(self, gate: Gate) -> float:
        """The gate's share of the measure. For depth it is the time the gate takes."""
        if (
            gate.name.startswith(FENCE)
            or (self.kind == "2q" and len(gate.qubits) < 2)
            or (self.kind == "t" and not is_t_like(gate))
        ):
            return 0.0
        return self.weights.get(gate.name, 1.0)

    def score(self, gates: Sequence[Gate]) -> Score:
        """The measure, then total gates as the tie-break. Lower is better."""
        if self.kind == "depth":
            measure = depth_of(gates, self.weights)
        elif self.kind == "gates" and not self.weights:
            measure = len(gates)
        else:
            measure = sum(self.of_gate(gate) * n for gate, n in Counter(gates).items())
        return float(f"{measure:.12g}"), len(gates)


@dataclass(frozen=True)
class Counts:
    """A circuit's size. Gates inside branches count; fences count towards depth only."""

    gates: int
    two_qubit: int
    t: int
    depth: int

    @classmethod
    def of(cls, circuit: Circuit) -> Counts:
        tally = Counter(gates_in(circuit.operations))
        return cls(
            gates=tally.total(),
            two_qubit=sum(n for gate, n in tally.items() if len(gate.qubits) == 2),
            t=sum(n for gate, n in tally.items() if is_t_like(gate)),
            depth=_depth(circuit),
        )


def gates_in(operations: Iterable[Operation]) -> Iterator[Gate]:
    """Every gate, those inside branches too."""
    for operation in operations:
        if isinstance(operation, Gate):
            yield operation
        else:
            for block in blocks_of(operation):
                yield from gates_in(block)


def _depth(circuit: Circuit) -> int:
    """Layers, as Qiskit counts them: a barrier aligns its qubits and takes no layer."""
    num_qubits = circuit.num_qubits
    level = [0] * (num_qubits + circuit.num_bits)
    for operation in circuit.operations:
        if isinstance(operation, Gate):
            wires, layers = operation.qubits, 1
        else:
            qubits, bits = wires_of(operation)
            wires = qubits + tuple(num_qubits + bit for bit in bits)
            layers = int(not (isinstance(operation, Fence) and operation.name == "barrier"))
        if len(wires) == 1:
            level[wires[0]] += layers
        elif wires:
            end = max([level[wire] for wire in wires]) + layers
            for wire in wires:
                level[wire] = end
    return max(level, default=0)
