"""Clifford+T words near a Z rotation, by Qiskit's implementation of Ross and Selinger's search."""

from __future__ import annotations

import cmath

import numpy as np

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.circuit.gateset import Translation
from quartz_eqsat.errors import InputError


def near_rotation(radians: float, error: float) -> Translation:
    """Standard gates and a phase that are within about `error` of `rz(radians)`."""
    try:
        from qiskit.synthesis import gridsynth_rz
    except ImportError:
        raise InputError(
            "approximating an angle needs gridsynth: pip install 'quartz-eqsat[gridsynth]'"
        ) from None
    gates = tuple(Gate(item.name, (0,)) for item in gridsynth_rz(radians, error).data)
    matrix = STANDARD_GATES["rz"].matrix(-radians)
    for gate in gates:
        matrix = STANDARD_GATES[gate.name].matrix() @ matrix
    # The determinant of such a word is a power of exp(i pi/4), so its phase is a multiple of pi/8.
    eighths = round(-cmath.phase(np.trace(matrix)) * 8 / cmath.pi)
    return Translation(gates, Angle.of_pi(eighths, 8))
