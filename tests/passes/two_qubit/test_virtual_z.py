from quartz_eqsat.circuit.angle import HALF_PI, QUARTER_PI, ZERO
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.passes.lowering.completion import complete
from quartz_eqsat.passes.two_qubit.virtual_z import absorb_z_rotations
from quartz_eqsat.problem.goal import Goal, Problem
from tests.gate_sets import bare, rz
from tests.passes.proposing import proposed


def r(phi):
    return Gate("r", (0,), (HALF_PI, phi))


BODY = Body([rz(0, QUARTER_PI), r(ZERO), rz(0, HALF_PI)], 1)


def absorbed(**fixed_angles):
    aim = Goal(Problem(complete(bare("r rz cz", fixed_angles=fixed_angles))), in_nam=False)
    return proposed(absorb_z_rotations, BODY, aim).gates


def test_a_rotation_turns_the_axis_that_it_passes():
    assert absorbed() == [r(-QUARTER_PI), rz(0, QUARTER_PI + HALF_PI)]


def test_a_gate_with_fixed_angles_is_not_turned():
    assert absorbed(r=((HALF_PI, ZERO),)) == BODY.gates


def test_rotations_with_fixed_angles_are_not_added_up_to_another():
    assert absorbed(rz=((QUARTER_PI,), (HALF_PI,))) == BODY.gates
