"""The table of passes. Those that are due run in this order."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import partial

from quartz_eqsat.circuit.packed import LONG
from quartz_eqsat.optimizer.options import Options
from quartz_eqsat.passes import saturate as saturation
from quartz_eqsat.passes.backtrack import backtrack
from quartz_eqsat.passes.base import Pass, Role
from quartz_eqsat.passes.bilinear import lower_rank
from quartz_eqsat.passes.decompose import decompose_toffolis
from quartz_eqsat.passes.euler import (
    choose_gauge,
    choose_shallow_gauge,
    fuse_runs,
    place_and_choose,
)
from quartz_eqsat.passes.goal import Goal
from quartz_eqsat.passes.kak import resynthesize_pairs
from quartz_eqsat.passes.order import order_gates
from quartz_eqsat.passes.paper import preprocess_as_quartz
from quartz_eqsat.passes.pauli_merging import merge_paulis
from quartz_eqsat.passes.pauli_network import resynthesize_windows, synthesize_network
from quartz_eqsat.passes.phase_folding import fold_phases
from quartz_eqsat.passes.phase_polynomial import resynthesize_networks
from quartz_eqsat.passes.recognise import recognise_toffolis
from quartz_eqsat.passes.rewire import rewire
from quartz_eqsat.passes.saturate_toffolis import saturate_toffolis
from quartz_eqsat.passes.three_wires import anneal_three_wires, sweep_three_wires
from quartz_eqsat.passes.todd import todd, todd_from_low_rank
from quartz_eqsat.passes.virtual_z import absorb_z_rotations

Census = Counter[str]


def _in_nam(goal: Goal, census: Census) -> bool:
    return goal.in_nam


def _in_target(goal: Goal, census: Census) -> bool:
    return not goal.in_nam


def _counts_target_gates(goal: Goal, census: Census) -> bool:
    return not goal.in_nam and goal.cost.kind == "gates"


def _counts_otherwise_in_target(goal: Goal, census: Census) -> bool:
    return not goal.in_nam and goal.cost.kind != "gates"


def _is_long(goal: Goal, census: Census) -> bool:
    return goal.in_nam and census.total() >= LONG


def _has_cx(goal: Goal, census: Census) -> bool:
    return goal.in_nam and "cx" in census


def _anneals_quickly(goal: Goal, census: Census) -> bool:
    return _has_cx(goal, census) and goal.cost.kind in ("gates", "2q") and census.total() <= 1500


def _suits_pauli_networks(goal: Goal, census: Census) -> bool:
    """On hundreds of Toffolis they are slow, and far behind `decompose`."""
    return bool(census["cx"] or census["ccz"]) and (
        census["ccz"] <= 128 or _has_few_ccz(goal, census)
    )


def _has_few_ccz(goal: Goal, census: Census) -> bool:
    return "ccz" in census and not _has_many_ccz(goal, census)


def _has_many_ccz(goal: Goal, census: Census) -> bool:
    """Whether Toffolis make a good part of the cost."""
    return 30 * census["ccz"] > census["cx"] and "ccz" in census


def _counts_runs(goal: Goal, census: Census) -> bool:
    return goal.counts_runs


def _counts_many_gates(goal: Goal, census: Census) -> bool:
    return goal.counts_all_gates or not goal.in_nam


def _counts_few_gates(goal: Goal, census: Census) -> bool:
    return not _counts_many_gates(goal, census)


def _counts_depth(goal: Goal, census: Census) -> bool:
    return goal.cost.kind in ("2q", "depth")


def _may_tie_on_depth(goal: Goal, census: Census) -> bool:
    """Under `2q` depth decides only between lines with as many cx, and long ones seldom tie."""
    return goal.cost.kind == "depth" or (goal.cost.kind == "2q" and census.total() <= 1500)


def _minimises_depth(goal: Goal, census: Census) -> bool:
    return goal.cost.kind == "depth" and goal.is_final


def _has_turning_axes(goal: Goal, census: Census) -> bool:
    return not goal.in_nam and bool(goal.tables.turning_axes)


def _counts_t(goal: Goal, census: Census) -> bool:
    return goal.in_nam and goal.cost.kind == "t"


def _counts_t_of_ccz(goal: Goal, census: Census) -> bool:
    return _counts_t(goal, census) and _has_many_ccz(goal, census)


_form = partial(Pass, role=Role.FORM, keeps_coupling=False)
_start = partial(Pass, role=Role.START, keeps_coupling=False)
_unrouted = partial(Pass, keeps_coupling=False)

DECOMPOSE = _start(
    "decompose", decompose_toffolis, _has_many_ccz, region=25_000, most_effort=16, patience=48
)
SATURATE = Pass(
    "saturate",
    saturation.saturate,
    _counts_many_gates,
    most_effort=saturation.MOST_EFFORT,
    patience=400,
    weight=4,
    engine="eqsat",
)
PLACEMENT = Pass("placement", place_and_choose, _counts_target_gates, region=2000)
THREE_WIRES = _unrouted("three_wires", sweep_three_wires, _is_long)
ANNEALING = _unrouted(
    "hot_three_wires",
    anneal_three_wires,
    _has_cx,
    smallest_share=1000,
    most_effort=128,
    patience=256,
    weight=4,
)
ORDER = Pass("order", order_gates, _counts_depth)

# Efforts, patience and weights were fitted on the 26-circuit suite and on chemistry, spin models
# and variational circuits, at ten seconds each.
# fmt: off
PASSES = (
    replace(THREE_WIRES, region=20_000_000, is_quick=True),
    _form("recognise", recognise_toffolis, _has_cx, region=50_000),
    DECOMPOSE,
    _start("bilinear", lower_rank, _has_many_ccz, region=600_000, most_effort=4096, patience=600),
    _start("low_rank_todd", todd_from_low_rank, _counts_t_of_ccz, region=25_000, most_effort=64,
           patience=600, weight=4),
    Pass("pauli_network", synthesize_network, _suits_pauli_networks, Role.START, region=30_000,
         most_effort=1024, patience=1000, weight=3),
    replace(DECOMPOSE, accepts=_has_few_ccz),
    Pass("phase_folding", fold_phases, _in_nam, region=20_000),
    Pass("pauli_merging", merge_paulis, _in_nam, region=20_000),
    _unrouted("todd", todd, _counts_t, most_effort=16, patience=48),
    Pass("euler", fuse_runs, _in_target),
    PLACEMENT,  # Spare cx can save more one-qubit gates than they cost, and `kak` removes them.
    replace(ANNEALING, accepts=_anneals_quickly, most_effort=0),  # Starts are judged after it.
    Pass("kak", resynthesize_pairs),
    replace(ORDER, accepts=_may_tie_on_depth),
    Pass("gauge", choose_gauge, _counts_runs, region=2000),
    replace(PLACEMENT, accepts=_counts_otherwise_in_target),
    Pass("virtual_z", absorb_z_rotations, _has_turning_axes),
    Pass("shallow_gauge", choose_shallow_gauge, _minimises_depth, most_effort=8, patience=40,
         weight=6),
    replace(THREE_WIRES, region=500_000, most_effort=64, patience=128),
    _unrouted("phase_polynomial", resynthesize_networks, _has_cx, most_effort=8, patience=24),
    Pass("pauli_windows", resynthesize_windows, _has_cx, most_effort=16, patience=48),
    ANNEALING,
    Pass("rewire", rewire, _has_cx, region=2000, most_effort=4, patience=7, weight=0.5),
    SATURATE,
    replace(SATURATE, accepts=_counts_few_gates, weight=1),  # There it gains little after the rest.
    _form("saturate_toffolis", saturate_toffolis, _has_many_ccz, region=6000, most_effort=512,
          patience=400, weight=4, engine="eqsat"),
)
# fmt: on

PAPER = Pass("paper", preprocess_as_quartz, _in_nam, Role.START, region=50_000)
ENGINE_PASSES = frozenset({"backtrack", *(row.name for row in PASSES if row.engine)})


def passes_for(options: Options, engine: str, routed: bool) -> list[Pass]:
    rows = [row for row in PASSES if row.name != ANNEALING.name or has_ample_time(options)]
    if options.preprocess == "paper":
        rows = [PAPER, *(row for row in rows if row.engine and row.role is Role.IMPROVE)]
    rows.append(backtracking(options.gamma))
    return [
        row for row in rows if row.engine in (None, engine) and (row.keeps_coupling or not routed)
    ]


def has_ample_time(options: Options) -> bool:
    """Whether loading the compiled loops pays for a short circuit too."""
    return options.sweeps is None and options.timeout >= 20


def backtracking(gamma: float) -> Pass:
    propose = partial(backtrack, gamma)
    return Pass("backtrack", propose, most_effort=1024, patience=400, weight=4, engine="backtrack")
