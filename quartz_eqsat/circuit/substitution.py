"""Replacing each gate of a body by a fixed word."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from itertools import chain

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.gateset import Translation
from quartz_eqsat.circuit.packed import LONG, compact, packed, spread, tally
from quartz_eqsat.circuit.phase import total_phase

# Given a gate on qubits 0, 1, ...: its word on the same qubits, or None to keep it.
Speller = Callable[[Gate], Translation | None]


def substitute(body: Body, spell: Speller, keep: Callable[[Gate], bool] | None = None) -> Body:
    """`spell` is asked once for each name and angles. Gates that `keep` accepts stay."""
    spell, gates = cache(spell), compact(body.gates)
    placed: dict[Gate, Sequence[Gate]] = {}
    phases, changed = Counter([body.phase]), False
    for gate, count in (counts := tally(gates)).items():
        name, qubits, params = gate
        word = None if keep and keep(gate) else spell(Gate(name, (*range(len(qubits)),), params))
        if word is None:
            placed[gate] = (gate,)
            continue
        changed = True
        placed[gate] = [
            Gate(part.name, tuple([qubits[q] for q in part.qubits]), part.params)
            for part in word.gates
        ]
        if word.phase:
            phases[word.phase] += count
    if not changed:
        return body
    if sum(len(placed[gate]) * count for gate, count in counts.items()) >= LONG:
        gates = packed(gates)
        gates = spread(gates, [placed[gate] for gate in gates.table])
    else:
        gates = list(chain.from_iterable(map(placed.__getitem__, gates)))
    return Body(gates, body.num_wires, total_phase(phases))
