"""Putting a circuit on a device: by Qiskit's router, or by synthesis straight onto its couplers."""
