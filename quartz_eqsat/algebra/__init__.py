"""GF(2) matrices, parities, Pauli strings and one-qubit rotations. Nothing here emits gates."""
