"""The transpiler pass, and the stage behind `optimization_method="quartz_eqsat"`."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterator
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManager, PassManagerConfig, TransformationPass, TranspilerError
from qiskit.transpiler.passes import CheckGateDirection, CheckMap, GatesInBasis
from qiskit.transpiler.preset_passmanagers.plugin import (
    PassManagerStagePlugin,
    PassManagerStagePluginManager,
)

from quartz_eqsat.circuit.gateset import BUILT_IN
from quartz_eqsat.circuit.gateset_file import load_gate_set
from quartz_eqsat.errors import InputError
from quartz_eqsat.interop.qiskit.run import optimize_quantum_circuit
from quartz_eqsat.optimizer.options import Options

_TIMEOUTS = (0.5, 0.5, 1.0, 3.0)  # By optimization level. Level 0 runs the passes alone.

# A basis gate, and the gates that Qiskit turns into it at little or no cost.
_STANDS_FOR = {
    "ecr": ("cx",),
    "u": ("u1", "u2", "u3"),
    "u3": ("u1", "u2"),
    "p": ("rz",),
    "t": ("x", "z", "s", "sdg", "tdg"),
}


class QuartzEqsatPass(TransformationPass):  # type: ignore[misc]
    """Optimize a circuit. The keyword arguments are those of `quartz_eqsat.optimize`.

    The pass knows nothing of a backend: after routing, give it `preserve_connectivity=True` and
    the backend's `gate_set`. It leaves the run's report in `property_set["quartz_eqsat"]`.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__()
        if options.get("coupling_map") is not None:
            options["coupling_map"] = tuple(options["coupling_map"])
        self._options = Options(**options)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        result = optimize_quantum_circuit(dag_to_circuit(dag), self._options)
        self.property_set["quartz_eqsat"] = result.report()
        return circuit_to_dag(result.circuit)


class OptimizationPlugin(PassManagerStagePlugin):  # type: ignore[misc]
    """Optimizes for two-qubit gates within the coupling map and the basis."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        level = 2 if optimization_level is None else optimization_level
        return PassManager([_Stage(pass_manager_config, level)])


class _Stage(TransformationPass):  # type: ignore[misc]
    """Keeps the best of its input, Qiskit's optimization of it, and ours."""

    def __init__(self, config: PassManagerConfig, level: int) -> None:
        super().__init__()
        self._config, self._level = config, level

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        source = dag_to_circuit(dag)
        limit = _size(source)
        acceptable = [
            (size, circuit)
            for circuit in self._candidates(source)
            if (size := _size(circuit))[0] <= limit[0]
            and size[1] <= limit[1]
            and self._fits_target(circuit)
        ]
        size, best = min(acceptable, key=lambda entry: entry[0], default=(limit, source))
        return dag if size == limit else circuit_to_dag(best)

    def _candidates(self, source: QuantumCircuit) -> Iterator[QuantumCircuit]:
        config, stages = self._config, PassManagerStagePluginManager()
        method = config.translation_method or "default"
        translate = stages.get_passmanager_stage("translation", method, config, self._level)
        # Level 3 may lay the circuit out again, which only the outer pass manager could record.
        tidy = stages.get_passmanager_stage("optimization", "default", config, min(self._level, 2))
        basis = config.basis_gates or (config.target.operation_names if config.target else ())
        options = Options(
            gate_set=_nearest_gate_set(basis),
            cost="2q",
            engine="eqsat" if self._level else "none",
            timeout=_TIMEOUTS[self._level],
            seed=config.seed_transpiler or 0,
            jobs=1,
            coupling_map=config.coupling_map.get_edges() if config.coupling_map else None,
        )
        starts = [source]
        try:
            starts.append(translate.run(optimize_quantum_circuit(source, options).circuit))
            yield starts[-1]
        except (InputError, TranspilerError) as error:
            warnings.warn(f"quartz_eqsat left the circuit to Qiskit: {error}", stacklevel=1)
        if tidy is not None:
            yield from map(tidy.run, starts)

    def _fits_target(self, circuit: QuantumCircuit) -> bool:
        config = self._config
        checks = {"all_gates_in_basis": GatesInBasis(config.basis_gates, config.target)}
        if config.coupling_map:
            checks["is_swap_mapped"] = CheckMap(config.coupling_map)
            checks["is_direction_mapped"] = CheckGateDirection(config.coupling_map, config.target)
        manager = PassManager(list(checks.values()))
        manager.run(circuit)
        return all(manager.property_set[name] for name in checks)


def _nearest_gate_set(basis: Collection[str]) -> str:
    """A built-in set within the basis, else one within a translation of it, else nam."""
    wider = {*basis, *(name for gate in basis for name in _STANDS_FOR.get(gate, ()))}
    for names in set(basis), wider:
        fitting = [name for name in BUILT_IN if load_gate_set(name).gates.keys() <= names]
        if fitting:  # Clifford+T cannot take arbitrary angles, so it comes last.
            return min(fitting, key=lambda name: name == "clifford-t")
    return "nam"


def _size(circuit: QuantumCircuit) -> tuple[int, int]:
    """Instructions on several qubits, then all instructions, those inside control flow too."""
    wide = total = 0
    for item in circuit.data:
        if item.is_control_flow():
            for block_wide, block_total in map(_size, item.operation.blocks):
                wide, total = wide + block_wide, total + block_total
        else:
            wide, total = wide + (len(item.qubits) > 1), total + 1
    return wide, total
