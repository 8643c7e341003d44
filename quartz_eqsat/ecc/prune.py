"""Pruning: drop the transformations that others imply. Each step keeps the set complete.

Classes are lists of words, as RepGen gives them, so renaming qubits and parameters is
`str.translate` with a table from letter to letter.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import permutations

from quartz_eqsat.algebra.gf2 import ones
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.pattern import width_of
from quartz_eqsat.ecc.alphabet import MAX_LETTERS, parameter_uses
from quartz_eqsat.ruleset.rules import Pattern

Classes = list[list[str]]
Table = dict[int, int]

_SEPARATOR = chr(MAX_LETTERS)


class Letters:
    """An alphabet, with the tables that rename its letters."""

    def __init__(self, gates: Sequence[Gate]) -> None:
        self.gates = gates
        self.wires = {chr(i): _mask(gate.qubits) for i, gate in enumerate(gates)}
        self._params = {chr(i): _mask(parameter_uses(gate.params)) for i, gate in enumerate(gates)}
        self._index = {gate: index for index, gate in enumerate(gates)}
        self._tables: dict[tuple[int, int, bool], list[Table]] = {}
        self._angles: dict[tuple[int, ...], Callable[[Angle], Angle]] = {}
        self._projections = [
            {i: None for i, gate in enumerate(gates) if wire not in gate.qubits}
            for wire in range(width_of(gates))
        ]

    def pattern(self, word: str) -> Pattern:
        return tuple([self.gates[ord(letter)] for letter in word])

    def dag(self, word: str) -> str:
        """The letters on each wire. Words agree in this if only disjoint gates have moved."""
        return _SEPARATOR.join([word.translate(table) for table in self._projections])

    def renamings(self, words: Iterable[str], permute_qubits: bool = False) -> list[Table]:
        """Each way to number the words' parameters and qubits from 0. The first keeps the order."""
        wires = params = 0
        for letter in set("".join(words)):
            wires |= self.wires[letter]
            params |= self._params[letter]
        key = (wires, params, permute_qubits)
        if key not in self._tables:
            qubits = tuple(ones(wires))
            self._tables[key] = [
                self._table(qubit_order, param_order)
                for qubit_order in (permutations(qubits) if permute_qubits else [qubits])
                for param_order in permutations(ones(params))
            ]
        return self._tables[key]

    def _table(self, qubits: Sequence[int], params: tuple[int, ...]) -> Table:
        if params not in self._angles:
            names = {f"p{old}": Angle.of_symbol(f"p{new}") for new, old in enumerate(params)}
            self._angles[params] = cache(lambda angle: angle.substitute(names))
        new_angle, other_wires, other_params = self._angles[params], ~_mask(qubits), ~_mask(params)
        return {
            index: self._index[
                Gate(name, tuple(map(qubits.index, operands)), tuple(map(new_angle, angles)))
            ]
            for index, (name, operands, angles) in enumerate(self.gates)
            if not (self.wires[chr(index)] & other_wires or self._params[chr(index)] & other_params)
        }


def count_transformations(classes: Iterable[Sequence[object]]) -> int:
    """Each circuit goes to and from its representative."""
    return sum(2 * (len(words) - 1) for words in classes)


def simplify(classes: Classes, letters: Letters) -> Classes:
    """Drop unused qubits and parameters, and keep one class of those that differ in their names."""
    kept: Classes = []
    seen: set[str] = set()
    for words in classes:
        tables = letters.renamings(words)
        text = _SEPARATOR.join(words)
        renamed = [text.translate(table).split(_SEPARATOR) for table in tables]
        key = min(_SEPARATOR.join(sorted(version)) for version in renamed)
        if key not in seen:
            seen.add(key)
            kept.append(renamed[0])
    return kept


def drop_common_subcircuits(classes: Classes, letters: Letters) -> Classes:
    """Drop a circuit that can begin or end with the same gate as an earlier one of its class.

    Without that gate the two are shorter and still equivalent, so shorter rules connect them.
    """
    kept: Classes = []
    for words in classes:
        firsts: set[str] = set()
        lasts: set[str] = set()
        survivors = []
        for word in words:
            first, last = _exposed(word, letters), _exposed(word[::-1], letters)
            if firsts.isdisjoint(first) and lasts.isdisjoint(last):
                survivors.append(word)
            firsts.update(first)
            lasts.update(last)
        if len(survivors) > 1:
            kept.append(survivors)
    return kept


def drop_renamings(classes: Classes, letters: Letters) -> Classes:
    """Keep one transformation of each orbit, since a match may rename qubits and parameters."""
    kept: Classes = []
    seen: set[frozenset[str]] = set()
    for first, *others in classes:
        survivors = [first]
        for other in others:
            tables = letters.renamings((first, other), permute_qubits=True)
            orbit = (
                frozenset([letters.dag(word.translate(table)) for word in (first, other)])
                for table in tables
            )
            own = next(orbit)
            if own not in seen:
                seen.update([own, *orbit])
                survivors.append(other)
        if len(survivors) > 1:
            table = letters.renamings(survivors)[0]
            kept.append([word.translate(table) for word in survivors])
    return kept


def _exposed(word: str, letters: Letters) -> list[str]:
    """The letters that no earlier letter shares a wire with."""
    found, blocked = [], 0
    for letter in word:
        wires = letters.wires[letter]
        if not wires & blocked:
            found.append(letter)
        blocked |= wires
    return found


def _mask(indices: Iterable[int]) -> int:
    return sum(1 << index for index in indices)
