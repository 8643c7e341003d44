"""Order commuting gates for the least depth."""

from __future__ import annotations

from dataclasses import replace

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.wires import depth_of
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.passes.goal import Goal
from quartz_eqsat.transforms.schedule import schedule


def order_gates(body: Body, context: Context) -> Rewrite:
    return Rewrite(body).then(ordered(body, context.goal))


def ordered(body: Body, goal: Goal) -> Body:
    """Scheduling backwards and then forwards again closes many of the gaps that one pass leaves."""
    durations = goal.durations
    backward = schedule(body.gates[::-1], goal.axes, durations)[::-1]
    orders = body.gates, backward, schedule(backward, goal.axes, durations)
    return replace(body, gates=min(orders, key=lambda gates: depth_of(gates, durations)))
