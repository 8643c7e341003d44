"""Programs with measurements, resets, barriers and conditions, and a density-matrix simulator."""

import numpy as np
from hypothesis import strategies as st

from quartz_eqsat.circuit.circuit import Branch, Circuit, Fence, Register
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from tests.oracle import unitary
from tests.strategies import eighths

QUBITS, BITS = 3, 2
NAMES = ("h", "h", "x", "t", "rz", "ry", "cx", "cx", "cz", "ccx")


@st.composite
def operations(draw, depth, max_size):
    result = []
    for _ in range(draw(st.integers(0, max_size))):
        qubits = tuple(draw(st.permutations(range(QUBITS))))
        kind = draw(st.sampled_from([*NAMES, "measure", "measure", "reset", "barrier", "if", "if"]))
        if kind in NAMES:
            gate = STANDARD_GATES[kind]
            params = tuple(draw(eighths) for _ in range(gate.num_params))
            result += [Gate(kind, qubits[: gate.num_qubits], params)] * draw(st.integers(1, 2))
        elif kind == "measure":
            result.append(Fence(kind, qubits[:1], (draw(st.integers(0, BITS - 1)),)))
        elif kind != "if":
            result.append(Fence(kind, qubits[: 1 if kind == "reset" else 2]))
        elif depth:
            bits = draw(st.sampled_from([(0,), (1,), (0, 1)]))
            value = draw(st.integers(0, 2 ** len(bits) - 1))
            arms = draw(operations(depth - 1, 3)), draw(operations(depth - 1, 1))
            result.append(Branch(bits, value, *arms))
    return tuple(result)


def program(steps):
    return Circuit((Register("q", QUBITS),), tuple(steps), (Register("c", BITS),), version=3)


programs = operations(depth=2, max_size=12).map(program)


def final_state(circuit):
    """For each value of the bits, the unnormalised density matrix, from one fixed input."""
    size = 2**circuit.num_qubits
    start = np.random.default_rng(5).normal(size=(size, 2)) @ [1, 1j]
    states = np.zeros((2**circuit.num_bits, size, size), dtype=complex)
    states[0] = np.outer(start, start.conj()) / np.vdot(start, start)
    return _run(circuit.operations, states, circuit.num_qubits)


def same_behaviour(a, b):
    return bool(np.abs(final_state(a) - final_state(b)).max() < 1e-10)


def _run(steps, states, width):
    for step in steps:
        if isinstance(step, Gate):
            matrix = unitary([step], width)
            states = matrix @ states @ matrix.conj().T
        elif isinstance(step, Branch):
            spelled = [
                sum((value >> bit & 1) << place for place, bit in enumerate(step.bits))
                for value in range(len(states))
            ]
            taken = (np.array(spelled) == step.value)[:, None, None]
            then = _run(step.then, states * taken, width)
            states = then + _run(step.otherwise, states * ~taken, width)
        elif step.name != "barrier":
            states = _collapse(step, states, width)
    return states


def _collapse(fence, states, width):
    (qubit,), result = fence.qubits, np.zeros_like(states)
    for seen in (0, 1):
        kraus = np.zeros((2, 2))
        kraus[{"measure": seen, "reset": 0}[fence.name], seen] = 1
        kraus = np.kron(np.kron(np.eye(2**qubit), kraus), np.eye(2 ** (width - 1 - qubit)))
        for value, state in enumerate(states):
            for bit in fence.bits:
                value = value & ~(1 << bit) | seen << bit
            result[value] += kraus @ state @ kraus.T
    return result
