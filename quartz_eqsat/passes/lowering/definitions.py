"""Guesses at a non-standard gate's definition in standard gates. The caller checks each."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from quartz_eqsat.algebra.clifford_group import INVERSE
from quartz_eqsat.algebra.runs import Run
from quartz_eqsat.circuit.angle import HALF_PI, ZERO, Angle
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate, GateType
from quartz_eqsat.circuit.gateset import GateSet
from quartz_eqsat.passes.two_qubit.euler.shapes import full_shape, shape_of
from quartz_eqsat.passes.two_qubit.euler.words import Words
from quartz_eqsat.passes.two_qubit.kak.decompose import kak_of
from quartz_eqsat.passes.two_qubit.kak.entangler import fixed_frame, free_frame_of
from quartz_eqsat.problem.cost import Cost

_ROTATIONS = ("rx", "ry", "rz")


def definitions_of(kind: GateType) -> Iterator[Sequence[Gate]]:
    """Candidates on qubits 0, 1, ... with angles p0, p1, ..., up to a phase."""
    params = tuple(Angle.of_symbol(f"p{slot}") for slot in range(kind.num_params))
    for other in STANDARD_GATES.values():
        if (other.num_qubits, other.num_params) == (kind.num_qubits, kind.num_params):
            for qubits in itertools.permutations(range(kind.num_qubits)):
                yield [Gate(other.name, qubits, params)]
    names = ("h", *_ROTATIONS)
    words = Words(GateSet("standard", {name: STANDARD_GATES[name] for name in names}), Cost())

    def layer(*runs: Run) -> list[Gate]:
        return [Gate(n, (q,), p) for q, run in enumerate(runs) for n, p in words.spell(run)[0]]

    if kind.num_qubits == 1:
        if shape := full_shape(kind):
            yield layer(shape.at(params)[0])
        # In a gate such as r(theta, phi), one angle turns the axis of the others.
        for slot, angle in enumerate(params):
            others = [other for other in range(len(params)) if other != slot]
            if shape := shape_of(kind, (ZERO,) * len(params), others):
                inner = layer(shape.at(params)[0])
                for axis, turn in itertools.product(_ROTATIONS, (angle, -angle)):
                    yield [Gate(axis, (0,), (-turn,)), *inner, Gate(axis, (0,), (turn,))]
    elif kind.num_qubits == 2:
        if frame := free_frame_of(kind) if params else fixed_frame(kind.matrix()):
            before, after = (layer(*(Run(INVERSE[c]) for c in side)) for side in frame[:2])
            yield [*before, *_zz(params[0] if params else HALF_PI), *after]
        if not params and (kak := kak_of(kind.matrix())):
            gates = layer(*kak.before)
            for name, angle in zip(("ry", "rx", None), kak.angles, strict=True):
                if angle:
                    gates += _both(name, HALF_PI) + _zz(angle) + _both(name, -HALF_PI)
            yield gates + layer(*kak.after)


def _both(name: str | None, angle: Angle) -> list[Gate]:
    return [Gate(name, (qubit,), (angle,)) for qubit in (0, 1)] if name else []


def _zz(angle: Angle) -> list[Gate]:
    return [Gate("cx", (0, 1)), Gate("rz", (1,), (angle,)), Gate("cx", (0, 1))]
