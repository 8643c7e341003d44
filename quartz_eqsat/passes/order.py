"""Order commuting gates for the least depth."""

from __future__ import annotations

from dataclasses import replace

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.wires import depth_of
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.passes.goal import Goal
from quartz_eqsat.transforms.schedule import schedule

_IN_A_TIE = 1 / 64  # The duration of a gate that takes no time, so that its layers count too.


def order_gates(body: Body, context: Context) -> Rewrite:
    return Rewrite(body).then(ordered(body, context.goal))


def ordered(body: Body, goal: Goal) -> Body:
    """Scheduling backwards and then forwards again closes many of the gaps that one pass leaves."""
    durations = {name: time or _IN_A_TIE for name, time in goal.durations.items()}
    backward = schedule(body.gates[::-1], goal.axes, durations)[::-1]
    orders = body.gates, backward, schedule(backward, goal.axes, durations)
    return replace(body, gates=min(orders, key=lambda gates: depth_of(gates, durations)))
