"""Inverses, powers and controlled forms of standard gates, exact with their global phase.

Nearly every gate is a multi-controlled `p` or `rz` in another basis. A power scales that angle
and a control adds a wire to it, so one table serves all three modifiers.
"""

from __future__ import annotations

import cmath
import math
import re
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from quartz_eqsat.circuit.angle import HALF_PI, PI, QUARTER_PI, ZERO, Angle
from quartz_eqsat.circuit.controls import controlled_not, controlled_phase, controlled_rz
from quartz_eqsat.circuit.gates import STANDARD_GATES, Gate
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.v3.budget import check_size

Unitary = tuple[Sequence[Gate], Angle]  # Gates, and the global phase that goes with them.

BARRIER = "barrier"  # Travels through a gate's body as a `Gate`, and no modifier changes it.

_CONTROLLED = MappingProxyType(
    {"c" + name: (1, name) for name in ("x", "y", "z", "h", "sx", "swap", "rx", "ry", "rz", "p")}
    | {"cu1": (1, "u1"), "cu3": (1, "u3"), "ccx": (2, "x"), "ccz": (2, "z")}
    | {"c3sqrtx": (3, "sx")}
)
_NAMES = MappingProxyType({form: name for name, form in _CONTROLLED.items()} | {(1, "u"): "cu3"})
_PHASES = MappingProxyType(
    dict.fromkeys(("x", "y", "z", "h", "swap"), PI)
    | {"s": HALF_PI, "sdg": -HALF_PI, "sx": HALF_PI, "sxdg": -HALF_PI}
    | {"t": QUARTER_PI, "tdg": -QUARTER_PI}
)
_PAIRS = (("s", "sdg"), ("t", "tdg"), ("sx", "sxdg"))
_INVERSES = MappingProxyType(dict(_PAIRS) | {b: a for a, b in _PAIRS})
_ROTATIONS = ("p", "u1", "rx", "ry", "rz", "rxx", "rzz")
_INERT = ("id", "u0", BARRIER)


class _Diagonal(NamedTuple):
    """`basis`, then a `p` or an `rz` on the last wire under the others, then `basis` undone."""

    basis: list[Gate]
    is_phase: bool
    angle: Angle
    wires: tuple[int, ...]

    def gates(self) -> list[Gate]:
        core = (controlled_phase if self.is_phase else controlled_rz)(self.angle, self.wires)
        return [*self.basis, *core, *inverse((self.basis, ZERO))[0]] if core else []


def folds(name: str) -> bool:
    """Whether a power of this standard gate is about as short as the gate."""
    core = _parts(name)[1]
    return core in _PHASES or core in _ROTATIONS or core in _INERT


def _parts(name: str) -> tuple[int, str]:
    """A gate's number of controls, and the gate under them."""
    if many := re.fullmatch(r"c(\d+)x", name):
        return int(many[1]), "x"
    return _CONTROLLED.get(name, (0, name))


def inverse(unitary: Unitary) -> Unitary:
    gates, phase = unitary
    inverses = {gate: _inverse(gate) for gate in set(gates)}
    return [part for gate in reversed(gates) for part in inverses[gate]], -phase


def power(unitary: Unitary, exponent: Fraction, width: int) -> Unitary:
    """A power of gates on `width` qubits. A fractional one takes the principal branch."""
    gates, phase = unitary
    if exponent.denominator > 1:
        return _root(unitary, exponent, width)
    if len(gates) == 1 and folds(gates[0].name) and abs(exponent) > 1:
        return _scaled(gates[0], exponent), phase * exponent
    times = abs(exponent.numerator)
    check_size(len(gates) * times)
    gates = inverse(unitary)[0] if exponent < 0 else gates
    return list(gates) * (times if gates else 0), phase * exponent


def controlled(unitary: Unitary, controls: tuple[int, ...]) -> list[Gate]:
    """The gates applied only when every control is 1. Their phase becomes a gate."""
    gates, phase = unitary
    check_size(sum(controlled_size(gate.name, len(controls)) for gate in gates))
    forms = {gate: _controlled(gate, controls) for gate in set(gates)}
    return [part for gate in gates for part in forms[gate]] + controlled_phase(phase, controls)


@cache
def controlled_size(name: str, controls: int) -> int:
    """About how many gates a standard gate becomes under this many controls."""
    if not controls or name in _INERT:
        return 1
    if controls > 12 or name not in STANDARD_GATES:
        return 4 * (controls + _parts(name)[0]) ** 2 * (1 if folds(name) else 2)
    kind = STANDARD_GATES[name]
    gate = Gate(name, tuple(range(kind.num_qubits)), (Angle.of_float(1.0),) * kind.num_params)
    parts = _controlled(gate, tuple(range(-controls, 0)))
    return sum(1 if part.name in STANDARD_GATES else 4 * len(part.qubits) ** 2 for part in parts)


def _inverse(gate: Gate) -> list[Gate]:
    name, qubits, params = gate
    if name == "u2":
        return _inverse(Gate("u3", qubits, (HALF_PI, *params)))
    if name in ("csx", "c3sqrtx"):
        return _scaled(gate, Fraction(-1))
    if name == "rc3x":
        return [gate, Gate("cz", qubits[:2])]
    if len(params) >= 3:
        params = (params[0], params[2], params[1], *params[3:])
    if name in _INERT:
        return [gate]
    return [Gate(_INVERSES.get(name, name), qubits, tuple(-param for param in params))]


def _controlled(gate: Gate, controls: tuple[int, ...]) -> list[Gate]:
    if gate.name in _INERT:
        return [gate]
    count, core = _parts(gate.name)
    wires = controls + gate.qubits
    if core == "x":
        return [controlled_not(wires)]
    if name := _NAMES.get((count + len(controls), core)):
        return [Gate(name, wires, gate.params)]
    if folds(gate.name):
        form = _diagonal(gate)
        return form._replace(wires=controls + form.wires).gates()
    if core in ("u", "u2", "u3", "cu"):
        theta, phi, lam, *extra = (HALF_PI, *gate.params) if core == "u2" else gate.params
        turns = [Gate(n, wires[-1:], (a,)) for n, a in (("rz", lam), ("ry", theta), ("rz", phi))]
        return controlled((turns, sum(extra, (phi + lam) / 2)), wires[:-1])
    # rccx and rc3x: a z without the last control, then i x with it.
    factors = controlled_phase(PI, wires[:-2] + wires[-1:])
    factors += [controlled_not(wires), *controlled_phase(HALF_PI, wires[:-1])]
    return factors + (controlled_phase(HALF_PI, wires[:-2]) if core == "rc3x" else [])


def _diagonal(gate: Gate) -> _Diagonal:
    core = _parts(gate.name)[1]
    wires, last = gate.qubits, gate.qubits[-1:]
    basis = []
    if core in ("x", "sx", "sxdg", "rx"):
        basis = [Gate("h", last)]
    elif core in ("y", "ry"):
        basis = [Gate("sdg", last), Gate("h", last)]
    elif core == "h":
        basis = [Gate("ry", last, (-QUARTER_PI,))]
    elif core == "swap":
        basis = [Gate("cx", (wires[-1], wires[-2])), Gate("h", last)]
    elif core in ("rxx", "rzz"):
        basis = [Gate("h", (wire,)) for wire in wires if core == "rxx"] + [Gate("cx", wires)]
        wires = last
    angle = _PHASES[core] if core in _PHASES else gate.params[0]
    return _Diagonal(basis, not core.startswith("r"), angle, wires)


def _scaled(gate: Gate, exponent: Fraction) -> list[Gate]:
    """A gate that `folds`, with its angle multiplied."""
    if gate.name in _INERT:
        return [gate]
    if gate.params:
        return [gate._replace(params=(gate.params[0] * exponent,))]
    form = _diagonal(gate)
    angle = (form.angle * exponent).wrap()[0]
    count, core = _parts(gate.name)
    if angle == form.angle:
        return [gate]
    for other in ("x", "sx", "sxdg") if core in ("x", "sx", "sxdg") else ():
        if _PHASES[other] == angle and (name := _NAMES.get((count, other)) if count else other):
            return [Gate(name, gate.qubits)]
    return form._replace(angle=angle).gates()


def _root(unitary: Unitary, exponent: Fraction, width: int) -> Unitary:
    gates, phase = unitary
    if any(angle.symbols for angle in (phase, *(p for gate in gates for p in gate.params))):
        raise InputError("a fractional `pow` of a gate with an unbound angle is not supported")
    if not gates:
        return [], _principal(phase, 1) * exponent
    if len(gates) == 1 and folds(gates[0].name) and not phase:
        if gates[0].params and gates[0].name not in _INERT:
            form = _diagonal(gates[0])
            _principal(form.angle, 1 if form.is_phase else 2)
        return _scaled(gates[0], exponent), ZERO
    if width != 1 or any(gate.name == BARRIER for gate in gates):
        raise InputError("a fractional `pow` is not supported for this gate on several qubits")
    return _one_qubit_root(unitary, float(exponent))


def _principal(angle: Angle, half_turns: int) -> Angle:
    """Outside this range, scaling the angle (Qiskit) and the principal power (the spec) differ."""
    if abs(float(angle)) < half_turns * math.pi or (angle == PI and half_turns == 1):
        return angle
    raise InputError(
        f"a fractional `pow` is ambiguous at the angle {angle}: scale the angle itself"
    )


def _one_qubit_root(unitary: Unitary, exponent: float) -> Unitary:
    gates, phase = unitary
    matrix = cmath.exp(1j * float(phase)) * np.eye(2, dtype=np.complex128)
    for gate in gates:
        matrix = STANDARD_GATES[gate.name].matrix(*map(float, gate.params)) @ matrix
    # With determinant 1, the skew part is Hermitian up to i and has the same eigenvectors.
    special = matrix / cmath.sqrt(np.linalg.det(matrix))
    vectors = np.linalg.eigh(1j * (special - special.conj().T))[1]
    turns = np.angle(np.diag(vectors.conj().T @ matrix @ vectors))
    turns[turns < 1e-12 - math.pi] += math.tau
    root = vectors * np.exp(1j * exponent * turns) @ vectors.conj().T
    mean = exponent * float(turns.sum()) / 2
    top, bottom = root[:, 0] * cmath.exp(-1j * mean)
    theta, first, second = (
        2 * math.atan2(abs(bottom), abs(top)),
        cmath.phase(top),
        cmath.phase(bottom),
    )
    params = tuple(Angle.of_float(a) for a in (theta, second - first, -second - first))
    return [Gate("u", gates[0].qubits, params)], Angle.of_float(mean + first)
