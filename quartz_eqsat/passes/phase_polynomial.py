"""Shorter cx networks through the parities that need a rotation, a few wires at a time."""

from __future__ import annotations

import math

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.passes.phase_folding import folded
from quartz_eqsat.transforms.reroute import reroute

_WINDOWS_PER_GATE = 0.3  # For each unit of effort.


def resynthesize_networks(body: Body, context: Context) -> Rewrite:
    windows = math.ceil(_WINDOWS_PER_GATE * context.effort * len(body.gates))
    return Rewrite(body).then(folded(reroute(body, windows, context.rng, context.deadline)))
