"""Replacing each gate of a body by a fixed word."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import chain

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import FENCE, Body
from quartz_eqsat.circuit.columns import by_kind, columns_of
from quartz_eqsat.circuit.gates import Gate, make_gate
from quartz_eqsat.circuit.gateset import Translation
from quartz_eqsat.circuit.packed import Packed, compact, counted, spread
from quartz_eqsat.circuit.phase import total_phase

# Given a gate on qubits 0, 1, ...: its word on the same qubits, or None to keep it.
Speller = Callable[[Gate], Translation | None]


def substitute(body: Body, spell: Speller, keep: Callable[[Gate], bool] | None = None) -> Body:
    """`spell` is asked once for each name and angles. Fences and what `keep` accepts stay."""

    @cache
    def spelt(name: str, width: int, params: tuple[Angle, ...]) -> Translation | None:
        return spell(Gate(name, tuple(range(width)), params))

    def word_of(gate: Gate) -> Translation | None:
        if gate.name.startswith(FENCE) or (keep and keep(gate)):
            return None
        return spelt(gate.name, len(gate.qubits), gate.params)

    gates = compact(body.gates)
    if isinstance(gates, Packed) and keep is None:  # A run lowers one list in several ways alike.
        kinds, kind, _, _ = columns_of(gates)
        words, counts = list(map(word_of, kinds)), [count for _, count in by_kind(gates)]
    else:
        table, counts = counted(gates)
        words, kind = list(map(word_of, table)), None
    if all(word is None for word in words):
        return body
    phases = Counter([body.phase])
    for word, count in zip(words, counts, strict=True):
        if word is not None and word.phase:
            phases[word.phase] += count
    if not isinstance(gates, Packed):
        placed = dict(zip(table, map(_placed, table, words), strict=True))
        gates = compact(list(chain.from_iterable(map(placed.__getitem__, gates))))
    elif kind is None:
        gates = spread(gates, map(_placed, table, words))
    else:
        each = map(_placed, gates.table, map(words.__getitem__, kind.tolist()))
        gates = gates.derived(tuple(words), partial(spread, gates, each))
    return Body(gates, body.num_wires, total_phase(phases))


def _placed(gate: Gate, word: Translation | None) -> Sequence[Gate]:
    if word is None:
        return (gate,)
    qubits, moved = gate.qubits, dict[tuple[int, ...], tuple[int, ...]]()
    for _, own, _ in word.gates:
        if own not in moved:
            moved[own] = tuple([qubits[q] for q in own])
    return [make_gate((name, moved[own], params)) for name, own, params in word.gates]
