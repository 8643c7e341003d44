"""Other optimizers, each behind the same command. It runs in any Python that has them.

python peers.py                                       the installed tools' versions, as JSON
python peers.py TOOL GATE_SET COST IN OUT REPORT      optimize IN, which is in {h, x, rz, cx}
"""

from __future__ import annotations

import json
import math
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

# A tool does its imports, then returns the work that is timed.
Work = Callable[[], str]

_BASES = {
    "nam": ["h", "x", "rz", "cx"],
    "ibm": ["u1", "u2", "u3", "cx"],
    "ibm-eagle": ["rz", "sx", "x", "cx"],
    "ibm-heron": ["rz", "sx", "x", "cz"],
    "rigetti": ["rz", "sx", "x", "cz"],  # sx is rx(pi/2) up to a phase.
    "ion": ["rx", "ry", "rz", "rxx"],
    "clifford-t": ["h", "x", "z", "s", "sdg", "t", "tdg", "cx"],
}
_LEVEL_3 = {"optimization_level": 3, "routing_method": "none", "seed_transpiler": 1}
_PYTKET_SETS = ("nam", "ibm", "ibm-eagle", "ibm-heron", "rigetti")


def _qiskit(source: Path, gate_set: str, cost: str) -> Work:
    from qiskit import qasm2, transpile

    def work() -> str:
        circuit = qasm2.load(source, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        return qasm2.dumps(transpile(circuit, basis_gates=_BASES[gate_set], **_LEVEL_3))

    return work


def _qiskit_pauli(source: Path, gate_set: str, cost: str) -> Work:
    """Rustiq on the circuit's Pauli rotations, in order, and greedy synthesis of the Clifford."""
    from qiskit import QuantumCircuit, qasm2, synthesis, transpile
    from qiskit.quantum_info import Clifford, Pauli

    def work() -> str:
        circuit = qasm2.load(source, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        size = circuit.num_qubits
        frame, waiting, rotations = Clifford(QuantumCircuit(size)), QuantumCircuit(size), []
        for item in circuit.data:
            qubits = [circuit.find_bit(qubit).index for qubit in item.qubits]
            if item.name != "rz" or abs(math.remainder(item.params[0], math.pi / 2)) < 1e-12:
                waiting.append(item.operation, qubits)
                continue
            frame, waiting = frame.compose(waiting), QuantumCircuit(size)
            axis = Pauli("I" * size).compose(Pauli("Z"), qubits).evolve(frame)
            sign = -1 if axis.phase else 1
            rotations.append(
                (axis.to_label()[: -size - 1 : -1], range(size), sign * item.params[0])
            )
        result = QuantumCircuit(size)
        if rotations:
            options = {"optimize_count": cost != "depth", "preserve_order": True}
            result = synthesis.synth_pauli_network_rustiq(size, rotations, **options)
        result.compose(synthesis.synth_clifford_greedy(frame.compose(waiting)), inplace=True)
        return qasm2.dumps(transpile(result, basis_gates=_BASES[gate_set], **_LEVEL_3))

    return work


def _pytket(pauli: bool, source: Path, gate_set: str, cost: str) -> Work:
    from pytket import OpType, passes, qasm

    by_name = {name.lower(): kind for name, kind in OpType.__members__.items()}
    basis = {by_name[name] for name in _BASES[gate_set]}

    def work() -> str:
        circuit = qasm.circuit_from_qasm(source)
        if pauli:
            passes.GreedyPauliSimp().apply(circuit)
            circuit.replace_implicit_wire_swaps()
        passes.FullPeepholeOptimise(allow_swaps=False).apply(circuit)
        passes.AutoRebase(basis).apply(circuit)
        passes.RemoveRedundancies().apply(circuit)
        return qasm.circuit_to_qasm_str(circuit)

    return work


def _pyzx(source: Path, gate_set: str, cost: str) -> Work:
    """The best of three recipes, since none of them wins throughout."""
    import pyzx

    def size(circuit: pyzx.Circuit) -> tuple[int, int]:
        gates = len(circuit.gates) + 2 * sum(gate.name == "CZ" for gate in circuit.gates)
        measures = {"2q": circuit.twoqubitcount, "t": circuit.tcount, "depth": circuit.depth}
        return measures[cost]() if cost in measures else gates, gates

    def work() -> str:
        circuit = pyzx.Circuit.from_qasm(source.read_text())
        teleported = pyzx.Circuit.from_graph(pyzx.teleport_reduce(circuit.to_graph()))
        graph = circuit.to_graph()
        pyzx.full_reduce(graph)
        starts = circuit, teleported, pyzx.extract_circuit(graph)
        results = [pyzx.basic_optimization(c.to_basic_gates()).to_basic_gates() for c in starts]
        return min(results, key=size).to_qasm()

    return work


def _tzap(level: str, source: Path, gate_set: str, cost: str) -> Work:
    def work() -> str:
        output = source.with_suffix(".tzap")
        program = Path(sys.executable).with_name("tzap")
        subprocess.run([program, source, level, "--decompose-cz", "-o", output], check=True)
        return output.read_text()

    return work


class Peer(NamedTuple):
    package: str
    gate_sets: tuple[str, ...]
    prepare: Callable[[Path, str, str], Work]


PEERS = {
    "qiskit": Peer("qiskit", tuple(_BASES), _qiskit),
    "qiskit-pauli": Peer("qiskit", tuple(_BASES), _qiskit_pauli),
    "pytket": Peer("pytket", _PYTKET_SETS, partial(_pytket, False)),
    "pytket-pauli": Peer("pytket", _PYTKET_SETS, partial(_pytket, True)),
    "pyzx": Peer("pyzx", ("nam",), _pyzx),
    "tzap": Peer("tzap", ("nam",), partial(_tzap, "-O3")),
    "tzap-super": Peer("tzap", ("nam",), partial(_tzap, "-Osuper")),
}


def installed() -> dict[str, str]:
    versions = {}
    for name, peer in PEERS.items():
        try:
            versions[name] = metadata.version(peer.package)
        except metadata.PackageNotFoundError:
            continue
    return versions


def run(tool: str, gate_set: str, cost: str, source: str, output: str, report: str) -> None:
    work = PEERS[tool].prepare(Path(source), gate_set, cost)
    start = time.monotonic()
    Path(output).write_text(work())
    Path(report).write_text(json.dumps({"seconds": time.monotonic() - start}))


if __name__ == "__main__":
    if sys.argv[1:]:
        run(*sys.argv[1:])
    else:
        print(json.dumps(installed()))
