"""One run on a whole circuit: its blocks of gates, the final check, and the result."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from threading import Event
from typing import NamedTuple

from quartz_eqsat.check import compare
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import flatten, unflatten
from quartz_eqsat.circuit.circuit import Circuit, Declaration, Operation, blocks_of, with_blocks
from quartz_eqsat.circuit.cost import Counts, gates_in
from quartz_eqsat.circuit.gates import STANDARD_GATES
from quartz_eqsat.circuit.gateset import GateSet
from quartz_eqsat.collector import rare_collections
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import CheckError, InputError
from quartz_eqsat.optimizer.crew import open_crew
from quartz_eqsat.optimizer.engines import Engine
from quartz_eqsat.optimizer.options import Options
from quartz_eqsat.optimizer.pipeline import optimize_body
from quartz_eqsat.optimizer.result import Checks, Result, StopReason
from quartz_eqsat.optimizer.starts import lowered_size
from quartz_eqsat.optimizer.target import target_of
from quartz_eqsat.workers import available_cores

_CHECK_SHARE = 0.03
_LEAST_CHECK_SECONDS = 0.2
_FEW_GATES = 30  # Fewer are not worth starting workers for.


class _Block(NamedTuple):
    """A list of operations plainly lowered, and optimized with the phase that this adds."""

    plain: tuple[Operation, ...]
    best: tuple[Operation, ...]
    phase: Angle
    saved: int


def optimize_circuit(circuit: Circuit, options: Options) -> Result[Circuit]:
    with rare_collections():
        return _optimize(circuit, options)


def _optimize(circuit: Circuit, options: Options) -> Result[Circuit]:
    began = time.monotonic()
    target = target_of(circuit, options)
    # Proving a user's rules is not optimizing, and comes on top of the timeout.
    start = began if target.is_shipped and target.own_rules is None else time.monotonic()
    seconds = options.timeout if options.sweeps is None else math.inf
    whole = Deadline(start + seconds, options.interrupt or Event())
    deadline = whole.less(_CHECK_SHARE * options.timeout * options.check)

    with open_crew(_jobs(options, circuit), options.scheduler) as crew:
        engine = Engine(target, options, crew)
        block = _Blocks(circuit, engine).optimize(circuit.operations, deadline)
    stop_reason = _stop_reason(engine, deadline)
    gate_set = target.goal.gate_set
    result = replace(
        circuit,
        operations=block.best,
        phase=(circuit.phase + block.phase).wrap()[0],
        declarations=_declarations(circuit, block.best, gate_set),
    )
    before = Counts.of(replace(circuit, operations=block.plain))
    after = before if block.best == block.plain else Counts.of(result)
    final, method = _check(circuit, result, options, whole)
    return Result(
        circuit=result,
        before=before,
        after=after,
        stop_reason=stop_reason,
        seconds=time.monotonic() - began,
        gate_set=gate_set.name,
        engine=engine.name,
        saved_by_passes=before.gates - after.gates - block.saved,
        saved_by_saturation=block.saved,
        windows=engine.means.tally.windows,
        check=Checks(
            engine.means.tally.replacements, "simulation against its window", final, method
        ),
        warnings=(*circuit.warnings, *engine.warnings, *crew.warnings()),
    )


class _Blocks:
    """Optimizes a list of operations and, each on its own, the arms of its branches."""

    def __init__(self, circuit: Circuit, engine: Engine) -> None:
        self._qubits, self._bits, self._engine = circuit.num_qubits, circuit.num_bits, engine
        self._arms: dict[tuple[Operation, ...], _Block] = {(): _Block((), (), Angle(), 0)}

    def optimize(self, operations: Sequence[Operation], deadline: Deadline) -> _Block:
        body, fences = flatten(operations, self._qubits, self._bits)
        plain_fences, saved = dict(fences), 0
        branches = {name: op for name, op in fences.items() if blocks_of(op)}
        waiting = _size(operations) if branches else 0
        for name, branch in branches.items():
            arms = []
            for arm in blocks_of(branch):
                size = _size(arm)
                if arm not in self._arms:  # An arm's own phase cannot be observed.
                    self._arms[arm] = self.optimize(arm, deadline.share((size + 1) / (waiting + 1)))
                arms.append(self._arms[arm])
                waiting -= size
            plain_fences[name] = with_blocks(branch, [arm.plain for arm in arms])
            fences[name] = with_blocks(branch, [arm.best for arm in arms])
            saved += sum(arm.saved for arm in arms)
        plain, best = optimize_body(body, self._engine, deadline)
        return _Block(
            unflatten(plain, plain_fences),
            unflatten(best.body, fences),
            best.body.phase,
            saved + best.saved,
        )


def _size(operations: Sequence[Operation]) -> int:
    return lowered_size(gates_in(operations))


def _jobs(options: Options, circuit: Circuit) -> int | None:
    """With `sweeps` the default is one job, so that the result does not depend on the machine."""
    if options.scheduler is not None:
        return options.jobs
    if lowered_size(islice(gates_in(circuit.operations), _FEW_GATES)) < _FEW_GATES:
        return 1
    return options.jobs or (available_cores() if options.sweeps is None else 1)


def _stop_reason(engine: Engine, deadline: Deadline) -> StopReason:
    if deadline.interrupt.is_set():
        return StopReason.INTERRUPTED
    if engine.out_of_time:
        return StopReason.TIMEOUT
    if not engine.searches:
        return StopReason.PASSES_ONLY
    if engine.converged:
        return StopReason.CONVERGED
    return StopReason.TIMEOUT if engine.options.sweeps is None else StopReason.SWEEPS


def _declarations(
    circuit: Circuit, operations: Sequence[Operation], gate_set: GateSet
) -> tuple[Declaration, ...]:
    """The input's opaque gates, and the gate set's own gates that the result uses."""
    declarations = [declared for declared in circuit.declarations if declared.body is None]
    own = gate_set.gates.keys() - STANDARD_GATES.keys()
    used = own and own & {gate.name for gate in gates_in(operations)}
    for name in sorted(used):
        if any(declared.name == name for declared in declarations):
            raise InputError(f"{name} is both an opaque gate and a gate of {gate_set.name}")
        kind, definition = gate_set.gates[name], gate_set.definitions[name]
        declarations.append(
            Declaration(name, kind.num_qubits, kind.num_params, definition.gates, definition.phase)
        )
    return tuple(declarations)


def _check(circuit: Circuit, result: Circuit, options: Options, whole: Deadline) -> tuple[str, str]:
    """The verdict and its method. An interrupted run is checked too, briefly."""
    if not options.check:
        return "skipped", "checking is off"
    seconds = min(whole.remaining(), 3 * _CHECK_SHARE * options.timeout)
    clockless = math.isinf(whole.end) and not whole.expired()
    deadline = Deadline() if clockless else Deadline.after(max(seconds, _LEAST_CHECK_SECONDS))
    verdict = compare(circuit, result, deadline, global_phase=True)
    if verdict.equivalent is False:
        raise CheckError(f"the result is not equivalent to the input ({verdict.method})")
    return "equivalent" if verdict.equivalent else "skipped", verdict.method
