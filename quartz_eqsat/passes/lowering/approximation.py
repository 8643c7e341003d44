"""Spending a tolerance: the one step of a run that changes what the circuit does.

Some rotations are replaced by near ones before the search. By the triangle inequality, the sum of
their distances bounds that of the whole circuit.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import accumulate

from quartz_eqsat.algebra.runs import denoised
from quartz_eqsat.check.distance import distance
from quartz_eqsat.check.structure import Near, rounding_of
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.gateset import NAM_GATES, Translation
from quartz_eqsat.circuit.phase import total_phase
from quartz_eqsat.circuit.wires import compacted
from quartz_eqsat.errors import InputError
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.passes.local.pauli_merge import merge_pauli_rotations
from quartz_eqsat.passes.lowering.gridsynth import near_rotation
from quartz_eqsat.passes.pauli.gates import is_rotation, pulled_back
from quartz_eqsat.passes.two_qubit.zz.tables import has_free_angle

_LEAST_ERROR = 1e-12  # Of one Clifford+T word. A smaller one could not be measured.
_LEAST_SAVING = 1e-3  # Of a rotation that the cost does not count.
_STRETCH = 10_000  # Gates, within which the strings of the rotations are weighed.


def merge_whole(body: Body, context: Context) -> Rewrite:
    return Rewrite(body).then(merge_pauli_rotations(body))


def approximate(body: Body, context: Context) -> Rewrite:
    """Rotations inside a branch or a loop, and those by an unbound angle, stay as they are."""
    goal = context.goal
    choose = _rounded if has_free_angle(goal.target) else _discretised
    words = choose(body.gates, context, goal.problem.tolerance - rounding_of(body.gates))
    if not words:
        return Rewrite(body)
    gates = list[Gate]()
    for place, gate in enumerate(body.gates):
        word = words.get(place)
        gates += [Gate(n, gate.qubits, params) for n, _, params in word.gates] if word else [gate]
    phase = total_phase(word.phase for word in words.values())
    return Rewrite(body).by(Near(gates, words), Body(gates, body.num_wires, phase))


@lru_cache(maxsize=4096)
def _nearest(angle: Angle, steps: int) -> tuple[Translation, float]:
    """The rotation by the nearest multiple of `pi / steps`, and its distance."""
    wrapped, odd = angle.wrap()
    near, again = Angle.of_pi(round(float(wrapped) / math.pi * steps), steps).wrap()
    word = Translation((Gate("rz", (0,), (near,)),) if near else (), Angle(odd ^ again))
    return word, distance(Gate("rz", (0,), (angle,)), word)


def _rounded(gates: Sequence[Gate], context: Context, budget: float) -> Mapping[int, Translation]:
    """By place: Clifford gates for the rotations that save most for their error."""
    prices = context.goal.prices.true
    (clifford, other), cx = prices["rz"], prices["cx"][0]
    offers = []
    for place, weight in _weights(gates).items():
        if context.deadline.expired():
            break
        if not (angle := gates[place].params[0]).symbols:
            word, error = _nearest(angle, 2)
            # A quarter turn about a string still entangles, at half the price.
            entanglers = (weight - 1) * (2 if all(g.params[0].den == 1 for g in word.gates) else 1)
            saving = other - clifford * len(word.gates) + cx * entanglers + _LEAST_SAVING
            offers.append((error / saving, place, word, error))
    words = {}
    for _, place, word, error in sorted(offers):
        if error < budget:
            words[place], budget = word, budget - error
    return words


def _weights(gates: Sequence[Gate]) -> dict[int, int]:
    """By place: the number of qubits that each rotation turns, seen from well before it."""
    weights: dict[int, int] = {}
    for start in range(0, len(gates), _STRETCH):
        stretch = gates[start : start + _STRETCH]
        known, wires = compacted([gate for gate in stretch if gate.name in NAM_GATES])
        table, angles = pulled_back(known, len(wires))
        places = [place for place, gate in enumerate(stretch, start) if is_rotation(gate)]
        if places:
            counts = (table.letters(len(angles) + 2 * len(wires)) > 0).sum(axis=0).tolist()
            weights |= dict(zip(places, counts, strict=False))
    return weights


def _discretised(
    gates: Sequence[Gate], context: Context, budget: float
) -> Mapping[int, Translation]:
    """By place: a Clifford+T word for every rotation that has no exact one.

    A word's length goes with the logarithm of its error, so the words share the budget evenly,
    after rounding as many rotations to multiples of pi/4 as makes the total shortest.
    """
    angles = {place: gate.params[0] for place, gate in enumerate(gates) if gate.name == "rz"}
    near = {
        place: _nearest(angle, 4)
        for place, angle in angles.items()
        if not angle.symbols and not denoised(angle).is_multiple_of_pi_over(4)
    }
    if not near:
        return {}
    order = sorted(near, key=lambda place: near[place][1])
    plans = []
    for count, spent in enumerate(accumulate((near[place][1] for place in order), initial=0.0)):
        left = len(order) - count
        if (share := (budget - spent) / max(1, left)) > (_LEAST_ERROR if left else 0):
            plans.append((left * math.log(1 + 1 / share), count, share))
    if not plans:
        raise InputError(
            f"the tolerance is too small for {len(order):,} rotations that "
            f"{context.goal.target.name} cannot express exactly"
        )
    _, count, share = min(plans)
    words = {angle: _word(angle, share) for angle in {angles[place] for place in order[count:]}}
    return {p: near[p][0] for p in order[:count]} | {p: words[angles[p]] for p in order[count:]}


def _word(angle: Angle, error: float) -> Translation:
    wrapped, odd = angle.wrap()
    for halvings in range(8):  # The library's measure of the error is not quite this one.
        found = near_rotation(float(wrapped), min(error, 0.5) / 2**halvings)
        word = Translation(found.gates, found.phase + Angle(odd))
        if distance(Gate("rz", (0,), (angle,)), word) < error:
            return word
    raise InputError(f"no Clifford+T word within {error:.3g} of rz({angle}) was found")
