"""The plain translation: each gate is replaced by its word, and nothing is optimized."""

from __future__ import annotations

from functools import partial

from quartz_eqsat.algebra.runs import denoised
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.circuit.gateset import NAM_GATES, GateSet, Translation
from quartz_eqsat.circuit.substitution import substitute
from quartz_eqsat.errors import InputError
from quartz_eqsat.passes.lowering.discrete import shortest_word

_FINEST_DISCRETE_STEP = 1 << 20


def translate(body: Body, gate_set: GateSet) -> Body:
    """A body on {h, x, rz, cx} in the gates of a set that `complete` has filled in.

    Raises `InputError` for a gate or an angle that the set cannot express exactly.
    """
    return substitute(body, partial(translated_gate, gate_set))


def translated_gate(gate_set: GateSet, gate: Gate) -> Translation | None:
    name, _, params = gate
    if name not in NAM_GATES or gate in gate_set:
        return None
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
    gates, phase = template.at(gate._replace(params=(angle,)))
    return Translation(tuple(gates), phase + Angle(odd))


def _discrete_rotation(angle: Angle, gate_set: GateSet) -> Translation:
    exact, odd = denoised(angle).wrap()
    if exact.is_multiple_of_pi_over(exact.den) and exact.den <= _FINEST_DISCRETE_STEP:
        word = shortest_word(gate_set, STANDARD_GATES["rz"].matrix(float(exact)))
        if word is not None:
            return Translation(word.gates, word.phase + Angle(odd))
    raise InputError(
        f"the gate set {gate_set.name} cannot express rz({angle}) exactly; "
        "choose a gate set that has a rotation by any angle, or clifford-t with a tolerance"
    )
