"""Optimizing a QuantumCircuit: its own gates first, then each block of control flow."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace

from qiskit.circuit import QuantumCircuit

from quartz_eqsat.circuit.cost import Counts
from quartz_eqsat.circuit.gateset import GateSet
from quartz_eqsat.circuit.gateset_file import load_gate_set
from quartz_eqsat.interop.qiskit.convert import Conversion
from quartz_eqsat.optimizer.options import Options
from quartz_eqsat.optimizer.result import Result, StopReason
from quartz_eqsat.optimizer.run import optimize_circuit
from quartz_eqsat.ruleset.store import read_set
from quartz_eqsat.synthesis.translate import complete


def optimize_quantum_circuit(source: QuantumCircuit, options: Options) -> Result[QuantumCircuit]:
    """The result keeps the source's bits, registers, Parameters, layout, name and metadata."""
    return _optimize(source, options, _named_gate_set(options))


def for_routed_input(options: Options) -> Options:
    """A routed circuit gains no new qubit pair, unless the options say which it may use."""
    if options.preserve_connectivity is None and options.coupling_map is None:
        return replace(options, preserve_connectivity=True)
    return options


def _named_gate_set(options: Options) -> GateSet | None:
    """The gate set that the options name, with a definition for each gate of its own."""
    if options.gate_set is not None:
        return complete(load_gate_set(options.gate_set))
    return None if options.rules is None else complete(read_set(options.rules).gate_set)


def _optimize(
    source: QuantumCircuit, options: Options, gate_set: GateSet | None
) -> Result[QuantumCircuit]:
    start = time.monotonic()
    if options.coupling_map is not None:
        options = replace(options, coupling_map=tuple(options.coupling_map))
    if source.layout is not None:
        options = for_routed_input(options)
    conversion = Conversion(source, gate_set)
    waiting = total_size(source)
    end = start + options.timeout - (time.monotonic() - start)  # Converting back takes as long.

    def share(size: int) -> float:
        """The time for the next part: what is left, divided by the instructions left."""
        nonlocal waiting
        fraction, waiting = size / max(waiting, size, 1), waiting - size
        return fraction * max(0.0, end - time.monotonic())

    outer = optimize_circuit(conversion.circuit, replace(options, timeout=share(len(source.data))))
    inner: list[Result[QuantumCircuit]] = []

    def optimize_block(block: QuantumCircuit, qubits: Sequence[int]) -> QuantumCircuit:
        seconds = share(total_size(block))
        local = replace(options, timeout=seconds, progress=None, jobs=1, scheduler=None)
        if options.gate_set is None and options.rules is None:
            local = replace(local, gate_set=outer.gate_set)
        if options.coupling_map is not None:
            number = {qubit: index for index, qubit in enumerate(qubits)}
            pairs = [(number[a], number[b]) for a, b in options.coupling_map if {a, b} <= {*qubits}]
            local = replace(local, coupling_map=pairs)
        inner.append(_optimize(block, local, gate_set))
        return inner[-1].circuit

    result = replace(outer, circuit=conversion.restore(outer.circuit, optimize_block))
    for part in inner:
        result = _including(result, part)
    return replace(result, seconds=time.monotonic() - start)


def total_size(circuit: QuantumCircuit) -> int:
    """Instructions, those inside control flow too."""
    flows = (item.operation for item in circuit.data if item.is_control_flow())
    return len(circuit.data) + sum(total_size(block) for flow in flows for block in flow.blocks)


def _including(
    whole: Result[QuantumCircuit], block: Result[QuantumCircuit]
) -> Result[QuantumCircuit]:
    """A block's gates count once, and its depth does not count, as in Qiskit."""

    def added(a: Counts, b: Counts) -> Counts:
        return Counts(a.gates + b.gates, a.two_qubit + b.two_qubit, a.t + b.t, a.depth)

    methods = dict.fromkeys(f"{whole.check.final_method}; {block.check.final_method}".split("; "))
    check = replace(
        whole.check,
        replacements=whole.check.replacements + block.check.replacements,
        final_method="; ".join(methods),
        seconds=whole.check.seconds + block.check.seconds,
    )
    passes = dict(whole.passes)
    for name, entry in block.passes.items():
        passes[name] = passes[name] + entry if name in passes else entry
    cut_short = block.stop_reason in (StopReason.TIMEOUT, StopReason.INTERRUPTED)
    return replace(
        whole,
        before=added(whole.before, block.before),
        after=added(whole.after, block.after),
        stop_reason=block.stop_reason if cut_short else whole.stop_reason,
        saved_by_passes=whole.saved_by_passes + block.saved_by_passes,
        saved_by_saturation=whole.saved_by_saturation + block.saved_by_saturation,
        windows=whole.windows + block.windows,
        check=check,
        passes=passes,
        warnings=tuple(dict.fromkeys(whole.warnings + block.warnings)),
    )
