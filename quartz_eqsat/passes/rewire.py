"""New cx gates between the one-qubit gates of a window, which stay as they are."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.wires import compacted, cut_window, renumbered
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.synthesis.networks.strings import StringRanking, rewired
from quartz_eqsat.synthesis.translate.plain import NAM_GATES

_MOST_WIRES = 14
_WHOLE = 320  # Gates. A circuit this short is one window, so its swaps can all cancel.
_WINDOW = (80, 240)
_REACH = 1000  # How far along the gate list a window may extend.
_FEWEST_CX = 4
_WIDTH_PER_EFFORT = 4
_RANKINGS = ((1.0, 0.3, 4.0), (1.5, 0.2, 4.0), (0.7, 0.3, 3.0), (1.0, 0.5, 3.0))


def rewire(body: Body, context: Context) -> Rewrite:
    """One sweep, which keeps each new window that is no dearer."""
    rng, total = context.rng, context.goal.prices.total
    done, rest = list[Gate](), list(reversed(body.gates))
    while rest and not context.deadline.expired():
        length = _WHOLE if len(body.gates) <= _WHOLE else rng.randint(*_WINDOW)
        reach = rest[: -_REACH - 1 : -1]
        del rest[-_REACH:]
        before, inside, after = cut_window(
            reach, _MOST_WIRES, length, lambda g: g.name in NAM_GATES
        )
        if sum(gate.name == "cx" for gate in inside) >= _FEWEST_CX:
            new = _resynthesized(inside, context)
            inside = min(new, inside, key=lambda gates: (total(gates), len(gates)))
        done += before + inside
        rest += reversed(after)
    return Rewrite(body).then(replace(body, gates=done + rest[::-1]))


def _resynthesized(gates: list[Gate], context: Context) -> list[Gate]:
    (local, wires), coupling = compacted(gates), context.goal.coupling
    allowed = np.array([[coupling is None or (a, b) in coupling for b in wires] for a in wires])
    ranking = StringRanking(_WIDTH_PER_EFFORT * context.effort, *context.rng.choice(_RANKINGS))
    found = rewired(local, allowed, ranking, context.deadline)
    return gates if found is None else renumbered(found, wires)
