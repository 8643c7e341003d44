"""A circuit as ZZ rotations between one-qubit runs: KAK, Euler angles, and the freedom left."""

from dataclasses import replace

from quartz_eqsat.passes.base import Pass, Trait, When
from quartz_eqsat.passes.two_qubit.rewrites import (
    choose_gauge,
    choose_shallow_gauge,
    fuse_runs,
    place_and_choose,
    resynthesize_pairs,
)
from quartz_eqsat.passes.two_qubit.virtual_z import absorb_z_rotations
from quartz_eqsat.problem.goal import Level

_NATIVE, _BOTH = (Level.NATIVE,), (Level.NAM, Level.NATIVE)

EULER = Pass("euler", fuse_runs, takes=_NATIVE)
KAK = Pass("kak", resynthesize_pairs, takes=_BOTH)
GAUGE = Pass("gauge", choose_gauge, When(Trait.RUNS_COUNT), _BOTH, region=2000)
# Spare cx can save more one-qubit gates than they cost, so under `gates` it goes before `kak`.
EARLY_PLACEMENT = Pass("placement", place_and_choose, When(costs=("gates",)), _NATIVE, region=2000)
PLACEMENT = replace(EARLY_PLACEMENT, when=When(costs=("2q", "t", "depth")))
VIRTUAL_Z = Pass("virtual_z", absorb_z_rotations, When(Trait.TWO_ANGLES), _NATIVE)
SHALLOW_GAUGE = Pass(
    "shallow_gauge",
    choose_shallow_gauge,
    When(costs=("depth",)),
    _NATIVE,
    most_effort=8,
    patience=40,
    weight=6,
)
