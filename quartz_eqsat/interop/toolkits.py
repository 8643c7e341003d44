"""What to tell someone who passes another toolkit's circuit."""

from __future__ import annotations

_EXPORTS = {
    "braket": "circuit.to_ir(IRType.OPENQASM).source",
    "cirq": "cirq.qasm(circuit)",
    "pytket": "pytket.qasm.circuit_to_qasm_str(circuit)",
    "quartz_eqsat": "quartz_eqsat.dumps(circuit)",
}


def kind_of(value: object) -> str:
    """Its type with the package's name, since many are called Circuit, and how to convert it."""
    package, name = type(value).__module__.partition(".")[0], type(value).__name__
    if package in _EXPORTS and name.endswith("Circuit"):
        return f"{package}'s {name}: export it as OpenQASM with {_EXPORTS[package]}, and load that"
    return name if package == "builtins" else f"{package}'s {name}"
