"""Qiskit: `optimize` for a QuantumCircuit, a transpiler pass, and an optimization stage."""

from quartz_eqsat.interop.qiskit.run import optimize_quantum_circuit
from quartz_eqsat.interop.qiskit.transpiler import OptimizationPlugin, QuartzEqsatPass

__all__ = ["OptimizationPlugin", "QuartzEqsatPass", "optimize_quantum_circuit"]
