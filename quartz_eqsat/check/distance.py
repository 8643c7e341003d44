"""How far a word is from the one-qubit gate that it stands in for."""

from __future__ import annotations

import cmath

import numpy as np

from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate, Matrix
from quartz_eqsat.circuit.gateset import Translation

_ROUNDING = 1e-15  # For each matrix in the product.


def distance(gate: Gate, word: Translation) -> float:
    """An upper bound on the operator norm of the difference, the word's phase included."""
    product: Matrix = np.eye(2, dtype=np.complex128) * cmath.exp(1j * float(word.phase))
    for part in word.gates:
        product = _matrix(part) @ product
    return float(np.linalg.norm(product - _matrix(gate), 2)) + _ROUNDING * (len(word.gates) + 2)


def _matrix(gate: Gate) -> Matrix:
    return STANDARD_GATES[gate.name].matrix(*map(float, gate.params))
