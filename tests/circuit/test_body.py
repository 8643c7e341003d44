from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat.circuit.body import flatten, unflatten
from quartz_eqsat.circuit.circuit import Branch, Fence, wires_of
from quartz_eqsat.circuit.gates import Gate

QUBITS, BITS = 4, 60

qubits = st.integers(0, QUBITS - 1)
measurements = st.builds(
    lambda qubit, bit: Fence("measure", (qubit,), (bit,)), qubits, st.integers(0, BITS - 1)
)
registers = st.sampled_from([range(BITS), range(30), range(20, BITS), range(0, BITS, 2), range(3)])
blocks = st.lists(measurements, max_size=1).map(tuple)
branches = st.builds(Branch, registers.map(tuple), st.just(1), blocks)


def ancestors(wire_lists):
    """For each operation, those that must come before it."""
    last, found = {}, []
    for place, wires in enumerate(wire_lists):
        parents = {last[wire] for wire in wires if wire in last}
        found.append(parents.union(*(found[parent] for parent in parents)))
        last |= dict.fromkeys(wires, place)
    return found


@given(st.lists(measurements | branches, max_size=30))
def test_stand_ins_keep_exactly_the_order_of_their_fences(operations):
    body, fences = flatten(operations, QUBITS, BITS)
    every = [(*own, *(QUBITS + bit for bit in bits)) for own, bits in map(wires_of, operations)]
    assert ancestors(gate.qubits for gate in body.gates) == ancestors(every)
    assert unflatten(body, fences) == tuple(operations)


def test_a_condition_on_a_wide_register_has_few_wires():
    register, operations = tuple(range(500)), []
    for bit in register:
        operations += [Fence("measure", (0,), (bit,)), Branch(register, bit, (Gate("x", (1,)),))]
    body, _ = flatten(operations, 2, len(register))
    assert max(len(gate.qubits) for gate in body.gates) <= 6
