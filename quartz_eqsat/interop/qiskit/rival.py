"""Qiskit's level 3, with exact passes in place of those that approximate."""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit
from qiskit.converters import dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import AnalysisPass, PassManager, PassManagerConfig, passes
from qiskit.transpiler.preset_passmanagers import common, level_3_pass_manager

from quartz_eqsat.errors import InputError
from quartz_eqsat.interop.qiskit import exact_passes as exact
from quartz_eqsat.interop.qiskit.run import every_instruction
from quartz_eqsat.passes.route.parts import layout_stage, refusals


def rival(circuit: QuantumCircuit, config: PassManagerConfig) -> QuantumCircuit:
    """The circuit on the target, with its layout. It assumes nothing of the starting state.

    `config` is from `targets.config_of`. Raises InputError if the circuit does not fit.
    """
    manager, target = level_3_pass_manager(config), config.target
    shorten = exact.Shorten(["u", "cx"] if exact.has_angles(config.basis_gates) else [])
    manager.init = PassManager(exact.Unroll())
    manager.init += common.generate_unroll_3q(
        target, config.basis_gates, qubits_initially_zero=False
    )
    manager.init.append([passes.ElidePermutations(), passes.InverseCancellation()])
    manager.init.append([passes.ContractIdleWiresInControlFlow(), exact.Cancel(), shorten])
    manager.init.append(_CountLoopSwaps())
    if manager.layout is not None:
        manager.layout = layout_stage(
            manager.layout, target, circuit.num_qubits, config.seed_transpiler
        )
    manager.post_routing = PassManager(_CountLoopSwaps())
    manager.translation = exact.translation(config)
    manager.optimization = exact.tidying(config) + exact.relayout(config)
    manager.scheduling = None
    with refusals():
        return manager.run(circuit)


class _CountLoopSwaps(AnalysisPass):  # type: ignore[misc]
    """Before routing and after. A jump would skip the swaps that put a loop's qubits back."""

    def run(self, dag: DAGCircuit) -> None:
        swaps = 0
        for item in every_instruction(dag_to_circuit(dag, copy_operations=False)):
            if item.name in ("for_loop", "while_loop"):
                names = [inner.name for inner in every_instruction(item.operation.blocks[0])]
                swaps += names.count("swap") * bool({"break_loop", "continue_loop"} & {*names})
        if swaps > self.property_set.setdefault("quartz_eqsat_loop_swaps", swaps):
            raise InputError("cannot route a loop that needs swaps and has a break or a continue")
