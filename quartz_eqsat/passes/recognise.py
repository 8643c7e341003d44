"""Put decomposed Toffolis together again."""

from __future__ import annotations

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.transforms.recognise import recognise


def recognise_toffolis(body: Body, context: Context) -> Rewrite:
    return Rewrite(body).then(recognise(body))
