"""Resynthesis for a gate set and a cost: `simplify`, `retarget` and `polish`.

All three read the circuit as ZZ rotations between one-qubit runs (`circuit`), shorten that
(`fuse`, `blocks`), and write it in the wanted gates as cheaply as they can (`gauge`). `simplify`
also calls `rewire`, a random search that repays further calls.
"""

from quartz_eqsat.passes.simplify.goal import Goal
from quartz_eqsat.passes.simplify.rewire import rewire
from quartz_eqsat.passes.simplify.stages import polish, retarget, simplify

__all__ = ["Goal", "polish", "retarget", "rewire", "simplify"]
