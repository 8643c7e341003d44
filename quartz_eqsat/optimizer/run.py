"""One run on a whole circuit: its blocks of gates, the final check, and the result."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from random import Random
from typing import NamedTuple

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import flatten, unflatten
from quartz_eqsat.circuit.circuit import Circuit, Declaration, Operation, blocks_of, with_blocks
from quartz_eqsat.circuit.cost import Cost, Counts, gate_counts, gates_in
from quartz_eqsat.circuit.gates import STANDARD_GATES
from quartz_eqsat.circuit.gateset import GateSet
from quartz_eqsat.circuit.packed import compact
from quartz_eqsat.collector import rare_collections
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import InputError
from quartz_eqsat.optimizer.approximation import APPROXIMATION, Approximation, approximated
from quartz_eqsat.optimizer.candidate import Credit, added
from quartz_eqsat.optimizer.loops import load_loops
from quartz_eqsat.optimizer.options import Options
from quartz_eqsat.optimizer.pipeline import Pipeline
from quartz_eqsat.optimizer.result import Checks, PassReport, Result
from quartz_eqsat.optimizer.runner import Log, Runner
from quartz_eqsat.optimizer.scheduler import Scheduler
from quartz_eqsat.optimizer.table import ENGINE_PASSES
from quartz_eqsat.optimizer.target import target_of, with_standard_gates
from quartz_eqsat.workers import available_cores
from quartz_eqsat.workers.pool import open_pool

_FEW_GATES = 30  # Fewer are not worth starting workers or loading compiled loops for.
_TOFFOLI_GATES = 13


class _Block(NamedTuple):
    """A list of operations plainly lowered, and optimized with the phase that this adds."""

    plain: tuple[Operation, ...]
    best: tuple[Operation, ...]
    phase: Angle
    credit: Credit


def optimize_circuit(circuit: Circuit, options: Options) -> Result[Circuit]:
    return optimize_part(circuit, options).beside(*as_written(circuit))


def as_written(circuit: Circuit) -> tuple[int, int]:
    """The numbers of gates and of two-qubit gates."""
    counts = gate_counts(circuit.operations)
    return counts.total(), sum([n for gate, n in counts.items() if len(gate.qubits) == 2])


@rare_collections()
def optimize_part(circuit: Circuit, options: Options) -> Result[Circuit]:
    """For a circuit that is a part or a stage of the user's, whose growth is no news."""
    began = time.monotonic()
    circuit = with_standard_gates(circuit, options)
    target = target_of(circuit, options)
    size = _size(circuit.operations)
    # Proving a user's rules is not optimizing, and comes on top of the timeout.
    start = began if target.is_shipped and target.own_rules is None else time.monotonic()
    if size >= _FEW_GATES and target.coupling is None:
        start += load_loops(size, options)
    scheduler = Scheduler.of(options, start)
    with open_pool(_jobs(options, size), options.scheduler) as pool:
        if options.sweeps is None:
            pool.warm(__name__)
        runner = Runner(pool, Random(options.seed), options.check)
        pipeline = Pipeline(target, options, runner)
        near = approximated(circuit, target, options.tolerance, runner.log, scheduler)
        block = _Blocks(circuit, pipeline).optimize(near.operations, scheduler)
        if near.bound:
            block, near = _unless_in_vain(block, near, circuit, pipeline, target.cost)
    result = replace(
        circuit,
        operations=block.best,
        phase=(circuit.phase + near.phase + block.phase).wrap()[0],
        declarations=_declarations(circuit, block.best, target.gate_set),
    )
    before = Counts.of(replace(circuit, operations=block.plain))
    after = before if block.best == block.plain else Counts.of(result)
    passes = {
        name: PassReport(round(scheduler.seconds[name], 4), round(gain, 6), round(gates))
        for name, (gain, gates) in added(
            dict.fromkeys(scheduler.seconds, (0, 0)), block.credit
        ).items()
    }
    saved = sum(entry.gates for name, entry in passes.items() if name in ENGINE_PASSES)
    faults = [
        f"the pass {name} proposed {why}, which was dropped"
        for name, why in runner.log.faults.items()
    ]
    return Result(
        circuit=result,
        before=before,
        after=after,
        stop_reason=scheduler.stop_reason(pipeline.engine != "none"),
        seconds=time.monotonic() - began,
        gate_set=target.gate_set.name,
        engine=pipeline.engine,
        saved_by_passes=before.gates - after.gates - saved,
        saved_by_saturation=saved,
        windows=runner.log.windows,
        check=_checks(runner.log, options.check, near.bound),
        warnings=(*circuit.warnings, *pipeline.warnings, *faults, *pool.warnings()),
        passes=passes,
        error_bound=near.bound,
    )


def _unless_in_vain(
    block: _Block, near: Approximation, circuit: Circuit, pipeline: Pipeline, cost: Cost
) -> tuple[_Block, Approximation]:
    """The result is measured against the exact input, wherever the target can express that."""
    try:
        exact = _Blocks(circuit, pipeline).optimize(circuit.operations, Scheduler(Deadline(0)))
    except InputError:
        return block, near
    old, new = (list(gates_in(operations)) for operations in (exact.plain, block.plain))
    before, rounded = cost.score(old), cost.score(new)
    if before <= cost.score(list(gates_in(block.best))):
        return exact, Approximation(circuit.operations)
    gain = {APPROXIMATION: (before[0] - rounded[0], len(old) - len(new))}
    return block._replace(plain=exact.plain, credit=added(block.credit, gain)), near


class _Blocks:
    """Optimizes a list of operations and, each on its own, the blocks inside them."""

    def __init__(self, circuit: Circuit, pipeline: Pipeline) -> None:
        self._qubits, self._bits, self._pipeline = circuit.num_qubits, circuit.num_bits, pipeline
        self._known: dict[tuple[Operation, ...], _Block] = {(): _Block((), (), Angle(), {})}

    def optimize(self, operations: Sequence[Operation], scheduler: Scheduler) -> _Block:
        body, fences = flatten(compact(operations), self._qubits, self._bits)
        plain_fences, credits = dict(fences), []
        holders = {name: op for name, op in fences.items() if blocks_of(op)}
        waiting = _size(operations) if holders else 0
        for name, holder in holders.items():
            blocks = []
            for inner in blocks_of(holder):
                size = _size(inner)
                if inner not in self._known:  # A block's own phase cannot be observed.
                    self._known[inner] = self.optimize(inner, scheduler.for_block(size, waiting))
                blocks.append(self._known[inner])
                waiting -= size
            plain_fences[name] = with_blocks(holder, [block.plain for block in blocks])
            fences[name] = with_blocks(holder, [block.best for block in blocks])
            credits += [block.credit for block in blocks]
        plain, best = self._pipeline.optimize(body, scheduler)
        credit = added(best.credit, *credits)
        return _Block(
            unflatten(plain, plain_fences), unflatten(best.body, fences), best.body.phase, credit
        )


def _size(operations: Iterable[Operation]) -> int:
    """About how many gates these become."""
    counts = gate_counts(operations).items()
    return sum([count * (1 if len(gate.qubits) < 3 else _TOFFOLI_GATES) for gate, count in counts])


def _jobs(options: Options, size: int) -> int | None:
    """With `sweeps` the default is one job, so that the result does not depend on the machine."""
    if options.scheduler is not None:
        return options.jobs
    if size < _FEW_GATES:
        return 1
    return options.jobs or (available_cores() if options.sweeps is None else 1)


def _declarations(
    circuit: Circuit, operations: Sequence[Operation], gate_set: GateSet
) -> tuple[Declaration, ...]:
    """The input's opaque gates, and the gate set's own gates that the result uses."""
    declarations = [declared for declared in circuit.declarations if declared.body is None]
    own = gate_set.gates.keys() - STANDARD_GATES.keys()
    used = own and own & {gate.name for gate in gate_counts(operations)}
    for name in sorted(used):
        if any(declared.name == name for declared in declarations):
            raise InputError(f"{name} is both an opaque gate and a gate of {gate_set.name}")
        kind, definition = gate_set.gates[name], gate_set.definitions[name]
        declarations.append(
            Declaration(name, kind.num_qubits, kind.num_params, definition.gates, definition.phase)
        )
    return tuple(declarations)


def _checks(log: Log, is_on: bool, error_bound: float) -> Checks:
    """No step is admitted unchecked, so the result is equivalent by the chain of them."""
    final, method = "skipped", "checking is off"
    if is_on:
        final = "approximate" if error_bound else "equivalent"
        method = "; ".join(["every step checked", *sorted(log.methods)])
    seconds = round(log.check_seconds, 4)
    return Checks(log.replacements, "simulation against its window", final, method, seconds)
