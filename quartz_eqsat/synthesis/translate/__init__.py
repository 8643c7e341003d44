"""Gate-by-gate translation from {h, x, rz, cx} into any gate set: `complete`, then `translate`."""

from quartz_eqsat.synthesis.translate.plain import translate
from quartz_eqsat.synthesis.translate.search import complete

__all__ = ["complete", "translate"]
