"""A circuit as ZZ rotations with one-qubit runs between them, whatever its gate set."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

from quartz_eqsat.algebra.clifford_group import (
    HADAMARD,
    IDENTITY,
    INVERSE,
    QUARTER_TURNS,
    TIMES,
    Z,
)
from quartz_eqsat.algebra.runs import EMPTY, Run, joined, split
from quartz_eqsat.circuit.angle import HALF_PI, ZERO, Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.phase import total_phase
from quartz_eqsat.passes.two_qubit.euler.words import Word
from quartz_eqsat.passes.two_qubit.zz.tables import GateTables, Local

_MOST_TURNS = 8


@dataclass(slots=True)
class ZzNode:
    """A run on each of the qubits, then `ZZ(angle)`, or an unknown gate, or nothing.

    The angle is pi/2 or is not Clifford.
    """

    qubits: tuple[int, ...]
    runs: list[Run]
    angle: Angle | None = None
    gate: Gate | None = None


@dataclass(frozen=True)
class ZzCircuit:
    """The nodes in order, times `exp(i phase)`. No wire ends with a ZZ rotation.

    `fusions` has the nodes just before and just after each fusion that led here. Every other step
    keeps the two-qubit blocks, so a check can follow the whole way through these.
    """

    nodes: Sequence[ZzNode]
    phase: Angle = ZERO
    fusions: tuple[tuple[Sequence[ZzNode], Sequence[ZzNode]], ...] = ()


class ZzBuilder:
    """Collects a circuit from first gate to last. If `exact`, no run is redone by Euler angles."""

    def __init__(self, tables: GateTables, phase: Angle = ZERO, exact: bool = False) -> None:
        self.tables = tables
        self._tidied: Callable[[Run], Run] = (lambda run: run) if exact else tables.tidied
        self._most_turns = math.inf if exact else _MOST_TURNS
        self.nodes: list[ZzNode] = []
        self.phases = [phase]
        self._open: dict[int, Run] = {}

    def add_run(self, qubit: int, run: Run) -> None:
        earlier = self._open.get(qubit, EMPTY)
        self._open[qubit] = run = run if earlier is EMPTY else joined(earlier, run)
        if len(run.turns) > self._most_turns:
            self._open[qubit] = run = self._tidied(run)
            if len(run.turns) > self._most_turns:
                self._close((qubit,))

    def add_clifford(self, qubit: int, element: int) -> None:
        if element:
            earlier, turns = self._open.get(qubit, EMPTY)
            self._open[qubit] = Run(TIMES[element][earlier], turns)

    def add_zz(self, qubits: tuple[int, ...], angle: Angle) -> None:
        if angle != HALF_PI:
            quarters, angle = split(angle)
            if quarters & 1:
                angle += HALF_PI
            if halves := quarters >> 1 & 3:  # ZZ(pi) is i times rz(pi) on both qubits.
                self.phases.append(Angle.of_pi(halves, 2))
                for qubit in qubits:
                    self.add_clifford(qubit, QUARTER_TURNS[Z][2 * halves])
        if angle:
            self._close(qubits, angle)

    def add_gates(self, gates: Iterable[Gate]) -> None:
        for gate in gates:
            name, qubits, params = gate
            meaning = self.tables.meaning(name, params)
            if meaning is None:
                self._close(qubits, gate=gate)
            elif isinstance(meaning, Local):
                self.add_run(qubits[0], meaning.run)
                self.phases.append(meaning.phase)
            else:
                (before, after, phase), angle = meaning
                for qubit, element in zip(qubits, before, strict=True):
                    self.add_clifford(qubit, INVERSE[element])
                self.add_zz(qubits, angle)
                for qubit, element in zip(qubits, after, strict=True):
                    self.add_clifford(qubit, INVERSE[element])
                self.phases.append(-phase)

    def add_node(self, node: ZzNode) -> None:
        for qubit, run in zip(node.qubits, node.runs, strict=True):
            self.add_run(qubit, run)
        if node.angle is not None:
            self.add_zz(node.qubits, node.angle)
        elif node.gate is not None:
            self._close(node.qubits, gate=node.gate)

    def take_run(self, qubit: int) -> Run:
        """Remove and return what follows the qubit's last node."""
        run = self._open.get(qubit, EMPTY)
        self._open[qubit] = EMPTY
        return self._tidied(run) if len(run.turns) > 1 else run

    def _close(
        self, qubits: tuple[int, ...], angle: Angle | None = None, gate: Gate | None = None
    ) -> None:
        self.nodes.append(ZzNode(qubits, [self.take_run(qubit) for qubit in qubits], angle, gate))

    def finish(self) -> ZzCircuit:
        for qubit in list(self._open):
            self._close((qubit,))
        return ZzCircuit(self.nodes, total_phase(self.phases))


def zz_circuit_of(gates: Iterable[Gate], tables: GateTables, phase: Angle = ZERO) -> ZzCircuit:
    builder = ZzBuilder(tables, phase)
    builder.add_gates(gates)
    return builder.finish()


def rebuilt(
    nodes: Iterable[ZzNode], tables: GateTables, phase: Angle, exact: bool = False
) -> ZzCircuit:
    """The nodes with their runs joined, wherever no entangler is left between them."""
    builder = ZzBuilder(tables, phase, exact)
    for node in nodes:
        builder.add_node(node)
    return builder.finish()


def gates_of(nodes: Iterable[ZzNode]) -> list[Gate]:
    """The nodes as h, rx, ry, rz and rzz gates. Each h adds pi/2 to their phase."""
    gates = []
    for node in nodes:
        for qubit, run in zip(node.qubits, node.runs, strict=True):
            for axis, angle in run.turns:
                name = ("rx", "ry", "rz")[axis >> 1]
                gates.append(Gate(name, (qubit,), (-angle if axis & 1 else angle,)))
            gates += [Gate(name, (qubit,), params) for name, params in _words()[run.clifford]]
        if node.angle is not None:
            gates.append(Gate("rzz", node.qubits, (node.angle,)))
        elif node.gate is not None:
            gates.append(node.gate)
    return gates


@cache
def _words() -> dict[int, Word]:
    """Each Clifford element in few gates."""
    turns: list[tuple[int, Word]] = [
        (QUARTER_TURNS[Z][k], (("rz", (Angle.of_pi(k, 2),)),)) for k in range(1, 8)
    ]
    hadamard: list[tuple[int, Word]] = [(HADAMARD, (("h", ()),))]
    words: dict[int, Word] = {IDENTITY: ()}
    for letters in turns, hadamard, turns, hadamard, turns:
        for (element, word), (factor, letter) in product(list(words.items()), letters):
            words.setdefault(TIMES[factor][element], word + letter)
    return words
