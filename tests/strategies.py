"""Hypothesis strategies for angles and gate lists."""

import math

from hypothesis import strategies as st

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.circuit.gateset_file import load_gate_set

KINDS = {**STANDARD_GATES, **load_gate_set("ibm-ecr").gates, **load_gate_set("quantinuum").gates}
NAM = ("h", "x", "rz", "rz", "cx", "cx")

eighths = st.integers(-9, 9).map(lambda k: Angle.of_pi(k, 4))
near_right_angles = st.builds(
    lambda k, offset: Angle.of_float(k * math.pi / 2 + offset),
    st.integers(-4, 4),
    st.sampled_from([0.0, 1e-15, -1e-13, 1e-11, -1e-9, 1e-7, -1e-5]),
)
numeric_angles = st.one_of(
    eighths,
    eighths,
    near_right_angles,
    st.builds(Angle.of_pi, st.integers(-7, 7), st.sampled_from([3, 8, 16])),
    st.sampled_from([0.3, -0.3, 1.1]).map(Angle.of_float),
    st.floats(-7, 7).map(Angle.of_float),
)
angles = st.one_of(
    eighths,
    numeric_angles,
    st.builds(
        lambda name, k, offset: Angle.of_symbol(name) * k + offset,
        st.sampled_from(["alpha", "beta"]),
        st.sampled_from([1, -1, 2]),
        eighths,
    ),
)


@st.composite
def bodies(draw, names=NAM, angles=angles, max_wires=4, max_gates=30, fences=True):
    """Gates with the given names and, if `fences`, a few stand-ins for fences."""
    width = draw(st.integers(min(KINDS[n].num_qubits for n in names), max_wires))
    usable = [KINDS[n] for n in names if KINDS[n].num_qubits <= width]
    gates = []
    for index in range(draw(st.integers(0, max_gates))):
        wires = tuple(draw(st.permutations(range(width))))
        if fences and draw(st.integers(0, 15)) == 15:
            gates.append(Gate(f"#{index}", wires[: draw(st.integers(1, 3))]))
        else:
            kind = draw(st.sampled_from(usable))
            params = tuple(draw(angles) for _ in range(kind.num_params))
            gates.append(Gate(kind.name, wires[: kind.num_qubits], params))
    return Body(gates, width, draw(eighths))


@st.composite
def couplings(draw, size):
    """Directed pairs that connect all the qubits: a tree, and a few more."""
    order = draw(st.permutations(range(size)))
    tree = [(order[draw(st.integers(0, k - 1))], order[k]) for k in range(1, size)]
    more = draw(st.lists(st.permutations(range(size)), max_size=size))
    return sorted(
        {pair[:: draw(st.sampled_from([1, -1]))] for pair in tree} | {tuple(p[:2]) for p in more}
    )
