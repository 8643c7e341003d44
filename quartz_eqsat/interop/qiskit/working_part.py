"""The part of a Target that can be relied on: no dead coupler, no qubit that lacks a gate."""

from __future__ import annotations

import inspect
import math
from collections.abc import Collection, Iterable
from itertools import permutations

from qiskit.circuit import Gate
from qiskit.transpiler import Target

from quartz_eqsat.interop.qiskit.error_rates import error_of
from quartz_eqsat.routing.device import Device

_TIMING = ("dt", "granularity", "min_length", "pulse_alignment", "acquire_alignment")


def device_of(target: Target, size: int, needed: Collection[str]) -> Device:
    """`needed` names the instructions other than gates that each qubit must have.

    A qubit works if none of those or of its gates always fails, and no other qubit has more.
    """
    operations = {name: target.operation_from_name(name) for name in target.operation_names}
    gates = {name: each for name, each in operations.items() if isinstance(each, Gate)}

    def risks(names: Iterable[str], qubits: tuple[int, ...]) -> dict[str, float]:
        """For those that the qubits have. There are none if one of them always fails."""
        present = (name for name in names if target.instruction_supported(name, qubits))
        errors = {name: error_of(target, name, qubits) for name in present}
        works = all(error < 1 for error in errors.values())
        return {name: -math.log1p(-error) for name, error in errors.items() if works}

    singles = [name for name, gate in gates.items() if gate.num_qubits == 1]
    rows = [risks([*singles, *needed], (qubit,)) for qubit in range(size)]
    bases = [_basis(set(row)) for row in rows]
    distinct = set(bases)
    complete = {basis for basis in distinct if basis and not any(basis < b for b in distinct)}
    qubits = {q: math.fsum(row.values()) for q, row in enumerate(rows) if bases[q] in complete}
    doubles = [name for name, gate in gates.items() if gate.num_qubits == 2 and name != "swap"]
    pairs = {
        pair
        for name in doubles
        for pair in target.qargs_for_operation_name(name) or permutations(range(size), 2)
        if pair[0] in qubits and pair[1] in qubits
    }
    couplers = {pair: min(row.values()) for pair in sorted(pairs) if (row := risks(doubles, pair))}
    return Device(size, couplers, qubits)


def _basis(names: set[str]) -> frozenset[str]:
    """What a qubit can do: sx makes up for the lack of x and of rx, and nothing needs id."""
    return frozenset(names - {"id"} | ({"x", "rx"} if "sx" in names else set()))


def working_target(target: Target, device: Device) -> Target:
    """The target on its working qubits alone, numbered in order. Itself, if all of it works."""
    number = {qubit: place for place, qubit in enumerate(sorted(device.qubits))}

    def works(name: str, qubits: tuple[int, ...]) -> bool:
        return all(qubit in number for qubit in qubits) and error_of(target, name, qubits) < 1

    if len(number) == device.size and all(
        works(name, qubits) for name in target for qubits in target[name] if qubits
    ):
        return target
    limits = {name: getattr(target, name) for name in _TIMING}
    part = Target(num_qubits=len(number), **limits)
    for name in target:
        operation, entries = target.operation_from_name(name), target[name]
        if inspect.isclass(operation):
            part.add_instruction(operation, name=name)
        elif kept := {
            qubits and tuple(number[qubit] for qubit in qubits): properties
            for qubits, properties in entries.items()
            if qubits is None or works(name, qubits)
        }:
            part.add_instruction(operation, kept, name)
    return part
