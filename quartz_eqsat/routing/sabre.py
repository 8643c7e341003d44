"""Qiskit's layout and routing. It sees only which pairs meet, so it can change no gate."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain

from qiskit.circuit import CircuitInstruction, Measure, QuantumCircuit
from qiskit.circuit.library import CXGate
from qiskit.transpiler import (
    InstructionProperties,
    StagedPassManager,
    Target,
    generate_preset_pass_manager,
)

from quartz_eqsat.check.swaps import is_routing_of
from quartz_eqsat.circuit.circuit import Circuit, Operation, moved, wires_of
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.errors import CheckError
from quartz_eqsat.routing.device import Device
from quartz_eqsat.routing.parts import layout_stage, refusals
from quartz_eqsat.routing.placement import Placement, Proposal, in_pieces, padded, pair_of

# Level 3 routes better and as fast, but can search for a layout with no swaps for many seconds.
_FIRST, _LATER = (2, "default"), (3, "sabre")
_LEAST_ERROR = 1e-9  # A device with no error rates still has a best layout: the one with least use.


class Router:
    """For one circuit, which has no swap and no gate on more than two qubits.

    Its *outline* has a cx for each block of operations on one pair, and keeps the order of fences.
    """

    def __init__(self, circuit: Circuit, device: Device) -> None:
        self._circuit, self._device, self._working = circuit, device, sorted(device.qubits)
        self._operations = list(in_pieces(circuit.operations))
        self._target = _target(device, self._working)
        self._outline = QuantumCircuit(circuit.num_qubits, 1)
        self._earlier: list[list[int]] = []  # For each operation, the last on each of its wires.
        self._blocks: list[list[int]] = []  # The two-qubit operations of each.
        self._blocks_on: list[list[int]] = [[] for _ in range(circuit.num_qubits)]
        self._read()

    def route(self, seed: int, is_first: bool = True) -> Proposal:
        """Raises InputError if the circuit does not fit."""
        level, method = _FIRST if is_first else _LATER
        preset = generate_preset_pass_manager(
            level, target=self._target, layout_method=method, seed_transpiler=seed
        )
        first = layout_stage(preset.layout, self._target, self._circuit.num_qubits, seed)
        stages = {"layout": first, "routing": preset.routing}
        with refusals():
            routed = StagedPassManager(list(stages), **stages).run(self._outline)
        layout = routed.layout.initial_index_layout(filter_ancillas=True)
        initial = padded([self._working[place] for place in layout], self._device)
        numbers = dict(zip(routed.qubits, self._working, strict=True))
        steps = [
            Gate(item.name, (numbers[item.qubits[0]], numbers[item.qubits[1]]))
            for item in routed.data
            if item.name in ("cx", "swap")
        ]
        blocks = list(self._blocks_of(steps, initial))
        repeated = ([step] * (len(block) or 1) for step, block in zip(steps, blocks, strict=True))

        def checked(_: object) -> Placement:
            places = list(initial)
            operations = list(self._replayed(steps, blocks, places))
            if not is_routing_of(operations, self._operations, initial, places):
                raise CheckError("the routed circuit is not the input with swaps")
            return Placement.of(self._circuit, operations, initial, places)

        return Proposal(list(chain.from_iterable(repeated)), checked)

    def _read(self) -> None:
        outline, last, open_blocks = self._outline, dict[int, int](), dict[int, int]()
        cx, handles = CXGate(), outline.qubits
        for number, operation in enumerate(self._operations):
            qubits, bits = wires_of(operation)
            # All bits are one wire here, as in the outline, and so is having no wire at all.
            wires = (*qubits, -1) if bits or not qubits else qubits
            self._earlier.append([last[wire] for wire in wires if wire in last])
            last |= dict.fromkeys(wires, number)
            if is_fence := not isinstance(operation, Gate):
                self._add_fence(qubits, bool(bits))
                for qubit in qubits:
                    open_blocks.pop(qubit, None)
            if pair := pair_of(operation):
                a, b = pair
                if open_blocks.get(a, -1) != open_blocks.get(b, -2):
                    for qubit in pair:
                        open_blocks[qubit] = len(self._blocks)
                        self._blocks_on[qubit].append(len(self._blocks))
                    self._blocks.append([])
                    outline._append(CircuitInstruction(cx, (handles[a], handles[b])))
                self._blocks[open_blocks[a]].append(number)
                if is_fence:
                    self._add_fence(qubits, bool(bits))
                    del open_blocks[a], open_blocks[b]

    def _add_fence(self, qubits: Sequence[int], has_bits: bool) -> None:
        if qubits[1:]:
            self._outline.barrier(qubits)
        if qubits and has_bits:
            self._outline.measure(qubits[0], 0)
            self._add_fence(qubits, False)

    def _blocks_of(self, steps: Sequence[Gate], initial: Sequence[int]) -> Iterator[list[int]]:
        """For each cx of the routed outline, the block that it stands for. A swap has none."""
        queues = {place: deque(on) for place, on in zip(initial, self._blocks_on, strict=False)}
        queues |= {place: deque() for place in initial[len(queues) :]}
        for name, (here, there), _ in steps:
            if name == "swap":
                queues[here], queues[there] = queues[there], queues[here]
                yield []
            else:
                queues[there].popleft()
                yield self._blocks[queues[here].popleft()]

    def _replayed(
        self, steps: Sequence[Gate], blocks: Sequence[list[int]], places: list[int]
    ) -> Iterator[Operation]:
        """The swaps, and between them each operation as late as it can be. Updates `places`."""
        holders = {place: qubit for qubit, place in enumerate(places)}
        done = [False] * len(self._operations)
        for step, block in zip(steps, blocks, strict=True):
            needed, waiting = [], block[-1:]
            while waiting:
                if not done[number := waiting.pop()]:
                    done[number] = True
                    needed.append(number)
                    waiting += self._earlier[number]
            yield from (moved(self._operations[number], places) for number in sorted(needed))
            if step.name == "swap":
                yield step
                here, there = step.qubits
                a, b = holders[here], holders[there]
                holders[here], holders[there], places[a], places[b] = b, a, there, here
        for number, operation in enumerate(self._operations):
            if not done[number]:
                yield moved(operation, places)


def _target(device: Device, working: Sequence[int]) -> Target:
    """The working qubits alone, with every coupler both ways. Small risks are about the errors."""
    number, target = {qubit: k for k, qubit in enumerate(working)}, Target(num_qubits=len(working))

    def rated(risk: float) -> InstructionProperties:
        return InstructionProperties(error=max(_LEAST_ERROR, risk / (1 + risk)))

    links = device.links
    pairs = {(number[a], number[b]): rated(links[a][b]) for a in working for b in links[a]}
    target.add_instruction(CXGate(), pairs)
    target.add_instruction(Measure(), {(number[q],): rated(device.qubits[q]) for q in working})
    return target
