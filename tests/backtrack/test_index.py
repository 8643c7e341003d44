from itertools import combinations, permutations
from random import Random

from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat.backtrack.dag import Dag, is_convex
from quartz_eqsat.backtrack.index import PatternIndex
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.ruleset.rules import Rule
from tests.strategies import bodies

NAMES = ("h", "cx", "cx", "ccz")


def wire_view(gates):
    """What determines a circuit, whatever order its gates are listed in."""
    wires = {q for gate in gates for q in gate.qubits}
    return {wire: [gate for gate in gates if wire in gate.qubits] for wire in wires}


def connected(gates):
    reached = set(gates[0].qubits)
    for gate in list(gates) * len(gates):
        if reached.intersection(gate.qubits):
            reached.update(gate.qubits)
    return reached == set(wire_view(gates))


def convex(gates, chosen):
    inside, outside = set(), set()  # Wires after a chosen gate; those that left the chosen gates.
    for index, gate in enumerate(gates):
        if index in chosen:
            if outside.intersection(gate.qubits):
                return False
            inside.update(gate.qubits)
        elif (inside | outside).intersection(gate.qubits):
            outside.update(gate.qubits)
    return True


def same_up_to_renaming(pattern, gates):
    qubits, target = sorted(wire_view(pattern)), wire_view(gates)
    return len(qubits) == len(target) and any(
        wire_view([Gate(n, tuple(to[qubits.index(q)] for q in at)) for n, at, _ in pattern])
        == target
        for to in permutations(target)
    )


@given(bodies(NAMES, max_gates=9, fences=False), st.integers(1, 4), st.integers())
def test_finds_exactly_the_convex_matches_that_brute_force_finds(body, size, seed):
    dag = Dag(body.gates)
    nodes, gates = dag.nodes(), dag.gates()
    subsets = [c for c in combinations(range(len(gates)), size) if connected([gates[i] for i in c])]
    for source in Random(seed).sample(subsets, min(4, len(subsets))):
        pattern = tuple(gates[i] for i in source)
        index = PatternIndex()
        index.add(Rule(pattern, ()))
        order = Random(seed).sample(nodes, len(nodes))
        matches = index.matches_through(order, int(nodes[0].stamp) + 1)
        found = {tuple(sorted(map(nodes.index, m.nodes))) for m in matches if is_convex(m.nodes)}
        assert found == {
            chosen
            for chosen in subsets
            if convex(gates, chosen) and same_up_to_renaming(pattern, [gates[i] for i in chosen])
        }


def test_the_key_ignores_the_order_of_listing_but_not_the_order_on_a_wire():
    h0, h1, cx = Gate("h", (0,)), Gate("h", (1,)), Gate("cx", (0, 1))
    assert Dag([h0, h1, cx]).key == Dag([h1, h0, cx]).key != Dag([h0, cx, h1]).key
