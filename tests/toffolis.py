"""Toffoli networks for the tests."""

import numpy as np
from hypothesis import strategies as st

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from tests.oracle import apply, matrix, radians
from tests.strategies import angles, bodies


def toffoli(a, b, target):
    return [Gate("h", (target,)), Gate("ccz", (a, b, target)), Gate("h", (target,))]


def ladder(controls):
    """An x with this many controls, from Toffolis onto ancillas that are uncomputed."""
    steps = [toffoli(0, 1, controls)]
    steps += [toffoli(i + 1, controls + i - 1, controls + i) for i in range(1, controls - 1)]
    return Body([gate for step in steps + steps[-2::-1] for gate in step], 2 * controls - 1)


def multiplier(n):
    """c += a * b modulo x^n + x + 1, by the schoolbook method (c is scrambled linearly first)."""
    gates = []
    for high in (True, False):
        for i in range(n):
            for j in range(n):
                if (i + j >= n) == high:
                    gates += toffoli(i, n + j, 2 * n + (i + j) % n)
        if high:
            gates += [Gate("cx", (2 * n + k, 2 * n + k + 1)) for k in reversed(range(n - 1))]
    return Body(gates, 3 * n)


def assert_same_on_a_state(before, after):
    """For bodies too wide for a matrix: the same image of a random state, global phase included."""
    start = np.random.default_rng(0).normal(size=[2] * before.num_wires)
    images = []
    for body in (before, after):
        state = start * np.exp(1j * radians(body.phase))
        for gate in body.gates:
            state = apply(state, matrix(gate), gate.qubits)
        images.append(state)
    assert np.abs(images[0] - images[1]).max() < 1e-9


@st.composite
def _networks(draw):
    """Random gates with ccz and ccx among them; often a part is mirrored, so that pairs meet."""
    names = ("h", "x", "rz", "cx", "cx", "ccz", "ccx", "ccx")
    body = draw(bodies(names, max_wires=5, max_gates=14))
    gates = [new for g in body.gates for new in (toffoli(*g.qubits) if g.name == "ccx" else [g])]
    gates += gates[: draw(st.integers(0, len(gates)))][::-1]
    return Body(gates, body.num_wires, body.phase)


networks = _networks()


@st.composite
def _shared_controls(draw):
    """Toffolis and ccz that mostly have wires 0 and 1 as controls, with x and cx between them."""
    gates = []
    for _ in range(draw(st.integers(2, 12))):
        a, b, c = draw(st.permutations(range(5)))[:3]
        target = draw(st.integers(2, 4))
        pieces = [toffoli(0, 1, target)] * 3 + [[Gate("cx", (a, b))]] * 3
        pieces += [[Gate("ccz", (1, 0, target))], toffoli(a, b, c), [Gate("x", (a,))]]
        gates += draw(st.sampled_from([*pieces, [Gate(f"#{len(gates)}", (a,))]]))
    return Body(gates, 5)


shared_controls = _shared_controls()


def borrowing_ladder(controls):
    """An x with this many controls, through ancillas in any state (Barenco et al., lemma 7.2)."""
    rungs = [toffoli(i + 1, controls + i - 1, controls + i) for i in range(1, controls - 1)]
    steps = 2 * [*rungs[::-1], toffoli(0, 1, controls), *rungs[:-1]]
    return Body([gate for step in steps for gate in step], 2 * controls - 1)


@st.composite
def _undone(draw):
    """Nested computations and uncomputations, with gates between them that read the values."""

    def piece():
        a, b, c = draw(st.permutations(range(5)))[:3]
        others = [Gate("cx", (a, b)), Gate("x", (a,)), Gate("ccz", (a, b, c)), Gate("h", (a,))]
        others += [Gate("rz", (a,), (draw(angles),))]
        return draw(st.sampled_from([toffoli(a, b, c)] * 7 + [[gate] for gate in others]))

    gates = []
    for _ in range(draw(st.integers(1, 3))):
        around = piece()
        gates = [*around, *gates, *piece(), *gates[::-1], *around]
    return Body(gates, 5)


undone = _undone()
