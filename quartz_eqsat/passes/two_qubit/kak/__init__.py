"""Two-qubit gates and blocks, written as ZZ rotations between one-qubit runs."""
