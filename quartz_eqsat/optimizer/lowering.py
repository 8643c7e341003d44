"""Moving a body between gate sets gate by gate. Each distinct word is checked against its gate."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

from quartz_eqsat.check.steps import Method, Step, follow
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.columns import by_kind
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.gateset import Translation
from quartz_eqsat.circuit.phase import total_phase
from quartz_eqsat.circuit.substitution import Speller, substitute
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import CheckError, InputError
from quartz_eqsat.optimizer.runner import Log
from quartz_eqsat.optimizer.target import Target
from quartz_eqsat.synthesis.lower import lowered_gate, reversed_cx, textbook_ccz
from quartz_eqsat.synthesis.translate.plain import translated_gate

Keep = Callable[[Gate], bool] | None

_UNKNOWN = Angle.of_symbol("p0").symbols


class Lowering:
    """Without a `log` nothing is checked. A wrong word raises CheckError."""

    def __init__(self, target: Target, log: Log | None) -> None:
        self._target, self._log = target, log
        declared, own = target.definitions, target.gate_set.definitions
        self._lower = self._checked(partial(lowered_gate, declared), declared)
        self._expand = self._checked(textbook_ccz, {})
        self._reverse = self._checked(reversed_cx, {})
        self._translate = self._checked(partial(translated_gate, target.gate_set), own)

    def prepare_form(self, body: Body, deadline: Deadline) -> bool:
        """Find and check the words that `form` needs, its slow part. False if time runs out."""
        for (name, qubits, params), _ in by_kind(body.gates):
            word = params and self._lower(Gate(name, tuple(range(len(qubits))), params))
            if word and deadline.expired():
                return False
        return True

    def form(self, body: Body) -> Body:
        """From the input's gates to {h, x, rz, cx, ccz}. A routed body keeps no ccz."""
        body = substitute(body, self._lower)
        return body if self._target.coupling is None else self.expanded(body)

    def expanded(self, body: Body) -> Body:
        """From there to {h, x, rz, cx}, on the pairs that the coupling allows."""
        return self._oriented(substitute(body, self._expand), {(0, 1)}, None)

    def translated(self, body: Body, keep: Keep = None) -> Body:
        """From there to the target. Raises InputError for a gate that it cannot express."""
        gate_set, cx = self._target.gate_set, Gate("cx", (0, 1))
        word = None if cx in gate_set else gate_set.translations.get("cx")
        used = {part.qubits for part in (word.gates if word else [cx]) if len(part.qubits) == 2}
        return substitute(self._oriented(body, used, keep), self._translate, keep)

    def plain(self, body: Body) -> Body:
        """The input with the gates that fit the target as they are, and the others translated."""
        fits, namesakes = cache(self._target.fits), self._target.namesakes
        if any(namesakes.values()):
            kept = [gate for gate in body.gates if gate.name in namesakes and fits(gate)]
            phases = [Translation((), namesakes[gate.name]).at(gate)[1] for gate in kept]
            body = replace(body, phase=total_phase([body.phase, *phases]))
        if self._target.coupling is not None:
            body = substitute(substitute(body, self._lower, fits), self._expand, fits)
            return self.translated(body, fits)
        for spell in self._lower, self._expand, self._translate:
            body = substitute(body, partial(_unless, fits, spell))
        return body

    def _oriented(self, body: Body, used: Collection[tuple[int, ...]], keep: Keep) -> Body:
        """Turn round each cx whose word, which joins the operands in `used`, needs that to fit."""
        if (coupling := self._target.coupling) is None:
            return body

        def stays(gate: Gate) -> bool:
            if gate.name != "cx" or (keep and keep(gate)):
                return True
            for qubits in gate.qubits, gate.qubits[::-1]:
                if all((qubits[a], qubits[b]) in coupling for a, b in used):
                    return qubits == gate.qubits
            raise InputError(
                f"the translation of cx in {self._target.gate_set.name} uses a pair of qubits in "
                "both directions, which the coupling does not allow"
            )

        return substitute(body, self._reverse, stays)

    def _checked(self, spell: Speller, definitions: Mapping[str, Translation]) -> Speller:
        @cache
        def checked(gate: Gate) -> Translation | None:
            if len(gate.params) == 1 and gate.params[0].symbols not in ((), _UNKNOWN):
                with suppress(InputError):  # It is raised again below, with the gate's own angle.
                    return _instance(checked, gate)
            if (word := spell(gate)) is not None and (log := self._log) is not None:
                began = time.monotonic()
                step = Step(word.gates, Method.BLOCKS if len(gate.qubits) < 3 else Method.ROTATIONS)
                proof = follow([gate], [step], definitions, Deadline())
                if proof is None or not proof.has_phase(word.phase):
                    raise CheckError(f"the translation of {gate.name} is wrong")
                log.admit(proof)
                log.check_seconds += time.monotonic() - began
            return word

        return checked


def _instance(spell: Speller, gate: Gate) -> Translation | None:
    """Gates that differ only in their unbound symbols share one word, and so one check."""
    (angle,) = gate.params
    if (word := spell(gate._replace(params=(angle._replace(symbols=_UNKNOWN),)))) is None:
        return None
    gates, phase = word.at(gate._replace(params=(Angle(symbols=angle.symbols),)))
    return Translation(tuple(gates), phase)


def _unless(keep: Callable[[Gate], bool], spell: Speller, gate: Gate) -> Translation | None:
    return None if keep(gate) else spell(gate)
