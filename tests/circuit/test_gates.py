import numpy as np
import pytest

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from tests import oracle


@pytest.mark.parametrize("name", STANDARD_GATES)
def test_standard_matrix_is_qiskits(name):
    kind = STANDARD_GATES[name]
    values = [0.3, -1.7, 2.9, 0.8][: kind.num_params]
    gate = Gate(name, tuple(range(kind.num_qubits)), tuple(map(Angle.of_float, values)))
    assert np.allclose(kind.matrix(*values), oracle.unitary([gate], kind.num_qubits), atol=1e-14)


def test_only_controlled_rotations_need_two_turns_to_repeat():
    slow = {name for name, kind in STANDARD_GATES.items() if not kind.has_period(1)}
    assert slow == {"crx", "cry", "crz", "cu", "cu3"}
    assert all(kind.has_period(2) for kind in STANDARD_GATES.values())
