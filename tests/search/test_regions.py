from dataclasses import replace
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat import optimize
from quartz_eqsat.check.steps import follow
from quartz_eqsat.check.structure import Piece
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.circuit import Circuit, Register
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.local import fold_phases
from quartz_eqsat.passes.local.shuffle import shuffle
from quartz_eqsat.passes.pauli.resynthesis import synthesize_network
from quartz_eqsat.passes.toffoli import DECOMPOSE
from quartz_eqsat.search import regions, table
from quartz_eqsat.search.regions import Regions
from tests.oracle import assert_same_body, faults
from tests.passes.proposing import proposed
from tests.strategies import bodies


@pytest.mark.parametrize("crossing", [0, 1], ids=["in time", "between wires"])
@given(
    bodies(max_wires=6, max_gates=40), st.integers(1, 3), st.floats(-0.4, 0.4), st.integers(0, 9)
)
def test_rewritten_regions_join_into_an_equal_body(crossing, body, count, shift, seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(regions, "_FEWEST_WIRES", 1)
        patch.setattr(regions, "_MOST_CROSSING", crossing)
        cut = Regions(body, count, shift)
    pieces = {}
    for number, gates in enumerate(cut.gates):
        piece = shuffle(Body(gates, cut.num_wires), {}, Random(seed))
        pieces[number] = Piece(gates, proposed((fold_phases, synthesize_network)[seed % 2], piece))
    joined = cut.joined(pieces)
    assert_same_body(replace(body, phase=Angle()), joined.body)
    assert follow(body.gates, joined.steps, {}, Deadline()).has_phase(joined.body.phase)
    if gates := joined.body.gates:
        assert not follow(body.gates, [joined.steps[0]._replace(gates=gates[1:])], {}, Deadline())


def test_a_ladder_cut_into_regions_still_meets_its_inverse(monkeypatch):
    up = [Gate("ccx", (2 * k, 2 * k + 1, 2 * k + 2)) for k in range(200)]
    circuit = Circuit((Register("q", 401),), (*up, *up[-2::-1]))
    monkeypatch.setattr(table, "PASSES", [replace(DECOMPOSE, region=1600)])
    result = optimize(circuit, gate_set="nam", engine="none", sweeps=0)
    assert (result.check.final, faults(result)) == ("equivalent", ())
    assert result.after.gates < 9.3 * 399
