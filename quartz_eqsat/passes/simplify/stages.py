"""The three entry points, and the order in which they try rewritings."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from random import Random

from quartz_eqsat.check.simulate import phase_between
from quartz_eqsat.circuit.angle import HALF_PI, ZERO
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.phase import total_phase
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import InputError
from quartz_eqsat.passes.simplify.goal import Goal
from quartz_eqsat.passes.simplify.rewire import rewire
from quartz_eqsat.synthesis.translate import translate
from quartz_eqsat.synthesis.zz.blocks import resynthesize_blocks
from quartz_eqsat.synthesis.zz.circuit import ZzCircuit, zz_circuit_of
from quartz_eqsat.synthesis.zz.fuse import fuse
from quartz_eqsat.synthesis.zz.gauge import Effort, Written, write
from quartz_eqsat.synthesis.zz.placement import place_rotations
from quartz_eqsat.synthesis.zz.tables import GateTables
from quartz_eqsat.transforms.pauli_merge import merge_pauli_rotations

Rewriter = Callable[[Sequence[Gate], GateTables, Deadline], Iterator[Written | None]]

_CHUNK = 8000  # Gates. It bounds the memory, and the time between looks at the deadline.
_MOST_ROUNDS = 6
_MOST_SWEEPS = 2
_REVERSED_SHARE = 0.05
_SHORT = 300
_LONGEST_REWIRED = 5000
_WIDEST_SIMULATED = 6
_LONGEST_SIMULATED = 2000


def simplify(body: Body, goal: Goal, deadline: Deadline) -> Body:
    """A body on {h, x, rz, cx} that costs no more than this one, which is on those gates too."""
    if deadline.expired():
        return body
    merged = merge_pauli_rotations(body, deadline)
    result = _cheaper(body, _improved(merged, (_in_nam,), goal.nam, goal, deadline), goal)
    # Rewiring is slow, so it waits for a sign that the circuit has not been optimized already.
    if len(result.gates) <= _LONGEST_REWIRED and (result is not body or _has_spare_cx(body.gates)):
        return _rewired(result, goal, deadline)
    return result


def _has_spare_cx(gates: Sequence[Gate]) -> bool:
    """Whether many cx follow their own reverse, as in a swap, or a short circuit is mostly cx."""
    last: dict[int, tuple[int, ...]] = {}
    pairs = [gate.qubits for gate in gates if gate.name == "cx"]
    reversals = 0
    for control, target in pairs:
        reversals += last.get(control) == last.get(target) == (target, control)
        last[control] = last[target] = control, target
    return reversals > _REVERSED_SHARE * len(pairs) or len(gates) < min(2 * len(pairs), _SHORT)


def _rewired(body: Body, goal: Goal, deadline: Deadline) -> Body:
    """Fewer cx can still cost more in the target, for one by breaking up an rxx."""
    rng, result = Random(len(body.gates)), body
    for _ in range(_MOST_SWEEPS):
        rewired = _cheaper(result, rewire(result, goal, rng, deadline, patience=2), goal)
        if rewired is result:
            break
        result = _cheaper(rewired, _improved(rewired, (_in_nam,), goal.nam, goal, deadline), goal)
    if result is not body and goal.target is not goal.nam and goal.target.links.one_way:
        old, new = (
            write(_shortened(circuit, goal.target, deadline), goal.target, Effort.FULL, deadline)
            for circuit in (zz_circuit_of(each.gates, goal.target) for each in (body, result))
        )
        if old and new and goal.cost.score(old[0]) < goal.cost.score(new[0]):
            return body
    return result


def retarget(body: Body, goal: Goal, deadline: Deadline) -> Body:
    """A body on {h, x, rz, cx} in the goal's gates. What time does not reach is only translated.

    Raises `InputError` if the set cannot express one of its gates.
    """
    if deadline.expired() or not goal.target.links.one_way:  # No gate is a cx up to local gates.
        return polish(_joined(body, [_translated(body.gates, body, goal)]), goal, deadline)
    chunks = _chunks(body.gates)
    plain = [_translated(chunk, body, goal) for chunk in chunks]
    return _joined(body, _best(chunks, plain, (_quickly, _from_nam), goal.target, goal, deadline))


def polish(body: Body, goal: Goal, deadline: Deadline) -> Body:
    """A body in the goal's gates that costs no more than this one, which is in them too."""
    if deadline.expired():
        return body
    result = _improved(body, (_quickly, _thoroughly), goal.target, goal, deadline)
    return _cheaper(body, result, goal)


def _cheaper(old: Body, new: Body, goal: Goal) -> Body:
    return new if goal.cost.score(new.gates) < goal.cost.score(old.gates) else old


def _chunks(gates: Sequence[Gate]) -> list[Sequence[Gate]]:
    """The gates in pieces, reordered so that the cuts seldom split a one-qubit run."""
    if len(gates) <= _CHUNK:
        return [gates]
    pieces: list[list[Gate]] = [[]]
    runs: defaultdict[int, list[Gate]] = defaultdict(list)
    for gate in gates:
        if len(gate.qubits) == 1:
            runs[gate.qubits[0]].append(gate)
            continue
        if len(pieces[-1]) >= _CHUNK:
            pieces.append([])
        for qubit in gate.qubits:
            pieces[-1] += runs.pop(qubit, ())
        pieces[-1].append(gate)
    pieces[-1] += itertools.chain.from_iterable(runs.values())
    most = 2 * _CHUNK
    return [piece[start : start + most] for piece in pieces for start in range(0, len(piece), most)]


def _improved(
    body: Body, rewriters: Sequence[Rewriter], tables: GateTables, goal: Goal, deadline: Deadline
) -> Body:
    if deadline.expired():
        return body
    chunks = _chunks(body.gates)
    unchanged = [(chunk, ZERO) for chunk in chunks]
    return _joined(body, _best(chunks, unchanged, rewriters, tables, goal, deadline))


def _best(
    chunks: Sequence[Sequence[Gate]],
    fallbacks: Sequence[Written],
    rewriters: Sequence[Rewriter],
    tables: GateTables,
    goal: Goal,
    deadline: Deadline,
) -> list[Written]:
    """Each chunk's cheapest rewriting. Every chunk gets one rewriter before any gets the next."""
    best = list(fallbacks)
    for rewriter, (number, chunk) in itertools.product(rewriters, enumerate(chunks)):
        if deadline.expired():
            break
        options = [best[number], *filter(None, rewriter(chunk, tables, deadline))]
        winner = min(options, key=lambda option: goal.cost.score(option[0]))
        if winner is not best[number] and not (goal.check and _refuted(chunk, winner[0], tables)):
            best[number] = winner
    return best


def _joined(body: Body, chunks: Sequence[Written]) -> Body:
    phase = total_phase([body.phase, *(phase for _, phase in chunks)])
    return Body([gate for gates, _ in chunks for gate in gates], body.num_wires, phase)


def _refuted(before: Sequence[Gate], after: Sequence[Gate], tables: GateTables) -> bool:
    """Simulate a small chunk whole. Each numerical step has been checked on its own already."""
    return (
        len(before) <= _LONGEST_SIMULATED
        and len({wire for gate in before for wire in gate.qubits}) <= _WIDEST_SIMULATED
        and all(gate.name in tables.types for gate in before)
        and phase_between(before, after, tables.types) is None
    )


def _translated(gates: Sequence[Gate], body: Body, goal: Goal) -> Written:
    if goal.coupling is not None:
        gates = [part for gate in gates for part in _oriented(gate, goal)]
    result = translate(Body(gates, body.num_wires), goal.gate_set)
    return result.gates, result.phase


def _oriented(gate: Gate, goal: Goal) -> list[Gate]:
    """The gate, or a cx turned round by Hadamards if its translation needs that to fit."""
    if gate.name != "cx":
        return [gate]
    word = None if gate in goal.gate_set else goal.gate_set.translations.get("cx")
    used = {part.qubits for part in word.gates if len(part.qubits) == 2} if word else {(0, 1)}
    for qubits in gate.qubits, gate.qubits[::-1]:
        if all(goal.target.allows(qubits[a], qubits[b]) for a, b in used):
            hadamards = [Gate("h", (qubit,)) for qubit in qubits if qubits != gate.qubits]
            return [*hadamards, Gate("cx", qubits), *hadamards]
    if goal.target.allows(*gate.qubits):
        raise InputError(
            f"the translation of cx in {goal.gate_set.name} uses a pair of qubits in both "
            "directions, which the coupling does not allow"
        )
    return [gate]


def _quickly(
    gates: Sequence[Gate], tables: GateTables, deadline: Deadline
) -> Iterator[Written | None]:
    yield write(zz_circuit_of(gates, tables), tables, Effort.NONE, deadline)


def _in_nam(
    gates: Sequence[Gate], tables: GateTables, deadline: Deadline
) -> Iterator[Written | None]:
    """On Clifford+T, search only if there is a sign of slack: the rules do better there."""
    circuit = zz_circuit_of(gates, tables)
    if not _is_clifford_t(gates):
        yield write(circuit, tables, Effort.FULL, deadline)
    elif (quick := write(circuit, tables, Effort.NONE, deadline)) and len(quick[0]) < len(gates):
        yield quick
        yield write(circuit, tables, Effort.FULL, deadline)
    yield from _restructured(gates, circuit, tables, deadline)


def _from_nam(
    gates: Sequence[Gate], tables: GateTables, deadline: Deadline
) -> Iterator[Written | None]:
    yield from _thoroughly(gates, tables, deadline)
    if tables.words.has_turns and not deadline.expired():
        yield write(
            zz_circuit_of(place_rotations(gates, tables), tables), tables, Effort.FULL, deadline
        )


def _thoroughly(
    gates: Sequence[Gate], tables: GateTables, deadline: Deadline
) -> Iterator[Written | None]:
    circuit = zz_circuit_of(gates, tables)
    yield write(circuit, tables, Effort.FULL, deadline)
    yield from _restructured(gates, circuit, tables, deadline)


def _is_clifford_t(gates: Sequence[Gate]) -> bool:
    return all(angle.is_multiple_of_pi_over(4) for gate in gates for angle in gate.params)


def _restructured(
    gates: Sequence[Gate], circuit: ZzCircuit, tables: GateTables, deadline: Deadline
) -> Iterator[Written | None]:
    shorter = _shortened(circuit, tables, deadline)
    saves = _entanglers(shorter, tables) < _entanglers(circuit, tables)
    if saves or (shorter is not circuit and not _is_clifford_t(gates)):
        yield from _searched(shorter, tables, deadline)


def _shortened(circuit: ZzCircuit, tables: GateTables, deadline: Deadline) -> ZzCircuit:
    if not tables.links.one_way or deadline.expired():
        return circuit
    fused = fuse(circuit, tables, deadline)
    shorter = resynthesize_blocks(fused, tables, deadline)
    return fused if shorter is fused else fuse(shorter, tables, deadline)


def _searched(
    circuit: ZzCircuit, tables: GateTables, deadline: Deadline
) -> Iterator[Written | None]:
    """Write the circuit, and go on from the result for as long as entanglers disappear.

    A rotation that takes two entanglers is first placed whole, and then each on its own.
    """
    for _ in range(_MOST_ROUNDS):
        yield (written := write(circuit, tables, Effort.FULL, deadline))
        if not written or deadline.expired():
            return
        expanded = zz_circuit_of(written[0], tables, written[1])
        if len(expanded.nodes) > len(circuit.nodes):
            yield write(expanded, tables, Effort.FULL, deadline)
        shorter = _shortened(expanded, tables, deadline)
        if _entanglers(shorter, tables) >= _entanglers(circuit, tables):
            return
        circuit = shorter


def _entanglers(circuit: ZzCircuit, tables: GateTables) -> int:
    weight = 1 if tables.links.has_free_angle else 2
    angles = [node.angle for node in circuit.nodes if node.angle is not None]
    return sum(1 if angle == HALF_PI else weight for angle in angles)
