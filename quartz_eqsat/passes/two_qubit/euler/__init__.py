"""One-qubit runs: their exact algebra, their Euler angles, and their cheapest words."""
