"""A packed list must give the answers that the plain one does."""

import pickle
from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from quartz_eqsat import dumps
from quartz_eqsat.circuit import longest_path  # noqa: F401  (Once loaded, it is used.)
from quartz_eqsat.circuit.body import Body, flatten, unflatten
from quartz_eqsat.circuit.circuit import Circuit
from quartz_eqsat.circuit.counts import Counts, gate_counts
from quartz_eqsat.circuit.lower import expand_toffolis, lower
from quartz_eqsat.circuit.packed import counted, packed
from quartz_eqsat.circuit.wires import compacted
from quartz_eqsat.problem.cost import COST_KINDS, Cost
from tests import programs
from tests.strategies import bodies

mixed = bodies(("ccx", "swap", "u3", "rz", "cx", "h"), max_wires=6).filter(lambda body: body.gates)


@given(mixed)
def test_packing_keeps_the_gates_and_counts_them(body):
    gates = packed([*body.gates, *map(type(body.gates[0])._make, body.gates)])
    assert gates == (*body.gates, *body.gates) == pickle.loads(pickle.dumps(gates))
    assert dict(zip(*counted(gates), strict=True)) == Counter(body.gates * 2)


@given(mixed, st.sampled_from(COST_KINDS))
def test_lowering_and_costs_agree(body, kind):
    dense = Body(packed(body.gates), body.num_wires, body.phase)
    plain, fast = (expand_toffolis(lower(each)) for each in (body, dense))
    assert (list(fast.gates), fast.phase) == (list(plain.gates), plain.phase)
    assert Cost(kind).score(fast.gates) == Cost(kind).score(plain.gates)
    assert [*map(list, compacted(fast.gates))] == [*map(list, compacted(plain.gates))]


@given(programs.operations(2, 12).filter(bool))
def test_programs_agree(steps):
    plain = programs.program([*steps, *steps])
    fast = Circuit(plain.qubit_registers, packed(plain.operations), plain.bit_registers)
    plain = Circuit(plain.qubit_registers, plain.operations, plain.bit_registers)
    assert Counts.of(fast) == Counts.of(plain)
    assert gate_counts(fast.operations) == gate_counts(plain.operations)
    assert dumps(fast, "qasm3") == dumps(plain, "qasm3")
    body, fences = flatten(fast.operations, fast.num_qubits, fast.num_bits)
    assert unflatten(body, fences) == plain.operations
