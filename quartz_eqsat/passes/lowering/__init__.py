"""Changes of level, gate by gate, and the one step that spends a tolerance."""

from functools import partial

from quartz_eqsat.passes.base import Pass
from quartz_eqsat.passes.lowering.approximation import approximate, merge_whole
from quartz_eqsat.passes.lowering.spelling import plainly, to_form, to_nam, to_target
from quartz_eqsat.problem.goal import Level

_lowering = partial(Pass, "lowering")

FORM = _lowering(to_form, takes=(Level.INPUT,), gives=Level.TOFFOLI)
TEXTBOOK = _lowering(to_nam, takes=(Level.TOFFOLI,), gives=Level.NAM)
TRANSLATE = _lowering(to_target, takes=(Level.NAM,), gives=Level.NATIVE)
PLAIN = _lowering(plainly, takes=(Level.INPUT,), gives=Level.NATIVE)

MERGING = Pass("pauli_merging", merge_whole, takes=(Level.TOFFOLI,))
APPROXIMATION = Pass("approximation", approximate, takes=(Level.TOFFOLI,), gives=Level.INPUT)
