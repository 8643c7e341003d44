"""Stand-ins for Qiskit's optimization passes, which drop rotations of up to 1e-4 at any setting.

Of Qiskit's own, only those see an angle that translate a gate or multiply out one-qubit gates.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable
from contextlib import suppress

import numpy as np
from qiskit.circuit import Gate, Parameter, Qubit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.exceptions import QiskitError
from qiskit.passmanager import ConditionalController
from qiskit.synthesis import TwoQubitBasisDecomposer, TwoQubitControlledUDecomposer
from qiskit.transpiler import PassManager, PassManagerConfig, TransformationPass, passes
from qiskit.transpiler.passes.layout.vf2_post_layout import VF2PostLayoutStopReason
from qiskit.transpiler.passes.utils.control_flow import trivial_recurse
from qiskit.transpiler.preset_passmanagers.common import get_vf2_limits
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from quartz_eqsat.errors import InputError
from quartz_eqsat.interop.qiskit.definitions import CLASSES, Definitions
from quartz_eqsat.interop.qiskit.matrices import circuit_of

_ENTANGLERS = ("rzz", "rxx", "cx", "cz", "ecr", "iswap")


def basis_of(config: PassManagerConfig) -> list[str]:
    return list(config.basis_gates or (config.target.operation_names if config.target else ()))


def has_angles(basis: Collection[str]) -> bool:
    return not {"rz", "rx", "p", "r", "u", "u3"}.isdisjoint(basis)


def translation(config: PassManagerConfig) -> PassManager:
    """Qiskit's stage, with no matrix left for it to synthesize. It also wraps bounded angles."""
    stages, method = PassManagerStagePluginManager(), config.translation_method or "default"
    return PassManager(Unroll()) + stages.get_passmanager_stage("translation", method, config, 2)


def tidying(config: PassManagerConfig) -> PassManager:
    """For a routed circuit. It ends in the basis, and keeps its layout."""
    runs = PassManager(passes.Optimize1qGatesDecomposition(config.basis_gates, config.target))
    shorter = PassManager(Shorten(basis_of(config))) + translation(config)
    return shorter + runs + PassManager(Cancel()) + translation(config) + runs


def relayout(config: PassManagerConfig) -> PassManager:
    """The last step of level 3, which moves the circuit to better qubits if there are any."""
    calls, trials = get_vf2_limits(3, config.layout_method, config.initial_layout, True)
    if not (calls and config.coupling_map and config.target):
        return PassManager()
    found = VF2PostLayoutStopReason.SOLUTION_FOUND
    apply = ConditionalController(
        passes.ApplyLayout(), lambda known: known["VF2PostLayout_stop_reason"] is found
    )
    search = passes.VF2PostLayout(config.target, seed=-1, call_limit=calls, max_trials=trials)
    return PassManager([search, apply])


class Unroll(TransformationPass):  # type: ignore[misc]
    """Replace each gate that is given by a matrix."""

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        circuit = dag_to_circuit(dag, copy_operations=False)
        unrolled = Definitions(None).without_matrices(circuit)
        return dag if unrolled is circuit else circuit_to_dag(unrolled)


class Cancel(TransformationPass):  # type: ignore[misc]
    """Commutative cancellation, with a Parameter in place of each angle that it might round."""

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        if dag.control_flow_op_nodes():  # Qiskit's pass would go into the blocks.
            return passes.InverseCancellation().run(dag)
        masks: dict[float, Parameter] = {}
        for node in dag.op_nodes():
            angles = node.params if node.is_standard_gate() and not node.is_parameterized() else ()
            if not all(map(math.isfinite, angles)):
                raise InputError(f"an angle of {node.name} is not a finite real number")
            if any(math.remainder(angle, math.pi / 4) for angle in angles):
                masks |= {a: Parameter(f"quartz_eqsat {a}") for a in angles if a not in masks}
                dag.substitute_node(node, CLASSES[node.name](*[masks[a] for a in angles]))
        circuit = dag_to_circuit(passes.CommutativeCancellation().run(dag), copy_operations=False)
        values = {mask: angle for angle, mask in masks.items()}
        return circuit_to_dag(circuit.assign_parameters(values, strict=False))


class Shorten(TransformationPass):  # type: ignore[misc]
    """Rebuild from its matrix each block on two qubits that can do with fewer entanglers.

    Qiskit's ConsolidateBlocks would delete a block that is within 1e-6 of the identity.
    """

    def __init__(self, basis: Collection[str]) -> None:
        super().__init__()
        name = next((name for name in _ENTANGLERS if name in basis), "cx")
        if name.startswith("r"):
            self._synthesize = TwoQubitControlledUDecomposer(CLASSES[name])
        else:
            self._synthesize = TwoQubitBasisDecomposer(CLASSES[name]())
        self._has_angles, self._known = has_angles(basis), dict[Hashable, DAGCircuit | None]()

    @trivial_recurse  # type: ignore[untyped-decorator]
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        for block in dag.collect_2q_runs() if self._has_angles else ():
            wide = [node.qargs for node in block if node.num_qubits == 2]
            if wide[1:] and all(node.is_standard_gate() for node in block):
                key = tuple(
                    [(node.name, node.qargs[0] == wide[0][0], *node.params) for node in block]
                )
                if key not in self._known:
                    self._known[key] = self._rebuilt(block, wide[0][0], len(wide))
                if (shorter := self._known[key]) is not None:
                    places = {qubit: k for k, qubit in enumerate(wide[0])}
                    node = dag.replace_block_with_op(block, Gate("block", 2, []), places, False)
                    dag.substitute_node_with_dag(node, shorter)
        return dag

    def _rebuilt(self, block: list[DAGOpNode], low: Qubit, count: int) -> DAGCircuit | None:
        matrix = np.eye(4, dtype=complex)
        for node in block:  # Rows are put with the gate's first qubit lowest, as Qiskit has them.
            rows = slice(None) if node.qargs[0] == low else [0, 2, 1, 3]
            product = node.matrix @ matrix[rows].reshape(-1, 2**node.num_qubits, 4)
            matrix = product.reshape(4, 4)[rows]
        with suppress(QiskitError):
            if self._synthesize(matrix).num_nonlocal_gates() >= count:
                return None
        circuit = circuit_of(matrix, self._synthesize)
        return circuit_to_dag(circuit) if circuit.num_nonlocal_gates() < count else None
