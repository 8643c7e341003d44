"""`transpile`: the best of Qiskit's own results and of the search in `routing`."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from operator import length_hint
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit, QuantumRegister
from qiskit.transpiler import Layout, Target, TranspileLayout

from quartz_eqsat.circuit.gateset_file import load_gate_set
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import InputError
from quartz_eqsat.interop.qiskit.convert import Conversion, emptied
from quartz_eqsat.interop.qiskit.error_rates import risk
from quartz_eqsat.interop.qiskit.rival import rival
from quartz_eqsat.interop.qiskit.run import every_instruction, optimize_quantum_circuit
from quartz_eqsat.interop.qiskit.targets import (
    config_of,
    fits,
    fitted,
    nearest_gate_set,
    size_of,
    timed,
)
from quartz_eqsat.interop.qiskit.working_part import common_names, device_of, working_target
from quartz_eqsat.interop.toolkits import kind_of
from quartz_eqsat.optimizer.options import Options
from quartz_eqsat.routing.device import Device
from quartz_eqsat.routing.placement import padded
from quartz_eqsat.routing.search import placed
from quartz_eqsat.synthesis.translate import complete

COSTS = ("2q", "depth", "gates", "error")

_MOST_SEEDS = 8
# Shares of the time that is left: for Qiskit's first seeds, and for the others if it is close.
_FIRST_SEEDS, _OTHER_SEEDS, _POLISHING, _LOGICAL = 0.1, 0.75, 0.4, 0.4
_CLOSE = 1.2  # A lucky seed and optimizing after it can each take off about a tenth.
_SEEDS_MARGIN, _MOST_RESERVED = 2, 0.5  # Twice the other seeds' time is kept, up to this share.
_FINISHING_SHARE = 0.04  # Of the timeout, for converting and ranking the last candidates.


class _Candidate(NamedTuple):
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
        self._backend, self._cost = backend, cost
        self._target = target = getattr(backend, "target", backend)
        size = target.num_qubits or source.num_qubits
        needed = {"measure", "reset", "delay"} & {item.name for item in every_instruction(source)}
        self._device = device_of(target, size, needed)
        self._whole, (self._source, self._wires) = source, _narrowed(source, self._device)
        self._part = working_target(target, sorted(self._device.qubits))
        self._config = config_of(working_target(target, range(size)), backend, options.seed)
        self._options = replace(options, gate_set=nearest_gate_set(common_names(self._part)))
        self._found, self._failures = list[_Candidate](), list[str]()
        self._attempts, self._seconds = iter(range(_MOST_SEEDS)), 0.0  # Of Qiskit's last attempt.

    def best(self) -> QuantumCircuit:
        self._add(self._by_qiskit(self._source, self._attempts, _FIRST_SEEDS))
        is_wide = any(item.is_control_flow() and item.qubits[1:] for item in self._source.data)
        self._add(self._around_qiskit() if is_wide else self._searched())
        if not self._found:
            raise InputError(next(iter(self._failures), "the circuit does not fit the device"))
        winner = self._best_of(self._found)
        circuit = timed(winner.circuit, self._target)
        wires = [*self._wires, *range(len(self._wires), circuit.num_qubits)]
        initial, final = ([ends[wire] for wire in wires] for ends in (winner.initial, winner.final))
        circuit._layout = _layout(self._whole, _Candidate(circuit, initial, final))
        return circuit

    def _add(self, candidates: Iterator[_Candidate]) -> None:
        """Keep those that fit the target, up to the first failure, and that one's cause."""
        try:
            for candidate in candidates:
                self._found += [candidate] * fits(candidate.circuit, self._config)
        except InputError as error:
            self._failures.append(error.cause)

    def _best_of(self, candidates: Sequence[_Candidate]) -> _Candidate:
        """By the cost. The other measures are taken only to break a tie."""
        measures: dict[str, Callable[[QuantumCircuit], Any]] = {
            "2q": lambda circuit: size_of(circuit)[0],
            "layers": lambda circuit: circuit.depth(lambda item: len(item.qubits) == 2),
            "error": lambda circuit: risk(circuit, self._target),
            "gates": lambda circuit: size_of(circuit)[1],
            "depth": QuantumCircuit.depth,
        }
        for name in dict.fromkeys([self._cost, *measures]):
            if candidates[1:]:
                values = [measures[name](candidate.circuit) for candidate in candidates]
                candidates = [
                    c for c, v in zip(candidates, values, strict=True) if v == min(values)
                ]
        return candidates[0]

    def _by_qiskit(
        self, circuit: QuantumCircuit, attempts: Iterable[int], share: float
    ) -> Iterator[_Candidate]:
        """The best of as many attempts as there is time for, and at least of the first."""
        deadline, results = self._deadline.share(share), []
        for attempt in attempts:
            began = time.monotonic()
            config = config_of(self._part, self._backend, self._options.seed + attempt)
            results.append(self._embedded(rival(circuit, config)))
            self._seconds = time.monotonic() - began
            if deadline.remaining() < self._seconds:
                break
        if results:
            yield from self._fitted(self._best_of(results))

    def _embedded(self, result: QuantumCircuit) -> _Candidate:
        """From the working qubits to all."""
        working, layout = sorted(self._device.qubits), result.layout
        initial = final = list(range(result.num_qubits))
        if layout is not None:
            initial, final = layout.initial_index_layout(False), layout.final_index_layout(False)
        if result.num_qubits != self._device.size or layout is None:
            result = _widened(result, self._device.size, working)
        initial, final = (
            padded([working[q] for q in ends], self._device) for ends in (initial, final)
        )
        return _Candidate(result, initial, final)

    def _searched(self) -> Iterator[_Candidate]:
        began = time.monotonic()
        conversion = Conversion(self._source, complete(load_gate_set(self._options.gate_set or "")))
        left = self._deadline.less(time.monotonic() - began).remaining()
        options = replace(self._options, timeout=left)
        reserve = _SEEDS_MARGIN * self._seconds * length_hint(self._attempts)
        reserve = reserve if reserve < _MOST_RESERVED * left else 0.0
        by_risk = self._cost == "error"
        result = placed(
            conversion.circuit, self._device, options, by_risk, self._press_qiskit, reserve
        )
        for warning in result.warnings[len(conversion.circuit.warnings) :]:
            warnings.warn(f"quartz_eqsat: {warning}", stacklevel=1)
        circuit = conversion.restore(result.circuit, lambda block, _: block, self._device.size)
        yield from self._fitted(
            _Candidate(circuit, result.initial_layout or (), result.final_layout or ())
        )

    def _press_qiskit(self, count: int) -> None:
        """If its result is close to so many two-qubit gates, try its other seeds, and optimize."""
        if self._found and size_of(self._best_of(self._found).circuit)[0] < _CLOSE * count:
            if self._deadline.remaining() > self._seconds:
                self._add(self._by_qiskit(self._source, self._attempts, _OTHER_SEEDS))
            self._add(self._polished(_POLISHING))

    def _around_qiskit(self) -> Iterator[_Candidate]:
        """Only Qiskit routes inside control flow. Optimize before it, and again after."""
        options = replace(self._options, timeout=_LOGICAL * self._deadline.remaining())
        logical = optimize_quantum_circuit(
            self._source, replace(options, preserve_connectivity=False)
        )
        yield from self._by_qiskit(logical.circuit, range(_MOST_SEEDS), 2 * _FIRST_SEEDS)
        yield from self._polished(1.0) if self._found else ()

    def _polished(self, share: float) -> Iterator[_Candidate]:
        best, pairs = self._best_of(self._found), tuple(self._device.couplers)
        timeout = share * self._deadline.remaining()
        options = replace(self._options, timeout=timeout, coupling_map=pairs)
        result = optimize_quantum_circuit(best.circuit, options)
        yield from self._fitted(best._replace(circuit=result.circuit))

    def _fitted(self, candidate: _Candidate) -> Iterator[_Candidate]:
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


def _layout(source: QuantumCircuit, candidate: _Candidate) -> TranspileLayout:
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
