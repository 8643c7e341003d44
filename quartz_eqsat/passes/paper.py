"""The Quartz paper's preprocessing: greedy Toffoli polarities, then rotation merging."""

from __future__ import annotations

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.transforms.polarity import preprocess


def preprocess_as_quartz(body: Body, context: Context) -> Rewrite:
    return Rewrite(body).then(preprocess(body))
