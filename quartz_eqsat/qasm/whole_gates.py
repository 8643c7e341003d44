"""Which of a file's own gates stay whole, so that a gate set that has them can count them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.circuit import Declaration, Operation
from quartz_eqsat.circuit.counts import gates_in
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate

# Gates that devices run natively and that no include provides.
NATIVE = frozenset({"ecr", "iswap", "rzx", "gpi", "gpi2", "ms", "prx", "u1q"})
MOST_GATES = 32
_FINEST_FACTOR = 1024


def symbols(count: int) -> tuple[Angle, ...]:
    return tuple(Angle.of_symbol(f"p{index}") for index in range(count))


def declaration(
    name: str, num_qubits: int, num_params: int, body: Sequence[Operation], phase: Angle
) -> Declaration | None:
    """The gate whose `body` is at `symbols`, if calling it is exactly the same as expanding it.

    A gate on two qubits must join them, first to second, since routing goes by its operands.
    """
    gates = tuple(op for op in body if isinstance(op, Gate) and op.name in STANDARD_GATES)
    terms = [term for a in (phase, *(a for g in gates for a in g.params)) for term in a.symbols]
    own = {str(symbol) for symbol in symbols(num_params)}
    if (
        name not in STANDARD_GATES
        and 0 < len(gates) == len(body) <= MOST_GATES
        and (num_qubits == 1 or (num_qubits == 2 and any(g.qubits == (0, 1) for g in gates)))
        and all(symbol in own and factor * _FINEST_FACTOR % 1 == 0 for symbol, factor in terms)
    ):
        return Declaration(name, num_qubits, num_params, gates, phase)
    return None


def in_use(
    declarations: Iterable[Declaration], operations: Sequence[Operation]
) -> tuple[Declaration, ...]:
    candidates = list(declarations)
    used = {gate.name for gate in gates_in(operations)} if candidates else ()
    return tuple(gate for gate in candidates if gate.name in used)
