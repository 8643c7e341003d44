"""Find the translations and definitions that a gate set's file leaves out, from its matrices."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from types import MappingProxyType

import numpy as np

from quartz_eqsat.algebra.clifford_group import CLASSES, INVERSE, MATRICES, QUARTER_TURNS, Z
from quartz_eqsat.algebra.runs import Run, framed
from quartz_eqsat.check.simulate import phase_between
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate, GateType, Matrix
from quartz_eqsat.circuit.gateset import NAM_GATES, GateSet, Translation
from quartz_eqsat.errors import InputError
from quartz_eqsat.passes.lowering.definitions import definitions_of
from quartz_eqsat.passes.lowering.discrete import shortest_word
from quartz_eqsat.passes.two_qubit.euler.shapes import full_shape
from quartz_eqsat.passes.two_qubit.euler.words import Words
from quartz_eqsat.passes.two_qubit.kak.entangler import (
    fixed_frame,
    local_cliffords,
    two_qubit_gates,
)
from quartz_eqsat.problem.cost import Cost

Speller = Callable[[Run, int], list[Gate]]


def complete(gate_set: GateSet) -> GateSet:
    """The set with every translation of h, x, rz and cx, and every definition, that search finds.

    A translation that is not found stays missing, and `translate` refuses the circuits that need
    it. A non-standard gate with no definition raises `InputError`: no file could use it.
    """
    translations, definitions = dict(gate_set.translations), dict(gate_set.definitions)
    missing = [
        gate
        for gate in (_generic(STANDARD_GATES[name]) for name in NAM_GATES)
        if gate.name not in translations and gate not in gate_set
    ]
    if missing:
        spell = cache(partial(_spelled, gate_set=gate_set, words=Words(gate_set, Cost())))
    for gate in missing:
        options = _cx_words(gate_set, spell) if gate.name == "cx" else _one_qubit_words(gate, spell)
        if found := _first_exact(gate, options, gate_set):
            translations[gate.name] = found
    for name, kind in gate_set.gates.items():
        if name not in STANDARD_GATES and name not in definitions:
            found = _first_exact(_generic(kind), definitions_of(kind), gate_set)
            if found is None:
                raise InputError(
                    f"the gate {name} of {gate_set.name} needs a definition in standard gates, "
                    "and none was found; give one in the gate set's file"
                )
            definitions[name] = found
    return dataclasses.replace(
        gate_set,
        translations=MappingProxyType(translations),
        definitions=MappingProxyType(definitions),
    )


def _generic(kind: GateType) -> Gate:
    params = tuple(Angle.of_symbol(f"p{slot}") for slot in range(kind.num_params))
    return Gate(kind.name, tuple(range(kind.num_qubits)), params)


def _first_exact(
    gate: Gate, options: Iterator[Sequence[Gate]], gate_set: GateSet
) -> Translation | None:
    for word in options:
        if (phase := phase_between([gate], word, gate_set.gates)) is not None:
            return Translation(tuple(word), phase)
    return None


def _spelled(run: Run, qubit: int, gate_set: GateSet, words: Words) -> list[Gate]:
    """The run's word, or nothing if it has none; the caller's check then fails."""
    if words.can_spell(run):
        return [Gate(name, (qubit,), params) for name, params in words.spell(run)[0]]
    word = None if run.turns else shortest_word(gate_set, MATRICES[run.clifford])
    return [gate._replace(qubits=(qubit,)) for gate in word.gates] if word else []


def _one_qubit_words(gate: Gate, spell: Speller) -> Iterator[Sequence[Gate]]:
    if shape := full_shape(STANDARD_GATES[gate.name]):
        yield spell(shape.at(gate.params)[0], 0)


def _cx_words(gate_set: GateSet, spell: Speller) -> Iterator[Sequence[Gate]]:
    """Words with one entangling gate, or failing that with two, shortest first."""
    cx = fixed_frame(STANDARD_GATES["cx"].matrix())
    assert cx is not None
    for cores in _single_cores(gate_set), _double_cores(gate_set, spell):
        found = []
        for core, matrix in cores:
            if frame := fixed_frame(matrix):
                for spins in itertools.product(QUARTER_TURNS[Z][:4], repeat=2):
                    word = core
                    for q, spin in enumerate(spins):
                        before = framed(INVERSE[cx.before[q]], Run(spin), frame.before[q])
                        after = framed(frame.after[q], Run(INVERSE[spin]), INVERSE[cx.after[q]])
                        word = spell(before, q) + word + spell(after, q)
                    found.append(word)
        yield from sorted(found, key=len)


def _single_cores(gate_set: GateSet) -> Iterator[tuple[list[Gate], Matrix]]:
    for kind, params in two_qubit_gates(gate_set):
        yield [Gate(kind.name, (0, 1), params)], kind.matrix(*map(float, params))


def _double_cores(gate_set: GateSet, spell: Speller) -> Iterator[tuple[list[Gate], Matrix]]:
    """A gate twice, with Clifford gates between, where that has the invariants of a cx."""
    yy = np.kron(*[STANDARD_GATES["y"].matrix()] * 2)
    for (gate,), matrix in itertools.islice(_single_cores(gate_set), 16):
        products = matrix @ local_cliffords() @ matrix
        gammas = products @ yy @ products.transpose(0, 2, 1) @ yy
        squares = gammas @ gammas / np.linalg.det(products)[:, None, None]
        misfit = np.abs(np.einsum("nii->n", gammas)) + np.abs(squares + np.eye(4)).max(axis=(1, 2))
        for index in np.flatnonzero(misfit < 1e-9)[:32].tolist():
            between = [
                part
                for qubit, element in enumerate(divmod(index, CLASSES))
                for part in spell(Run(2 * element), qubit)
            ]
            yield [gate, *between, gate], products[index]
