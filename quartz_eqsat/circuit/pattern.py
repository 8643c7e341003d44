"""Small symbolic circuits: their text, such as `cx q0 q1; rz(p0+pi/2) q1`, and their matrices."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

import numpy as np

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.arithmetic import Node, parse
from quartz_eqsat.circuit.gates import Gate, GateType, Matrix
from quartz_eqsat.errors import InputError

MAX_QUBITS = 8
MAX_PARAMS = 16
MAX_GATES = 100
MAX_ANGLE_TERM = 1024  # Bounds the numerator and denominator of each term of an angle.

_NAMES = frozenset(["pi", *(f"p{index}" for index in range(MAX_PARAMS))])
_GATE = re.compile(r"([A-Za-z_]\w*)(?:\s*\((.*)\)|\s)([^()]*)", re.ASCII | re.DOTALL)
_QUBITS = {f"q{index}": index for index in range(MAX_QUBITS)}
_TOLERANCE = 1e-9
_STEP = 1e-4  # Small enough that a phase moves by less than pi.


def parse_pattern(
    text: str, types: Mapping[str, GateType], known: dict[str, Gate] | None = None
) -> tuple[Gate, ...]:
    """The gates that `text` lists. `known` remembers gates from call to call, for speed."""
    known = {} if known is None else known
    parts = [part for part in map(str.strip, text.split(";")) if part]
    if len(parts) > MAX_GATES:
        raise InputError(f"a circuit has more than {MAX_GATES} gates")
    for part in parts:
        if part not in known:
            known[part] = _parse_gate(part, types)
    return tuple([known[part] for part in parts])


def format_pattern(gates: Iterable[Gate]) -> str:
    return "; ".join(map(_format_gate, gates))


def parse_exact_angle(text: str) -> Angle:
    """A sum of rational multiples of `pi`, `p0`, `p1`, ..."""
    terms = _linear(parse(text, _NAMES), text)
    if "" in terms:
        raise InputError(f"the angle {text!r} is not exact: write constants as multiples of pi")
    if any(max(abs(c.numerator), c.denominator) > MAX_ANGLE_TERM for c in terms.values()):
        raise InputError(f"the angle {text!r} has a factor or divisor above {MAX_ANGLE_TERM}")
    turns = terms.pop("pi", Fraction(0))
    symbols = tuple(sorted((name, float(c)) for name, c in terms.items()))
    return Angle(turns.numerator, turns.denominator, 0.0, symbols)


def symbols_in(gates: Iterable[Gate]) -> list[str]:
    """In the order of their first use."""
    return list({name: 0 for gate in gates for angle in gate.params for name, _ in angle.symbols})


def width_of(gates: Iterable[Gate]) -> int:
    return 1 + max((qubit for gate in gates for qubit in gate.qubits), default=-1)


def unitary(
    gates: Iterable[Gate], width: int, types: Mapping[str, GateType], values: Mapping[str, float]
) -> Matrix:
    """The matrix at the given parameter values, with qubit 0 as the most significant bit."""
    size = 1 << width
    result: Matrix = np.eye(size, dtype=np.complex128).reshape([2] * width + [size])
    for gate in gates:
        matrix = types[gate.name].matrix(*[angle.value(values) for angle in gate.params])
        order = [*gate.qubits, *[axis for axis in range(width + 1) if axis not in gate.qubits]]
        product = matrix @ result.transpose(order).reshape(len(matrix), -1)
        result = product.reshape(result.shape).transpose(sorted(order, key=order.__getitem__))
    return result.reshape(size, size)


def sample_values(names: Iterable[str], index: int) -> dict[str, float]:
    """Unremarkable values in (-pi, pi), fixed by `index`."""
    return {
        name: round(math.remainder(1000 * math.sqrt(2.3 + index + 7.1 * place), math.tau), 6)
        for place, name in enumerate(sorted(names))
    }


def ratio_angle(
    left: Sequence[Gate],
    right: Sequence[Gate],
    types: Mapping[str, GateType],
    values: Mapping[str, float],
) -> float | None:
    """The `a` with `left = exp(i a) right` at these values, if there is one."""
    width = width_of([*left, *right])
    first, second = (unitary(side, width, types, values) for side in (left, right))
    angle = float(np.angle(np.vdot(second, first)))
    return angle if np.abs(first - np.exp(1j * angle) * second).max() < _TOLERANCE else None


def find_phase(
    left: Sequence[Gate], right: Sequence[Gate], types: Mapping[str, GateType]
) -> Angle | None:
    """The phase `a . p + b` for which `left = exp(i phase) right`, found numerically.

    None means that the two differ. A phase is a candidate for the prover, not a proof.
    """
    names = symbols_in([*left, *right])
    origin = dict.fromkeys(names, 0.0)
    offset = ratio_angle(left, right, types, origin)
    if offset is None:
        return None
    turns = Fraction(offset / math.pi).limit_denominator(4 * MAX_ANGLE_TERM)
    if abs(turns * math.pi - offset) < 1e-12:
        phase = Angle.of_pi(turns.numerator, turns.denominator).wrap()[0]
    else:
        phase = Angle(rest=offset)
    for name in names:
        moved = ratio_angle(left, right, types, origin | {name: _STEP})
        if moved is None:
            return None
        slope = math.remainder(moved - offset, math.tau) / _STEP
        phase += Angle.of_symbol(name) * Fraction(slope).limit_denominator(4 * MAX_ANGLE_TERM)
    if names:
        values = sample_values(names, 0)
        found = ratio_angle(left, right, types, values)
        if found is None or abs(math.remainder(found - phase.value(values), math.tau)) > _TOLERANCE:
            return None
    return phase


def _parse_gate(text: str, types: Mapping[str, GateType]) -> Gate:
    match = _GATE.fullmatch(text) if len(text) < 1000 else None
    if match is None:
        raise InputError(f"cannot read {text[:60]!r}: a gate is written like 'rz(p0) q1'")
    name, arguments, operands = match[1], match[2], match[3].replace(",", " ").split()
    if name not in types:
        raise InputError(f"unknown gate {name!r} in {text!r}")
    if not all(operand in _QUBITS for operand in operands):
        raise InputError(f"the qubits of {text!r} must be among q0 to q{MAX_QUBITS - 1}")
    params = tuple(map(parse_exact_angle, arguments.split(","))) if arguments else ()
    kind = types[name]
    if len(params) != kind.num_params:
        raise InputError(f"{name} takes {kind.num_params} angle(s) in {text!r}")
    if not len(operands) == len(set(operands)) == kind.num_qubits:
        raise InputError(f"{name} takes {kind.num_qubits} different qubit(s) in {text!r}")
    return Gate(name, tuple(_QUBITS[operand] for operand in operands), params)


def _format_gate(gate: Gate) -> str:
    arguments = f"({', '.join(map(format_exact_angle, gate.params))})" if gate.params else ""
    return " ".join([gate.name + arguments, *[f"q{qubit}" for qubit in gate.qubits]])


def format_exact_angle(angle: Angle) -> str:
    """Text that `parse_exact_angle` reads back."""
    terms = [(name, exact_factor(c)) for name, c in angle.symbols]
    text = ""
    for name, c in [*terms, ("pi", Fraction(angle.num, angle.den))]:
        if c:
            factor = "" if abs(c.numerator) == 1 else f"{abs(c.numerator)}*"
            divisor = "" if c.denominator == 1 else f"/{c.denominator}"
            text += f"{'-' if c < 0 else '+'}{factor}{name}{divisor}"
    if angle.rest:
        text += f"{angle.rest:+}"
    return text.removeprefix("+") or "0"


def exact_factor(coefficient: float) -> Fraction:
    """The fraction that a symbol's coefficient stands for."""
    simple = Fraction(coefficient).limit_denominator(4 * MAX_ANGLE_TERM)
    return simple if float(simple) == coefficient else Fraction(coefficient)


def _linear(tree: Node, text: str) -> dict[str, Fraction]:
    """Each name's coefficient, with the plain number under the empty name. None is zero."""
    if tree.kind == "name":
        return {tree.text: Fraction(1)}
    if tree.kind == "number":
        return _scaled({"": Fraction(1)}, Fraction(tree.text))
    operands = [_linear(operand, text) for operand in tree.operands]
    left, right = operands[0], operands[-1]
    if tree.kind == "neg":
        return _scaled(left, Fraction(-1))
    if tree.kind in ("+", "-"):
        for name, c in right.items():
            left[name] = left.get(name, Fraction(0)) + (c if tree.kind == "+" else -c)
        return _scaled(left, Fraction(1))
    if tree.kind == "*":
        for factor, other in ((left, right), (right, left)):
            if set(factor) <= {""}:
                return _scaled(other, factor.get("", Fraction(0)))
    if tree.kind == "/" and set(right) == {""}:
        return _scaled(left, 1 / right[""])
    raise InputError(f"the angle {text!r} is not a sum of multiples of pi, p0, p1, ...")


def _scaled(terms: dict[str, Fraction], factor: Fraction) -> dict[str, Fraction]:
    return {name: c * factor for name, c in terms.items() if c and factor}
