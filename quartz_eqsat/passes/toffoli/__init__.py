"""Passes that work on whole Toffolis. They give the search its starting points."""

from quartz_eqsat.passes.toffoli.decompose import decompose
from quartz_eqsat.passes.toffoli.restructure import restructure
from quartz_eqsat.transforms.absorb import absorb_cx
from quartz_eqsat.transforms.recognise import recognise

__all__ = ["absorb_cx", "decompose", "recognise", "restructure"]
