"""The alphabet: every gate, with its qubits and angle expressions, that RepGen may append."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, permutations

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate, GateType
from quartz_eqsat.circuit.gateset import GateSet
from quartz_eqsat.errors import InputError

MAX_PARAMS = 8
MAX_LETTERS = 50_000  # A letter is stored as one character, and this stays below the surrogates.


@dataclass(frozen=True)
class Grammar:
    """The angle expressions. The defaults are the paper's: `p_i`, `2 p_i` and `p_i + p_j`.

    `negation` adds `-p_i`. A circuit mentions each parameter at most `max_uses` times.
    """

    num_params: int = 2
    doubles: bool = True
    negation: bool = False
    constants: tuple[Angle, ...] = ()
    max_uses: int = 1

    def expressions(self) -> list[Angle]:
        params = [Angle.of_symbol(f"p{index}") for index in range(self.num_params)]
        return [
            *params,
            *(-p for p in params if self.negation),
            *(p * 2 for p in params if self.doubles),
            *(p + q for p, q in combinations(params, 2)),
            *dict.fromkeys(self.constants),
        ]


def default_num_params(gate_set: GateSet) -> int:
    """One more than any gate takes, so that it can absorb an angle. IBM gets the paper's 4."""
    free = [k.num_params for k in gate_set.gates.values() if k.name not in gate_set.fixed_angles]
    return min(MAX_PARAMS, 1 + max(free)) if any(free) else 0


def alphabet(gate_set: GateSet, num_qubits: int, grammar: Grammar) -> list[Gate]:
    """The letters in their order. Their number is the paper's characteristic."""
    letters: list[Gate] = []
    for kind in gate_set.gates.values():
        if kind.num_qubits > num_qubits:
            continue
        for params in gate_set.fixed_angles.get(kind.name) or _arguments(kind, grammar):
            if len(letters) + math.perm(num_qubits, kind.num_qubits) > MAX_LETTERS:
                raise InputError(
                    f"there are over {MAX_LETTERS:,} gates to choose from at each step, so two "
                    "steps would take hundreds of GB of memory: use fewer qubits or angles"
                )
            for qubits in permutations(range(num_qubits), kind.num_qubits):
                letters.append(Gate(kind.name, qubits, params))
    rank = {name: index for index, name in enumerate(gate_set.gates)}
    return sorted(letters, key=lambda gate: (rank[gate.name], gate.qubits))


def parameter_uses(angles: tuple[Angle, ...]) -> Counter[int]:
    """How many of the angles mention each parameter, by its index."""
    return Counter(int(name[1:]) for angle in angles for name, _ in angle.symbols)


def _arguments(
    kind: GateType, grammar: Grammar, chosen: tuple[Angle, ...] = ()
) -> Iterator[tuple[Angle, ...]]:
    if max(parameter_uses(chosen).values(), default=0) > grammar.max_uses:
        return
    if len(chosen) == kind.num_params:
        yield chosen
        return
    for angle in grammar.expressions():
        yield from _arguments(kind, grammar, (*chosen, angle))
