"""Qiskit: `optimize` for a QuantumCircuit, `transpile`, a transpiler pass, and a stage."""

from quartz_eqsat.interop.qiskit.compile import transpile
from quartz_eqsat.interop.qiskit.run import optimize_quantum_circuit
from quartz_eqsat.interop.qiskit.transpiler import OptimizationPlugin, QuartzEqsatPass

__all__ = ["OptimizationPlugin", "QuartzEqsatPass", "optimize_quantum_circuit", "transpile"]
