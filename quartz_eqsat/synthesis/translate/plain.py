"""The plain translation: each gate is replaced by its word, and nothing is optimized."""

from __future__ import annotations

from collections import Counter

from quartz_eqsat.algebra.runs import denoised
from quartz_eqsat.circuit.angle import ZERO, Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.circuit.gateset import GateSet, Translation
from quartz_eqsat.circuit.phase import total_phase
from quartz_eqsat.errors import InputError
from quartz_eqsat.synthesis.translate.discrete import shortest_word

NAM_GATES = ("h", "x", "rz", "cx")
_FINEST_DISCRETE_STEP = 1 << 20


def translate(body: Body, gate_set: GateSet) -> Body:
    """A body on {h, x, rz, cx} in the gates of a set that `complete` has filled in.

    Raises `InputError` for a gate or an angle that the set cannot express exactly.
    """
    words: dict[tuple[str, tuple[Angle, ...]], Translation] = {}
    placed: dict[Gate, list[Gate]] = {}
    phases = [body.phase]
    for gate, count in Counter(body.gates).items():
        name, qubits, params = gate
        if name not in NAM_GATES or gate in gate_set:
            placed[gate] = [gate]
            continue
        if (word := words.get((name, params))) is None:
            word = words[name, params] = _word(name, params, gate_set)
        placed[gate] = [
            Gate(part.name, tuple([qubits[q] for q in part.qubits]), part.params)
            for part in word.gates
        ]
        phases += [word.phase] * count
    gates = [part for gate in body.gates for part in placed[gate]]
    return Body(gates, body.num_wires, total_phase(phases))


def _word(name: str, params: tuple[Angle, ...], gate_set: GateSet) -> Translation:
    template = gate_set.translations.get(name)
    if template is None and name == "rz":
        return _discrete_rotation(params[0], gate_set)
    if template is None:
        raise InputError(
            f"the gate set {gate_set.name} cannot express {name}: no translation of it was found; "
            "if there is one, give it in the gate set's file"
        )
    if not params:
        return template
    angle, odd = params[0].wrap()
    bindings = {"p0": angle}
    gates = tuple(
        Gate(gate.name, gate.qubits, tuple([p.substitute(bindings) for p in gate.params]))
        for gate in template.gates
    )
    return Translation(gates, template.phase.substitute(bindings) + (Angle(1) if odd else ZERO))


def _discrete_rotation(angle: Angle, gate_set: GateSet) -> Translation:
    exact, odd = denoised(angle).wrap()
    if exact.is_multiple_of_pi_over(exact.den) and exact.den <= _FINEST_DISCRETE_STEP:
        word = shortest_word(gate_set, STANDARD_GATES["rz"].matrix(float(exact)))
        if word is not None:
            return Translation(word.gates, word.phase + Angle(odd))
    raise InputError(
        f"the gate set {gate_set.name} cannot express rz({angle}) exactly; "
        "choose a gate set that has a rotation by any angle"
    )
