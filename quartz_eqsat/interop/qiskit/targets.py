"""What Qiskit knows of a backend: its gate set, what fits it, and how to make a circuit fit."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.passes import CheckGateDirection, CheckMap, GatesInBasis
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from quartz_eqsat.circuit.gateset import BUILT_IN
from quartz_eqsat.circuit.gateset_file import load_gate_set

# A basis gate, and the gates that Qiskit turns into it at little or no cost.
_STANDS_FOR = {
    "ecr": ("cx",),
    "u": ("u1", "u2", "u3"),
    "u3": ("u1", "u2"),
    "p": ("rz",),
    "r": ("u1q",),
    "t": ("x", "z", "s", "sdg", "tdg"),
}


def nearest_gate_set(basis: Collection[str]) -> str:
    """A built-in set within the basis, else one within a translation of it, else nam."""
    wider = {*basis, *(name for gate in basis for name in _STANDS_FOR.get(gate, ()))}
    gates = {name: load_gate_set(name).gates.keys() for name in BUILT_IN}
    for names in set(basis), wider:
        if fitting := [name for name in BUILT_IN if gates[name] <= names]:
            # Clifford+T cannot take arbitrary angles, and rzz does the work of two cz.
            return min(fitting, key=lambda name: (name == "clifford-t", "rzz" not in gates[name]))
    return "nam"


def fits(circuit: QuantumCircuit, config: PassManagerConfig) -> bool:
    checks = {"all_gates_in_basis": GatesInBasis(config.basis_gates, config.target)}
    if config.coupling_map:
        checks["is_swap_mapped"] = CheckMap(config.coupling_map)
        checks["is_direction_mapped"] = CheckGateDirection(config.coupling_map, config.target)
    manager = PassManager(list(checks.values()))
    manager.run(circuit)
    return all(manager.property_set[name] for name in checks)


def fitted(
    circuit: QuantumCircuit, config: PassManagerConfig, level: int
) -> Iterator[QuantumCircuit]:
    """A routed circuit after Qiskit's translation, and then after its optimization too."""
    stages, method = PassManagerStagePluginManager(), config.translation_method or "default"
    translated = stages.get_passmanager_stage("translation", method, config, level).run(circuit)
    yield translated
    # Level 3 may lay the circuit out again, which nobody would record.
    if tidy := stages.get_passmanager_stage("optimization", "default", config, min(level, 2)):
        yield tidy.run(translated)


def size_of(circuit: QuantumCircuit) -> tuple[int, int]:
    """Instructions on several qubits, then all instructions, those inside control flow too."""
    if not circuit.has_control_flow_op():
        return circuit.num_nonlocal_gates(), circuit.size()
    wide = total = 0
    for item in circuit.data:
        if item.is_control_flow():
            for block_wide, block_total in map(size_of, item.operation.blocks):
                wide, total = wide + block_wide, total + block_total
        elif not item.is_directive():
            wide, total = wide + (len(item.qubits) > 1), total + 1
    return wide, total
