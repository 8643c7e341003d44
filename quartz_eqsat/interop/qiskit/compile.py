"""`transpile`: the search on a backend's working part, with Qiskit's own result as its rival."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit, QuantumRegister
from qiskit.transpiler import Layout, Target, TranspileLayout

from quartz_eqsat.circuit.gateset_file import load_gate_set
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import InputError
from quartz_eqsat.interop.qiskit.convert import Conversion, emptied
from quartz_eqsat.interop.qiskit.rival import rival
from quartz_eqsat.interop.qiskit.run import every_instruction, optimize_quantum_circuit
from quartz_eqsat.interop.qiskit.targets import (
    config_of,
    fits,
    fitted,
    nearest_gate_set,
    rank_of,
    timed,
)
from quartz_eqsat.interop.qiskit.working_part import common_names, device_of, working_target
from quartz_eqsat.interop.toolkits import kind_of
from quartz_eqsat.optimizer.run import GROWTH, optimize_circuit
from quartz_eqsat.passes.lowering.completion import complete
from quartz_eqsat.problem.cost import Cost
from quartz_eqsat.problem.device import Device
from quartz_eqsat.problem.options import Options

COSTS = ("2q", "depth", "gates", "error")

_MOST_SEEDS = 8
_RIVAL_SHARE = 0.1  # Of the time that is left, for Qiskit's seeds.
_FINISHING_SHARE = 0.04  # Of the timeout, for converting and ranking the last results.


class _Placed(NamedTuple):
    """On all of the device's qubits. The layouts list the spare ones after the input's."""

    circuit: QuantumCircuit
    initial: Sequence[int]
    final: Sequence[int]


def transpile(
    circuit: QuantumCircuit,
    backend: Any,
    *,
    timeout: float = 10,
    seed: int = 0,
    jobs: int | None = None,
    cost: str = "2q",
) -> QuantumCircuit:
    """A circuit that is ready to run on the backend or Target, with its `layout`.

    `cost` is "2q", "depth", "gates", or "error" for the best estimated chance of success. Raises
    InputError if the circuit does not fit the part of the device that works.
    """
    if not isinstance(circuit, QuantumCircuit):
        raise TypeError(f"expected a QuantumCircuit, not {kind_of(circuit)}")
    if not isinstance(getattr(backend, "target", backend), Target):
        raise TypeError(f"expected a backend or a Target, not {type(backend).__name__}")
    if cost not in COSTS:
        raise InputError(f"cost must be one of {', '.join(COSTS)}, not {cost!r}")
    if not circuit.num_qubits:
        raise InputError("the circuit has no qubits to place")
    options = Options(timeout=timeout, seed=seed, jobs=jobs, cost=cost.replace("error", "2q"))
    return _Compilation(circuit, backend, options, cost).best()


class _Compilation:
    def __init__(self, source: QuantumCircuit, backend: Any, options: Options, cost: str) -> None:
        self._deadline = Deadline.after(options.timeout * (1 - _FINISHING_SHARE))
        self._backend, self._cost = backend, Cost(options.cost, by_risk=cost == "error")
        self._target = target = getattr(backend, "target", backend)
        size = target.num_qubits or source.num_qubits
        needed = {"measure", "reset", "delay"} & {item.name for item in every_instruction(source)}
        self._device = device_of(target, size, needed)
        self._whole, (self._source, self._wires) = source, _narrowed(source, self._device)
        self._part = working_target(target, sorted(self._device.qubits))
        self._config = config_of(working_target(target, range(size)), backend, options.seed)
        self._options = replace(options, gate_set=nearest_gate_set(common_names(self._part)))
        self._found, self._failures = list[_Placed](), list[str]()

    def best(self) -> QuantumCircuit:
        self._add(self._by_qiskit(self._source))
        is_wide = any(item.is_control_flow() and item.qubits[1:] for item in self._source.data)
        if not self._found or not self._deadline.expired():
            self._add(self._around_qiskit() if is_wide else self._searched())
        if not self._found:
            raise InputError(next(iter(self._failures), "the circuit does not fit the device"))
        winner = self._best_of(self._found)
        circuit = timed(winner.circuit, self._target)
        wires = [*self._wires, *range(len(self._wires), circuit.num_qubits)]
        initial, final = ([ends[wire] for wire in wires] for ends in (winner.initial, winner.final))
        circuit._layout = _layout(self._whole, _Placed(circuit, initial, final))
        return circuit

    def _add(self, candidates: Iterator[_Placed]) -> None:
        """Keep those that fit the target, up to the first failure, and that one's cause."""
        try:
            for candidate in candidates:
                self._found += [candidate] * fits(candidate.circuit, self._config)
        except InputError as error:
            self._failures.append(error.cause)

    def _best_of(self, found: Sequence[_Placed]) -> _Placed:
        if len(found) == 1:
            return found[0]
        return min(found, key=lambda each: rank_of(each.circuit, self._cost, self._target))

    def _by_qiskit(self, circuit: QuantumCircuit) -> Iterator[_Placed]:
        """The best of as many seeds as there is time for, and at least of the first."""
        deadline, results = self._deadline.share(_RIVAL_SHARE), []
        for attempt in range(_MOST_SEEDS):
            began = time.monotonic()
            config = config_of(self._part, self._backend, self._options.seed + attempt)
            results.append(self._embedded(rival(circuit, config)))
            if deadline.remaining() < time.monotonic() - began:
                break
        yield from self._fitted(self._best_of(results))

    def _embedded(self, result: QuantumCircuit) -> _Placed:
        """From the working qubits to all."""
        working, layout = sorted(self._device.qubits), result.layout
        initial = final = list(range(result.num_qubits))
        if layout is not None:
            initial, final = layout.initial_index_layout(False), layout.final_index_layout(False)
        if result.num_qubits != self._device.size or layout is None:
            result = _widened(result, self._device.size, working)
        initial, final = (
            self._device.padded([working[q] for q in ends]) for ends in (initial, final)
        )
        return _Placed(result, initial, final)

    def _searched(self) -> Iterator[_Placed]:
        began = time.monotonic()
        conversion = Conversion(self._source, complete(load_gate_set(self._options.gate_set or "")))
        left = self._deadline.less(time.monotonic() - began).remaining()
        options = replace(self._options, timeout=left)
        result = optimize_circuit(conversion.circuit, options, self._device, self._cost.by_risk)
        for warning in result.warnings[len(conversion.circuit.warnings) :]:
            if not warning.startswith(GROWTH):
                warnings.warn(f"quartz_eqsat: {warning}", stacklevel=1)
        circuit = conversion.restore(result.circuit, lambda block, _: block, self._device.size)
        yield from self._fitted(
            _Placed(circuit, result.initial_layout or (), result.final_layout or ())
        )

    def _around_qiskit(self) -> Iterator[_Placed]:
        """Only Qiskit routes inside control flow. Half the time goes before it, and half after."""
        timeout = self._deadline.remaining() / 2
        options = replace(self._options, timeout=timeout, preserve_connectivity=False)
        logical = optimize_quantum_circuit(self._source, options).circuit
        if not self._found or not self._deadline.expired():
            yield from self._by_qiskit(logical)
        if self._found:
            best, pairs = self._best_of(self._found), tuple(self._device.couplers)
            options = replace(self._options, timeout=self._deadline.remaining(), coupling_map=pairs)
            result = optimize_quantum_circuit(best.circuit, options)
            yield from self._fitted(best._replace(circuit=result.circuit))

    def _fitted(self, candidate: _Placed) -> Iterator[_Placed]:
        if fits(candidate.circuit, self._config):
            yield candidate
        else:
            for circuit in fitted(candidate.circuit, self._config):
                yield candidate._replace(circuit=circuit)


def _narrowed(source: QuantumCircuit, device: Device) -> tuple[QuantumCircuit, Sequence[int]]:
    """Without the idle qubits that only broken ones are left for, and each qubit's new number."""
    width, room = source.num_qubits, len(device.qubits)
    busy = {qubit for item in source.data for qubit in item.qubits} if width > room else set()
    if not len(busy) <= room < width <= device.size or not room:
        device.require(width)
        return source, range(width)
    order = sorted(range(width), key=lambda k: source.qubits[k] not in busy)
    wires = sorted(range(width), key=order.__getitem__)
    return _widened(source, room, [min(wire, room - 1) for wire in wires]), wires


def _widened(circuit: QuantumCircuit, size: int, places: Sequence[int]) -> QuantumCircuit:
    wider = emptied(circuit, size)
    new = {old: wider.qubits[place] for old, place in zip(circuit.qubits, places, strict=False)}
    for item in circuit.data:
        wider._append(item.replace(qubits=[new[qubit] for qubit in item.qubits]))
    return wider


def _layout(source: QuantumCircuit, candidate: _Placed) -> TranspileLayout:
    circuit, initial, final = candidate
    taken = {register.name for register in source.qregs}
    name = next(n for k in range(len(taken) + 1) if (n := f"ancilla{k or ''}") not in taken)
    spare = QuantumRegister(circuit.num_qubits - source.num_qubits, name)
    virtual = [*source.qubits, *spare]
    start = Layout(dict(zip(virtual, initial, strict=True)))
    for register in [*source.qregs, spare] if spare.size else source.qregs:
        start.add_register(register)
    end = Layout({circuit.qubits[a]: b for a, b in sorted(zip(initial, final, strict=True))})
    numbers = {qubit: number for number, qubit in enumerate(virtual)}
    return TranspileLayout(start, numbers, end, source.num_qubits, list(circuit.qubits))
