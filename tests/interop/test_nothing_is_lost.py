"""`transpile`, the stage and `--route` keep every rotation, however small, on faulty devices.

A program is compared as a channel: for each value of its bits, the density matrix that it makes of
one generic state. The simulator here takes nothing but gate matrices, and those from Qiskit.
"""

import json
from collections import defaultdict
from pathlib import Path

import numpy as np
from hypothesis import assume, given, note, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import BreakLoopOp, ContinueLoopOp, ForLoopOp
from qiskit.quantum_info import Operator
from qiskit.transpiler import TranspilerError, generate_preset_pass_manager

from quartz_eqsat import InputError
from quartz_eqsat.cli import main
from quartz_eqsat.interop.qiskit import transpile
from tests.interop.devices import BASES, GATES, assert_runs_on, devices
from tests.oracle import apply

WIDTH = 4
ECR_SET = Path(__file__).parents[2] / "examples" / "ecr.toml"
OTHER_BASES = ("r cz", "rx ry rxx", "rz sx iswap", "rz rx cz", "u ecr", "p sx cx")
SIMPLE = ["h", "t", "rz", "rx", "ry", "p", "cx", "cx", "cz", "cp", "crx", "swap"]

small = st.sampled_from([1e-6, -1e-6, 7e-6, 4e-5, -2e-4, 3e-3, 0.05])
angles = st.builds(float.__add__, small, st.sampled_from([0.0, 0.0, 0.0, 0.7, -0.7, np.pi / 2]))


@st.composite
def programs(draw, is_for_qiskit=True):
    """The command line gets only gates of the standard library, and branches on two qubits."""
    circuit = QuantumCircuit(WIDTH, 2)
    gates = [*SIMPLE, *["rzz", "rxx", "matrix", "matrix"] * is_for_qiskit]

    def add(name):
        gate = GATES[draw(st.sampled_from(["rzz", "rxx", "crx"])) if name == "matrix" else name]
        gate = gate.base_class(*(draw(angles) for _ in gate.params))
        qubits = draw(st.permutations(range(WIDTH)))[: gate.num_qubits]
        if name == "matrix":
            circuit.unitary(gate.to_matrix(), qubits)
        else:
            circuit.append(gate, qubits)

    kinds = [*gates, "ccx"]
    if draw(st.booleans()):
        kinds += ["measure", "measure", "reset", "if", "if", *["loop"] * is_for_qiskit]
    for kind in draw(st.lists(st.sampled_from(kinds), min_size=5, max_size=18)):
        bit = draw(st.integers(0, 1))
        if kind == "measure":
            circuit.measure(draw(st.integers(0, WIDTH - 1)), bit)
        elif kind == "if":
            with circuit.if_test((bit, draw(st.booleans()))):
                for _ in range(draw(st.integers(1, 3))):
                    add(draw(st.sampled_from(gates)))
        elif kind == "loop":
            with circuit.for_loop(range(2)):
                add(draw(st.sampled_from(gates)))
                if jump := draw(st.sampled_from([None, circuit.break_loop, circuit.continue_loop])):
                    with circuit.if_test((bit, draw(st.booleans()))):
                        jump()
                add(draw(st.sampled_from(gates)))
        else:
            add(kind)
    note(circuit.draw(fold=-1, cregbundle=False))
    return circuit


@st.composite
def targets(draw):
    target = draw(devices(WIDTH, (*BASES, *OTHER_BASES)))
    flow = {"for_loop": ForLoopOp, "break_loop": BreakLoopOp, "continue_loop": ContinueLoopOp}
    for name, kind in flow.items():
        target.add_instruction(kind, name=name)
    note(list(target))
    return target


def played(block, wires, cells, worlds):
    """A world is its bits, its state, and the jump that it is taking."""
    for item in block.data:
        on = [wires[block.find_bit(qubit).index] for qubit in item.qubits]
        into = [cells[block.find_bit(bit).index] for bit in item.clbits]
        condition = getattr(item.operation, "condition", None)
        test = condition and (cells[block.find_bit(condition[0]).index], condition[1])
        worlds = [
            after
            for world in worlds
            for after in ([world] if world[2] else step(item.operation, on, into, test, *world[:2]))
        ]
    return worlds


def step(operation, on, into, test, bits, state):
    worlds = [(bits, state, None)]
    match operation.name:
        case "if_else":
            for arm in operation.blocks[bits[test[0]] != test[1] :][:1]:
                worlds = played(arm, on, into, worlds)
        case "for_loop":
            for _ in operation.params[0]:
                worlds = played(operation.blocks[0], on, into, worlds)
                worlds = [(b, s, jump if jump == "break_loop" else None) for b, s, jump in worlds]
            worlds = [(b, s, None) for b, s, _ in worlds]
        case "break_loop" | "continue_loop":
            worlds = [(bits, state, operation.name)]
        case "measure" | "reset":
            worlds = []
            for seen in 0, 1:
                kraus = np.outer(np.eye(2)[seen if into else 0], np.eye(2)[seen])
                written = tuple(seen if k in into else bit for k, bit in enumerate(bits))
                worlds.append((written, apply(state, kraus, on), None))
        case "barrier":
            pass
        case _:
            worlds = [(bits, apply(state, Operator(operation).data, on), None)]
    return [world for world in worlds if world[1].any()]


def channel(circuit, initial=None, final=None):
    size, layout = circuit.num_qubits, circuit.layout
    initial = initial or (layout.initial_index_layout(True) if layout else range(size))
    final = final or (layout.final_index_layout() if layout else range(size))
    generic = np.random.default_rng(0).normal(size=(2 ** len(initial), 2)) @ [1, 1j]
    state = np.outer(generic / np.linalg.norm(generic), np.eye(2 ** (size - len(initial)))[0])
    state = np.moveaxis(state.reshape([2] * size), range(len(initial)), initial)
    densities, bits = defaultdict(float), range(circuit.num_clbits)
    for values, end, _ in played(circuit, range(size), bits, [((0,) * len(bits), state, None)]):
        rows = np.moveaxis(end, final, range(len(final))).reshape(2 ** len(final), -1)
        densities[values] += rows @ rows.conj().T
    return densities


def assert_same_channel(expected, actual):
    assert max(np.abs(expected[k] - actual[k]).max() for k in {*expected, *actual}) < 1e-10


@settings(max_examples=settings().max_examples // 2)
@given(programs(), targets(), st.sampled_from(["2q", "depth", "gates", "error"]), st.integers(0, 9))
def test_transpile(circuit, target, cost, seed):
    try:
        compiled = transpile(circuit, target, cost=cost, seed=seed, timeout=0.2, jobs=1)
    except InputError as error:
        # Qiskit has no rule that turns an iswap round.
        assert "has a break or a continue" in str(error) or "iswap would be" in str(error)
        return
    assert_runs_on(compiled, target)
    assert_same_channel(channel(circuit), channel(compiled))


@settings(max_examples=settings().max_examples // 4)
@given(programs(), targets(), st.sampled_from([0, 1, 2, 2, 3]))
def test_the_stage_adds_no_loss_to_that_of_the_earlier_stages(circuit, target, level):
    options = {"target": target, "seed_transpiler": 1, "optimization_method": "quartz_eqsat"}
    whole, earlier = (generate_preset_pass_manager(level, **options) for _ in range(2))
    earlier.optimization = None
    try:
        given_to_the_stage = earlier.run(circuit)
    except TranspilerError:  # Qiskit chose a qubit that lacks a gate.
        assume(False)
    assert_same_channel(channel(given_to_the_stage), channel(whole.run(circuit)))


@settings(max_examples=settings().max_examples // 10)
@given(programs(False), targets(), st.sampled_from(["nam", "ibm-heron", str(ECR_SET)]))
def test_route(tmp_path, monkeypatch, circuit, target, gate_set):
    monkeypatch.chdir(tmp_path)
    name = next(name for name in target if name in GATES and GATES[name].num_qubits == 2)
    pairs = [pair for pair, properties in target[name].items() if properties.error < 1]
    (tmp_path / "map.json").write_text(json.dumps(pairs))
    (tmp_path / "in.qasm").write_text(qasm3.dumps(circuit, disable_constants=True))
    flags = "-o out.qasm --route --coupling-map map.json --report report.json --sweeps 1 --jobs 1"
    assert main(["optimize", "in.qasm", *flags.split(), "--gate-set", gate_set]) == 0
    report = json.loads((tmp_path / "report.json").read_text())
    routed = channel(
        qasm3.load(tmp_path / "out.qasm"), report["initial_layout"], report["final_layout"]
    )
    assert_same_channel(channel(circuit), routed)
