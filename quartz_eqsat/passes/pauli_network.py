"""Pauli-network synthesis: of each whole stretch between fences, and of windows.

A stretch with no rotation is a Clifford, so this resynthesizes Cliffords and cx networks too.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.wires import compacted, cut_window, renumbered
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.passes.goal import Goal
from quartz_eqsat.synthesis.lower import expand_toffolis
from quartz_eqsat.synthesis.networks.frames import Timing
from quartz_eqsat.synthesis.networks.rotations import PauliRanking
from quartz_eqsat.synthesis.pauli_network import inverse, is_rotation, resynthesized
from quartz_eqsat.synthesis.translate.plain import NAM_GATES
from quartz_eqsat.transforms.cancel import cancel_gates
from quartz_eqsat.transforms.hadamards import split_blocks
from quartz_eqsat.transforms.pauli_merge import merge_pauli_rotations

# Fitted on chemistry; on Toffolis and lattice models; on QAOA; and on a Fourier transform.
_DENSE = PauliRanking(42, 9.0, 0.7, 0.89, 0.94, (0.05, 1.0), 4, 8, Timing(0, 0.1, 0.01, 0.5))
_LOCAL = PauliRanking(32, 4.0, 0.6, 0.92, 0.98, (0.25, 1.3), 2, 8, Timing(0, 0.1, 0.02, 0.9))
_COMMUTING = PauliRanking(200, 5.0, 0.45, 0.87, 0.99, (0.8, 2.0), 10, 12, Timing(0, 0.1, 0.08, 0.8))
_CHAINED = PauliRanking(180, 2.0, 0.27, 0.87, 0.95, (0.04, 0.35), 1, 8, Timing(0, 0.1, 0.01, 0.15))

_WIDTH_PER_EFFORT = 6
_WIDTH_PER_TRIAL = {True: 160, False: 32}  # Narrow beams first find the ranking that suits.
_MOST_STATE_BYTES = 1 << 25
_MOST_STATE_STEPS = 1 << 20
_MOST_WIRES = 256  # A state takes the square of this, and the last Clifford's step the cube.
_FEWEST_CX = 3
_HOPELESS = 1.5  # A stretch whose new network has so many times its cx stays as it is.

_WINDOW_WIRES = (4, 12)
_WINDOW_GATES = (60, 240)
_REACH = 1000  # How far along the gate list a window may extend.


def synthesize_network(body: Body, context: Context) -> Rewrite:
    gates = []
    for block in split_blocks(expand_toffolis(body).gates, body.num_wires, NAM_GATES):
        gates += _best_network(block, context) or block
    return Rewrite(body, knows_phase=False).then(Body(gates, body.num_wires))


def resynthesize_windows(body: Body, context: Context) -> Rewrite:
    """One sweep, forwards or backwards, which keeps each new window that is cheaper."""
    rng, goal = context.rng, context.goal
    step = rng.choice((1, -1))
    done, rest = list[Gate](), list(body.gates[::-step])
    while rest and not context.deadline.expired():
        reach = rest[: -_REACH - 1 : -1]
        del rest[-_REACH:]
        shape = rng.randint(*_WINDOW_WIRES), rng.randint(*_WINDOW_GATES)
        before, inside, after = cut_window(reach, *shape, lambda gate: gate.name in NAM_GATES)
        if _count_cx(inside) >= _FEWEST_CX:
            local, wires = compacted(inside[::step])
            width = _WIDTH_PER_EFFORT * context.effort
            found = _network(local, len(wires), _LOCAL, rng.random() < 0.5, width, context)
            if goal.rank(found) < goal.rank(local):
                inside = renumbered(found, wires)[::step]
        done += before + inside
        rest += reversed(after)
    gates = (done + rest[::-1])[::step]
    return Rewrite(body, knows_phase=False).then(Body(gates, body.num_wires))


def _best_network(block: Sequence[Gate], context: Context) -> list[Gate] | None:
    local, wires = compacted(block)
    if _count_cx(block) < _FEWEST_CX or len(wires) > _MOST_WIRES or context.deadline.expired():
        return None
    gates, size, goal = (
        merge_pauli_rotations(Body(local, len(wires))).gates,
        len(wires),
        context.goal,
    )
    rotations = sum(map(is_rotation, gates))
    width = min(
        _WIDTH_PER_EFFORT * context.effort,
        _MOST_STATE_BYTES // (3 * size * (2 * size + _COMMUTING.lookahead)),
        max(4, _MOST_STATE_STEPS // (rotations + 1)),
    )
    # Long ladders of cx are a sign of heavy strings. For those the first ranking is seldom beaten.
    is_dense = _count_cx(gates) > 3 * rotations and size <= 32
    rankings = (_DENSE, _LOCAL) if is_dense else (_LOCAL, _COMMUTING, _CHAINED, _DENSE)
    choice, found = (rankings[0], context.effort > 1 and context.rng.random() < 0.5), []
    entrants = [(ranking, backwards) for backwards in (False, True) for ranking in rankings]
    if rotations and len(entrants := entrants[: width // _WIDTH_PER_TRIAL[is_dense]]) > 1:
        narrow = width // 48 + 2
        trials = {entrant: _network(gates, size, *entrant, narrow, context) for entrant in entrants}
        choice = min(trials, key=lambda entrant: goal.rank(trials[entrant]))
        found.append(trials[choice])
    found.append(_network(gates, size, *choice, width, context))
    best = min(found, key=goal.rank)
    if _count_cx(best) > _HOPELESS * _count_cx(block):
        return None
    return renumbered(best, wires)


def _network(
    gates: Sequence[Gate],
    size: int,
    ranking: PauliRanking,
    backwards: bool,
    width: int,
    context: Context,
) -> list[Gate]:
    """Backwards, the inverse is synthesized, so that the Clifford comes first."""
    ranking = replace(ranking, timing=_timing(ranking.timing, context.goal))
    seed = context.rng.getrandbits(64)
    found = resynthesized(
        inverse(gates) if backwards else gates, size, ranking, width, seed, context.deadline
    )
    return list(cancel_gates(Body(inverse(found) if backwards else found, size)).gates)


def _timing(usual: Timing, goal: Goal) -> Timing:
    if goal.cost.kind == "depth":
        return Timing(0.0, 1.0, 0.08, 1.8)
    if goal.cost.kind == "gates":
        single, double = goal.prices.true["h"][0], goal.prices.true["cx"][0]
        return replace(usual, switch=min(1.0, 0.5 * single / double) if double else 1.0)
    return usual


def _count_cx(gates: Sequence[Gate]) -> int:
    return sum([gate.name == "cx" for gate in gates])
