from collections import defaultdict
from functools import cache
from itertools import permutations, product

import numpy as np
import pytest

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.gateset_file import load_gate_set, parse_gate_set
from quartz_eqsat.circuit.pattern import format_pattern, symbols_in
from quartz_eqsat.ecc import generate, rules_for
from quartz_eqsat.ecc.alphabet import Grammar, alphabet, default_num_params
from quartz_eqsat.ecc.generation import GenerationJob
from quartz_eqsat.ecc.repgen import repgen
from quartz_eqsat.errors import InputError
from tests.oracle import same_up_to_phase, unitary

NAM = load_gate_set("nam")


def paper_alphabet(gate_set, width=3):
    return alphabet(gate_set, width, Grammar(default_num_params(gate_set)))


def test_the_characteristic_is_the_papers():
    assert [len(paper_alphabet(NAM, width)) for width in (1, 2, 3, 4)] == [7, 16, 27, 40]


@pytest.mark.parametrize(
    ("name", "characteristic", "counts"),
    [
        ("nam", 27, [397, 4179, 36177]),
        ("rigetti", 30, [361, 3143, 22043, 134423]),
        ("ibm", 1362, [22918, 224281]),
    ],
)
def test_the_representatives_are_the_papers(name, characteristic, counts):
    gate_set = load_gate_set(name)
    letters = paper_alphabet(gate_set)
    assert len(letters) == characteristic
    assert repgen(letters, gate_set.gates, len(counts) + 1).representatives[2:] == counts


@pytest.mark.parametrize(
    ("name", "n", "papers"),
    [("nam", 2, 62), ("nam", 3, 196), ("nam", 4, 1304), ("rigetti", 3, 66), ("rigetti", 4, 224)],
)
def test_pruning_leaves_no_more_than_the_papers(name, n, papers):
    result = generate(GenerationJob(load_gate_set(name), ((n, 3),)))
    assert 0 < len(result.rules.transformations()) == result.report["transformations"] <= papers


def every_circuit(letters, max_gates):
    for length in range(max_gates + 1):
        for circuit in product(letters, repeat=length):
            names = [name for g in circuit for angle in g.params for name, _ in angle.symbols]
            if len(names) == len(set(names)):
                yield circuit


def renamings(rule):
    """Each way to place the rule on two qubits and two parameters."""
    for qubits, names in product(permutations(range(2)), permutations(["p0", "p1"])):
        params = dict(zip(["p0", "p1"], map(Angle.of_symbol, names), strict=True))
        yield tuple(
            tuple(
                Gate(
                    gate.name,
                    tuple(qubits[qubit] for qubit in gate.qubits),
                    tuple(angle.substitute(params) for angle in gate.params),
                )
                for gate in side
            )
            for side in (rule.lhs, rule.rhs)
        )


def components(circuits, rules):
    """Join circuits that differ by one rule, or by the order of two disjoint neighbours."""
    rewrites = defaultdict(list)
    for rule in rules:
        for lhs, rhs in renamings(rule):
            rewrites[lhs].append(rhs)
    parent = {circuit: circuit for circuit in circuits}

    def find(circuit):
        while parent[circuit] != circuit:
            circuit = parent[circuit]
        return circuit

    for circuit in circuits:
        for start in range(len(circuit)):
            for end in range(start + 1, len(circuit) + 1):
                part = circuit[start:end]
                swaps = len(part) == 2 and not set(part[0].qubits) & set(part[1].qubits)
                for replacement in rewrites[part] + [part[::-1]] * swaps:
                    other = circuit[:start] + replacement + circuit[end:]
                    if other in parent:
                        parent[find(other)] = find(circuit)
    return partition(circuits, find)


def partition(circuits, key):
    groups = defaultdict(set)
    for circuit in circuits:
        groups[key(circuit)].add(circuit)
    return set(map(frozenset, groups.values()))


def test_the_pruned_nam_3_2_set_connects_exactly_the_equivalent_circuits():
    circuits = list(every_circuit(paper_alphabet(NAM, 2), 3))
    matrix = cache(lambda gate: unitary([gate], 2))

    def up_to_phase(circuit):
        total = np.eye(4, dtype=complex)
        for gate in circuit:
            total = matrix(gate) @ total
        pivot = total.flat[np.argmax(np.abs(total) > 1e-6)]
        return (np.round(total * abs(pivot) / pivot, 8) + 0.0).tobytes()

    equivalent = partition(circuits, up_to_phase)
    rules = generate(GenerationJob(NAM, ((3, 2),))).rules.transformations()
    assert len(circuits) > 2 * len(equivalent) > 1000
    assert components(circuits, rules) == equivalent
    assert components(circuits, rules[2:]) != equivalent


def test_a_parameter_may_be_used_twice_when_asked():
    def stated(grammar):
        classes = generate(GenerationJob(NAM, ((2, 1),), grammar)).rules.classes
        return [list(map(format_pattern, patterns)) for patterns in classes]

    doubling = ["rz(2*p0) q0", "rz(p0) q0; rz(p0) q0"]
    assert doubling in stated(Grammar(1, max_uses=2))
    assert doubling not in stated(Grammar(1))


def test_a_finite_group_is_exhausted():
    cliffords = parse_gate_set({"format": 1, "name": "hs", "gates": {"h": {}, "s": {}}}, None)
    assert generate(GenerationJob(cliffords, ((40, 1),))).report["representatives"] == 24


def test_a_job_that_cannot_fit_is_refused_before_its_large_rounds():
    rounds = []
    with pytest.raises(InputError, match=r"estimated [\d,.]+ GB of memory, and 4.0 GB"):
        repgen(paper_alphabet(NAM), NAM.gates, 9, memory=4e9, progress=rounds.append)
    assert len(rounds) == 4


def test_quick_rules_hold_for_a_gate_whose_period_is_not_two_pi():
    gates = {"crz": {}, "x": {}}
    rules = rules_for(parse_gate_set({"format": 1, "name": "crz", "gates": gates}, None)).rules
    assert any(len(rule.rhs) == 1 and len(symbols_in(rule.rhs)) == 2 for rule in rules)
    assert all(rule.is_applicable() and same_up_to_phase(rule.lhs, rule.rhs, 3) for rule in rules)
