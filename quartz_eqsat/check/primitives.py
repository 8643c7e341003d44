"""Standard gates as h, x, cx and phase gates with float angles.

This repeats what lowering does, on purpose: a check that shared its code could not catch it out.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import chain, combinations
from math import pi
from types import MappingProxyType

from quartz_eqsat.check.simulate import radians
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.errors import UndecidedError

# (kind, qubit, target, angle). Only "cx" has a target. "p" is diag(1, exp(i angle)), and "phase"
# is a global phase.
Primitive = tuple[str, int, int, float]
_Word = list[Primitive]


def primitives(gates: Sequence[Gate], inverse: bool = False) -> Iterator[Primitive]:
    """The gates or their inverse, with generic values for symbols."""

    @cache
    def word_of(gate: Gate) -> _Word:
        if gate.name not in _WORDS:
            raise UndecidedError(f"{gate.name} is not a standard gate")
        word = _WORDS[gate.name](*gate.qubits, *map(radians, gate.params))
        return _inverse(word) if inverse else word

    return chain.from_iterable(map(word_of, reversed(gates) if inverse else gates))


def _inverse(word: _Word) -> _Word:
    return [(kind, qubit, target, -angle) for kind, qubit, target, angle in reversed(word)]


def _h(q: int) -> _Word:
    return [("h", q, 0, 0.0)]


def _cx(c: int, t: int) -> _Word:
    return [("cx", c, t, 0.0)]


def _p(q: int, angle: float) -> _Word:
    return [("p", q, 0, angle)]


def _rz(q: int, angle: float) -> _Word:
    return [("p", q, 0, angle), ("phase", 0, 0, -angle / 2)]


def _within(basis: _Word, word: _Word) -> _Word:
    return basis + word + _inverse(basis)


def _y_basis(q: int) -> _Word:
    return _p(q, -pi / 2) + _h(q)


def _ry(q: int, angle: float) -> _Word:
    return _within(_y_basis(q), _rz(q, angle))


def _u(q: int, theta: float, phi: float, lam: float) -> _Word:
    return _p(q, lam) + _ry(q, theta) + _p(q, phi)


def _all_ones(angle: float, *qubits: int) -> _Word:
    """A phase on the state in which every qubit is 1, as phases on their parities."""
    word: _Word = []
    for size in range(1, len(qubits) + 1):
        for *others, last in combinations(qubits, size):
            parity = [step for other in others for step in _cx(other, last)]
            word += _within(parity, _p(last, -((-1) ** size) * angle / 2 ** (len(qubits) - 1)))
    return word


def _x_power(angle: float, *qubits: int) -> _Word:
    return _within(_h(qubits[-1]), _all_ones(angle, *qubits))


def _cz(c: int, t: int) -> _Word:
    return _within(_h(t), _cx(c, t))


def _crz(c: int, t: int, angle: float) -> _Word:
    return _p(t, angle / 2) + _within(_cx(c, t), _p(t, -angle / 2))


def _cu(c: int, t: int, theta: float, phi: float, lam: float, gamma: float = 0.0) -> _Word:
    mean = (phi + lam) / 2
    middle = _within(_cx(c, t), _u(t, -theta / 2, 0.0, -mean))
    return _p(c, gamma + mean) + _p(t, (lam - phi) / 2) + middle + _u(t, theta / 2, phi, 0.0)


def _rc3x(a: int, b: int, c: int, t: int) -> _Word:
    outer = _within(_h(t), _crz(c, t, pi / 2) + _cx(c, t))
    inner = _within(_cx(a, t), _crz(b, t, pi / 2)) + _crz(b, t, -pi / 2)
    return outer + inner + outer


_WORDS: Mapping[str, Callable[..., _Word]] = MappingProxyType(
    {
        "id": lambda q: [],
        "u0": lambda q, duration: [],
        "h": _h,
        "x": lambda q: [("x", q, 0, 0.0)],
        "y": lambda q: _u(q, pi, pi / 2, pi / 2),
        "z": lambda q: _p(q, pi),
        "s": lambda q: _p(q, pi / 2),
        "sdg": lambda q: _p(q, -pi / 2),
        "t": lambda q: _p(q, pi / 4),
        "tdg": lambda q: _p(q, -pi / 4),
        "sx": lambda q: _x_power(pi / 2, q),
        "sxdg": lambda q: _x_power(-pi / 2, q),
        "p": _p,
        "u1": _p,
        "u2": lambda q, phi, lam: _u(q, pi / 2, phi, lam),
        "u3": _u,
        "u": _u,
        "rx": lambda q, angle: _within(_h(q), _rz(q, angle)),
        "ry": _ry,
        "rz": _rz,
        "cx": _cx,
        "cy": lambda c, t: _within(_p(t, -pi / 2), _cx(c, t)),
        "cz": _cz,
        "ch": lambda c, t: _within(_ry(t, -pi / 4), _cz(c, t)),
        "csx": lambda c, t: _x_power(pi / 2, c, t),
        "crx": lambda c, t, angle: _within(_h(t), _crz(c, t, angle)),
        "cry": lambda c, t, angle: _within(_y_basis(t), _crz(c, t, angle)),
        "crz": _crz,
        "cp": lambda c, t, angle: _all_ones(angle, c, t),
        "cu1": lambda c, t, angle: _all_ones(angle, c, t),
        "cu3": _cu,
        "cu": _cu,
        "rxx": lambda a, b, angle: _within(_cx(a, b) + _h(a), _rz(a, angle)),
        "rzz": lambda a, b, angle: _within(_cx(a, b), _rz(b, angle)),
        "swap": lambda a, b: _within(_cx(a, b), _cx(b, a)),
        "ccz": lambda *qubits: _all_ones(pi, *qubits),
        "ccx": lambda *qubits: _x_power(pi, *qubits),
        "c3x": lambda *qubits: _x_power(pi, *qubits),
        "c4x": lambda *qubits: _x_power(pi, *qubits),
        "c3sqrtx": lambda *qubits: _x_power(pi / 2, *qubits),
        "cswap": lambda c, a, b: _within(_cx(b, a), _x_power(pi, c, a, b)),
        "rccx": lambda a, b, t: _cz(a, t) + _x_power(pi, a, b, t) + _all_ones(pi / 2, a, b),
        "rc3x": _rc3x,
    }
)
