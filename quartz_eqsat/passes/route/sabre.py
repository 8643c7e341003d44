"""Qiskit's layout and routing. It sees only which pairs meet, so it can change no gate."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from qiskit.circuit import CircuitInstruction, Measure, QuantumCircuit
from qiskit.circuit.library import CXGate
from qiskit.transpiler import (
    InstructionProperties,
    StagedPassManager,
    Target,
    generate_preset_pass_manager,
)

from quartz_eqsat.circuit.body import FENCE, Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.layout import Layout
from quartz_eqsat.circuit.lower import lowered_gate
from quartz_eqsat.circuit.wires import wires_in
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.passes.lowering.spelling import expanded, spelt
from quartz_eqsat.passes.route.parts import layout_stage, refusals
from quartz_eqsat.problem.cost import Rank
from quartz_eqsat.problem.device import Device
from quartz_eqsat.problem.goal import Goal, Problem, per_goal

# Level 3 routes better and as fast, but can search for a layout with no swaps for many seconds.
_FIRST, _LATER = (2, "default"), (3, "sabre")
_SEEDS_PER_EFFORT = 3
_LEAST_ERROR = 1e-9  # A device with no error rates still has a best layout: the one with least use.


@dataclass
class _Attempts:
    """Those on one body, so that a later turn tries new seeds and returns only a better result."""

    count: int = 0
    best: Rank | None = None
    has_swaps: bool = True


@per_goal
def _attempts(goal: Goal, fingerprint: int) -> _Attempts:
    return _Attempts()


@per_goal
def _durations(goal: Goal) -> list[float]:
    return [0.0]


def routed(body: Body, context: Context) -> Rewrite | None:
    """One seed the first time, and later the best of several.

    Qiskit cannot be stopped, so it is not started with less time than it last took.
    Raises InputError if the body does not fit.
    """
    goal, gates, found = context.goal, body.gates, None
    attempts, durations = _attempts(goal, hash(tuple(gates))), _durations(goal)
    router = Router(gates, goal.problem)
    for _ in range(_SEEDS_PER_EFFORT * context.effort if durations[1:] else 1):
        if not attempts.has_swaps or context.deadline.remaining() <= durations[-1]:
            break
        began = time.monotonic()
        initial, steps = router.route(context.rng.getrandbits(31), not attempts.count)
        likely = router.likely_gates(initial, steps)
        rank = goal.rank(likely, router.device.risk(likely))
        attempts.count += 1
        durations.append(time.monotonic() - began)
        if attempts.best is None or rank < attempts.best:
            found, attempts.best = (initial, steps), rank
            attempts.has_swaps = any(step.name == "swap" for step in steps)
    if found is None:
        return None
    rewrite = spelt(Rewrite(body).then_moved(*router.replayed(*found)), partial(lowered_gate, {}))
    return expanded(rewrite, goal)


class Router:
    """For one body, which has no swap and no gate on more than two qubits.

    Its *outline* has a cx for each block of gates on one pair, and keeps the order of fences.
    """

    def __init__(self, gates: Sequence[Gate], problem: Problem) -> None:
        assert problem.device is not None
        self.device, self._gates, self._joins = problem.device, gates, problem.joins
        self._working = sorted(self.device.qubits)
        self._target = _target(self.device, self._working)
        width = 1 + max((wire for wire in wires_in(gates) if wire < self.device.size), default=0)
        self._outline = QuantumCircuit(width, 1)
        self._earlier: list[list[int]] = []  # For each gate, the last on each of its wires.
        self._blocks: list[list[int]] = []  # The two-qubit gates of each.
        self._blocks_on: list[list[int]] = [[] for _ in range(width)]
        self._read()

    def route(self, seed: int, is_first: bool) -> tuple[list[int], list[Gate]]:
        """The first layout, and the outline's cx among swaps."""
        level, method = _FIRST if is_first else _LATER
        preset = generate_preset_pass_manager(
            level, target=self._target, layout_method=method, seed_transpiler=seed
        )
        first = layout_stage(preset.layout, self._target, self._outline.num_qubits, seed)
        stages = {"layout": first, "routing": preset.routing}
        with refusals():
            outline = StagedPassManager(list(stages), **stages).run(self._outline)
        layout = outline.layout.initial_index_layout(filter_ancillas=True)
        numbers = dict(zip(outline.qubits, self._working, strict=True))
        steps = [
            Gate(item.name, (numbers[item.qubits[0]], numbers[item.qubits[1]]))
            for item in outline.data
            if item.name in ("cx", "swap")
        ]
        return self.device.padded([self._working[place] for place in layout]), steps

    def likely_gates(self, initial: Sequence[int], steps: Sequence[Gate]) -> list[Gate]:
        """The cx that are left if each block on one pair is rebuilt.

        A block takes at most three, and a swap beside one cx makes two.
        """
        merged: list[tuple[tuple[int, ...], list[int]]] = []
        last: dict[int, int] = {}
        for (_, (a, b), _), block in zip(steps, self._blocks_of(steps, initial), strict=True):
            if last.get(a, -1) != last.get(b, -2):
                last[a] = last[b] = len(merged)
                merged.append(((a, b), []))
            merged[last[a]][1].append(len(block))
        gates = []
        for pair, sizes in merged:
            count = min(3, sum(sizes)) if all(sizes) else 2 if sum(sizes) == 1 else 3
            gates += [Gate("cx", pair)] * count
        return gates

    def replayed(self, initial: Sequence[int], steps: Sequence[Gate]) -> tuple[list[Gate], Layout]:
        """The swaps, and between them each gate as late as it can be."""
        places = dict(enumerate(initial))
        holders = {place: qubit for qubit, place in places.items()}
        gates, done = list[Gate](), [False] * len(self._gates)

        def write(numbers: Iterable[int]) -> None:
            for name, wires, params in map(self._gates.__getitem__, numbers):
                gates.append(Gate(name, tuple([places.get(wire, wire) for wire in wires]), params))

        for step, block in zip(steps, self._blocks_of(steps, initial), strict=True):
            needed, waiting = [], block[-1:]
            while waiting:
                if not done[number := waiting.pop()]:
                    done[number] = True
                    needed.append(number)
                    waiting += self._earlier[number]
            write(sorted(needed))
            if step.name == "swap":
                gates.append(step)
                here, there = step.qubits
                a, b = holders[here], holders[there]
                holders[here], holders[there], places[a], places[b] = b, a, there, here
        write(number for number, is_done in enumerate(done) if not is_done)
        return gates, Layout(tuple(initial), tuple(places.values()))

    def _read(self) -> None:
        outline, last, open_blocks = self._outline, dict[int, int](), dict[int, int]()
        cx, handles = CXGate(), outline.qubits
        for number, (name, operands, _) in enumerate(self._gates):
            qubits = [wire for wire in operands if wire < self.device.size]
            has_bits = len(qubits) < len(operands)
            wires = [*qubits, -1] if has_bits else qubits  # All bits are one, as in the outline.
            self._earlier.append([last[wire] for wire in wires if wire in last])
            last |= dict.fromkeys(wires, number)
            pair = qubits if name == "cx" else [qubits[k] for k in self._joins.get(name, ())]
            if is_fence := name.startswith(FENCE):
                self._add_fence(qubits, has_bits)
                for qubit in qubits:
                    open_blocks.pop(qubit, None)
            if pair:
                a, b = pair
                if open_blocks.get(a, -1) != open_blocks.get(b, -2):
                    for qubit in pair:
                        open_blocks[qubit] = len(self._blocks)
                        self._blocks_on[qubit].append(len(self._blocks))
                    self._blocks.append([])
                    outline._append(CircuitInstruction(cx, (handles[a], handles[b])))
                self._blocks[open_blocks[a]].append(number)
                if is_fence:
                    self._add_fence(qubits, has_bits)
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
