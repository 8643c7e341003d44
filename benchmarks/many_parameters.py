"""Whether a Qiskit ansatz with thousands of unbound Parameters keeps to its timeout.

python benchmarks/many_parameters.py [--parameters 100 5000] [--timeout 1 5] [--gate-set nam]

The exit status is 1 if a run takes over twice its timeout and over two seconds more than it.
"""

import argparse
import itertools
import sys
import time

from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector

from quartz_eqsat import optimize

QUBITS = 20


def phases(count):
    """Each gate leaves a term of its own in the global phase."""
    circuit = QuantumCircuit(QUBITS)
    for index, parameter in enumerate(ParameterVector("w", count)):
        circuit.p(parameter, index % QUBITS)
        circuit.h(index % QUBITS)
    return circuit


def layers(count):
    """Layers of ry and rz, with a chain of cx after each pair of them."""
    circuit = QuantumCircuit(QUBITS)
    for index, parameter in enumerate(ParameterVector("w", count)):
        layer, qubit = divmod(index, QUBITS)
        (circuit.rz if layer % 2 else circuit.ry)(parameter, qubit)
        if layer % 2 and qubit == QUBITS - 1:
            circuit.cx(range(QUBITS - 1), range(1, QUBITS))
    return circuit


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parameters", type=int, nargs="+", default=[100, 5000])
    parser.add_argument("--timeout", type=float, nargs="+", default=[1, 5])
    parser.add_argument("--gate-set", default="nam")
    args = parser.parse_args()
    optimize(phases(1), gate_set=args.gate_set, timeout=0)  # Imports are not timed.

    late = False
    for build, count, timeout in itertools.product((phases, layers), args.parameters, args.timeout):
        circuit = build(count)
        start = time.perf_counter()
        result = optimize(circuit, gate_set=args.gate_set, timeout=timeout, jobs=1)
        seconds = time.perf_counter() - start
        late |= seconds > timeout + max(timeout, 2)
        print(
            f"{build.__name__}, {count:,} parameters, timeout {timeout:g} s: {seconds:.2f} s, "
            f"{result.before.gates:,} gates to {result.after.gates:,}"
        )
    return late


if __name__ == "__main__":
    sys.exit(main())
