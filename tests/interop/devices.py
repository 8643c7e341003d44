"""Small faulty devices, programs for them, and the distribution of a program's outcomes."""

from collections import Counter
from itertools import combinations

import numpy as np
from hypothesis import strategies as st
from qiskit.circuit import IfElseOp, Measure, Parameter, QuantumCircuit, Reset
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator
from qiskit.transpiler import InstructionProperties, Target

from tests.oracle import apply

GATES = get_standard_gate_name_mapping()
BASES = ("rz sx x cx", "rz sx x cz", "rz sx x ecr", "rz sx x rx cz rzz", "u cx", "r rz rzz")
PARAMETERS = (Parameter("a"), Parameter("b"))
VALUES = dict(zip(PARAMETERS, (0.7, -2.3), strict=True))


def device(basis, size, couplers, lacking=()):
    """`couplers` has each directed pair's error, and `lacking` some (gate, qubit)."""
    target = Target(num_qubits=size)
    for gate in [*(GATES[name] for name in basis.split()), Measure(), Reset()]:
        errors = couplers
        if gate.num_qubits == 1:
            errors = {(q,): 1e-4 for q in range(size) if (gate.name, q) not in lacking}
        target.add_instruction(gate, {k: InstructionProperties(error=e) for k, e in errors.items()})
    target.add_instruction(IfElseOp, name="if_else")
    return target


def line(size, basis="rz sx x cz"):
    pairs = [pair for q in range(size - 1) for pair in ((q, q + 1), (q + 1, q))]
    return device(basis, size, dict.fromkeys(pairs, 0.01))


@st.composite
def devices(draw, sound=4, bases=BASES):
    """`sound` qubits are joined by working couplers. Others may be dead or lack a gate."""
    basis, size = draw(st.sampled_from(bases)), sound + draw(st.integers(0, 2))
    order, couplers = draw(st.permutations(range(size))), {}
    tree = {(draw(st.integers(0, k - 1)), k) for k in range(1, size)}
    for a, b in combinations(range(size), 2):
        if (a, b) in tree or draw(st.integers(0, 3)) == 3:
            errors = [0.001, 0.02] if (a, b) in tree and b < sound else [0.005, 1.0]
            ways = draw(st.sampled_from([[(a, b)], [(b, a)], [(a, b), (b, a)]]))
            couplers |= {(order[c], order[t]): draw(st.sampled_from(errors)) for c, t in ways}
    names = st.sampled_from([*basis.split()[:-1], "measure", "reset"])
    lacking = {(draw(names), qubit) for qubit in order[sound:] if draw(st.booleans())}
    return device(basis, size, couplers, lacking)


@st.composite
def programs(draw, width=4, dynamic=True):
    """Some end with measurements. If `dynamic`, they measure, reset and branch on the way too."""
    circuit = QuantumCircuit(width, width)
    names = ["h", "t", "sx", "rz", "ry", "cx", "cx", "cx", "cp", "rzz", "swap", "ccx", "ladder"]
    names += ["measure", "measure", "reset", "if", "barrier"] * dynamic
    angles = st.sampled_from([0.4, -1.9, np.pi / 2, *PARAMETERS, 2 * PARAMETERS[0] + 0.1])
    for name in draw(st.lists(st.sampled_from(names), min_size=4, max_size=16)):
        qubits, bit = draw(st.permutations(range(width))), draw(st.integers(0, width - 1))
        if name == "ladder":
            circuit.cx(qubits[:-1], qubits[1:])
            circuit.rz(draw(angles), qubits[-1])
            circuit.cx(qubits[-2::-1], qubits[:0:-1])
        elif name == "if":
            with circuit.if_test((bit, draw(st.booleans()))):
                circuit.append(gate := GATES[draw(st.sampled_from(["x", "h", "cx"]))],
                               qubits[: gate.num_qubits])  # fmt: skip
        elif name == "measure":
            circuit.measure(qubits[0], bit)
        elif name == "barrier":
            circuit.barrier(qubits[:2])
        else:
            values = [draw(angles) for _ in GATES[name].params]
            getattr(circuit, name)(*values, *qubits[: GATES[name].num_qubits])
    return circuit


def bound(circuit):
    return circuit.assign_parameters(VALUES, strict=False)


def instructions(circuit, places=None):
    """Each with the numbers of its qubits, and those inside branches too."""
    places = places or range(circuit.num_qubits)
    for item in circuit.data:
        qubits = tuple(places[circuit.find_bit(qubit).index] for qubit in item.qubits)
        if item.is_control_flow():
            for block in item.operation.blocks:
                yield from instructions(block, qubits)
        elif item.name not in ("barrier", "break_loop", "continue_loop"):
            yield item.operation, qubits


def assert_runs_on(circuit, target):
    for operation, qubits in instructions(circuit):
        assert target.instruction_supported(operation.name, qubits), (operation, qubits)
        assert target[operation.name][qubits].error < 1


def outcomes(circuit, read):
    """From all zeros: the chance of each value of the bits and then of the qubits in `read`."""
    start = np.zeros([2] * circuit.num_qubits, dtype=complex)
    start.flat[0] = 1
    worlds = [(dict.fromkeys(circuit.clbits, 0), start)]
    chances = Counter()
    for bits, state in _run(circuit, worlds, range(circuit.num_qubits)):
        for index, amplitude in np.ndenumerate(state):
            chances[*bits.values(), *(index[qubit] for qubit in read)] += abs(amplitude) ** 2
    return chances


def assert_same_outcomes(source, compiled):
    expected = outcomes(bound(source), range(source.num_qubits))
    actual = outcomes(bound(compiled), compiled.layout.final_index_layout())
    assert max(abs(expected[key] - actual[key]) for key in {*expected, *actual}) < 1e-7


def _run(circuit, worlds, places):
    for item in circuit.data:
        qubits = [places[circuit.find_bit(qubit).index] for qubit in item.qubits]
        worlds = [after for world in worlds for after in _step(item, qubits, *world)]
    return worlds


def _step(item, qubits, bits, state):
    if item.name == "if_else":
        bit, value = item.operation.condition
        taken = item.operation.blocks[0] if bits[bit] == value else None
        yield from _run(taken, [(bits, state)], qubits) if taken else [(bits, state)]
    elif item.name in ("measure", "reset"):
        for seen in 0, 1:
            kraus = np.zeros((2, 2))
            kraus[seen if item.clbits else 0, seen] = 1
            if np.abs(after := apply(state, kraus, qubits)).max() > 1e-9:
                yield bits | dict.fromkeys(item.clbits, seen), after
    elif item.name == "barrier":
        yield bits, state
    else:
        yield bits, apply(state, Operator(item.operation).data, qubits)
