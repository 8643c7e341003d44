"""Where callers of `interop.qiskit.optimize_quantum_circuit` find the class of its options."""

from quartz_eqsat.problem.options import Options

__all__ = ["Options"]
