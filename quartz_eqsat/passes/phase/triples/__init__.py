"""Optimal cx networks on three wires, swept over a whole body in compiled loops."""
