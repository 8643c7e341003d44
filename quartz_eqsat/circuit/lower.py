"""Lowering: every standard gate in terms of h, x, rz, cx and ccz, global phase included.

`lower` keeps each ccz whole, so that a later pass can choose its decomposition.
`expand_toffolis` makes the plain choice.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from types import MappingProxyType

from quartz_eqsat.circuit.angle import HALF_PI, PI, QUARTER_PI, ZERO, Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.gateset import Translation
from quartz_eqsat.circuit.substitution import substitute

_MINUS_HALF_PI, _MINUS_QUARTER_PI = -HALF_PI, -QUARTER_PI


def lower(body: Body, definitions: Mapping[str, Translation] = MappingProxyType({})) -> Body:
    """The same matrix in {h, x, rz, cx, ccz}, with every rz wrapped and none of them zero.

    `definitions` writes further gates in standard ones. A gate of any other name is kept.
    """
    return substitute(body, partial(lowered_gate, definitions))


def lowered_gate(definitions: Mapping[str, Translation], gate: Gate) -> Translation | None:
    if gate.name not in _RECIPES and gate.name not in definitions:
        return None
    out = _LoweredGates()
    out.add(gate, definitions)
    return None if out.gates == [gate] else Translation(tuple(out.gates), out.phase)


def expand_toffolis(body: Body) -> Body:
    return substitute(body, textbook_ccz)


def textbook_ccz(gate: Gate) -> Translation | None:
    """A ccz as 6 cx and 7 rz."""
    if gate.name != "ccz":
        return None
    out = _LoweredGates()
    for control, angle in (1, _MINUS_QUARTER_PI), (0, QUARTER_PI), (1, _MINUS_QUARTER_PI):
        out.cx(control, 2)
        out.p(2, angle)
    out.cx(0, 2)
    out.cx(0, 1)
    out.p(1, _MINUS_QUARTER_PI)
    out.cx(0, 1)
    for qubit in range(3):
        out.p(qubit, QUARTER_PI)
    return Translation(tuple(out.gates), out.phase)


def reversed_cx(gate: Gate) -> Translation | None:
    """A cx in the other direction, between Hadamards."""
    hadamards = Gate("h", (0,)), Gate("h", (1,))
    return Translation((*hadamards, Gate("cx", (1, 0)), *hadamards)) if gate.name == "cx" else None


def _reduce_remainder(angle: Angle) -> Angle:
    """The angle modulo 4 pi, the period of every standard gate, so that sums keep their digits."""
    return angle if abs(angle.rest) <= math.tau else angle._replace(rest=angle.wrap()[0].rest)


class _LoweredGates:
    """Collects lowered gates. Each method appends exactly the standard gate of its name."""

    def __init__(self) -> None:
        self.gates: list[Gate] = []
        self.phase = ZERO

    def add(self, gate: Gate, definitions: Mapping[str, Translation]) -> None:
        if gate.name in definitions:
            parts, phase = definitions[gate.name].at(gate)
            self.phase += _reduce_remainder(phase)
            for part in parts:
                self.add(part, {})
        elif gate.name in _RECIPES:
            _RECIPES[gate.name](self, *gate.qubits, *map(_reduce_remainder, gate.params))
        else:
            self.gates.append(gate)

    def h(self, q: int) -> None:
        self.gates.append(Gate("h", (q,)))

    def x(self, q: int) -> None:
        self.gates.append(Gate("x", (q,)))

    def cx(self, c: int, t: int) -> None:
        self.gates.append(Gate("cx", (c, t)))

    def wrapped(self, angle: Angle) -> Angle:
        """A rotation's angle less whole turns, whose sign goes to the global phase."""
        angle, odd = angle.wrap()
        if odd:
            self.phase += PI
        return angle

    def rz(self, q: int, angle: Angle) -> None:
        if angle := self.wrapped(angle):
            self.gates.append(Gate("rz", (q,), (angle,)))

    def p(self, q: int, angle: Angle) -> None:
        self.phase += angle / 2
        self.rz(q, angle)

    def zxz(self, q: int, first: Angle, theta: Angle, last: Angle) -> None:
        """rz(first), rx(theta), rz(last), in the fewest gates."""
        theta = self.wrapped(theta)
        if not theta:
            self.rz(q, first + last)
        elif theta == PI:
            self.phase -= HALF_PI
            self.rz(q, first - last)
            self.x(q)
        else:
            if _rotations(first + PI, last - PI) < _rotations(first, last):
                first, theta, last = first + PI, -theta, last - PI
            if theta in (HALF_PI, _MINUS_HALF_PI) and _rotations(first, last):
                # Up to a phase, rx(pi/2) is sdg h sdg and rx(-pi/2) is s h s.
                self.phase -= theta
                self.rz(q, first - theta)
                self.h(q)
                self.rz(q, last - theta)
            else:
                self.rz(q, first)
                self.h(q)
                self.rz(q, theta)
                self.h(q)
                self.rz(q, last)

    def rx(self, q: int, theta: Angle) -> None:
        self.zxz(q, ZERO, theta, ZERO)

    def ry(self, q: int, theta: Angle) -> None:
        self.zxz(q, _MINUS_HALF_PI, theta, HALF_PI)

    def sx(self, q: int, angle: Angle) -> None:
        """h p(angle) h."""
        self.phase += angle / 2
        self.rx(q, angle)

    def u(self, q: int, theta: Angle, phi: Angle, lam: Angle) -> None:
        self.phase += (phi + lam) / 2
        self.zxz(q, lam - HALF_PI, theta, phi + HALF_PI)

    def cz(self, c: int, t: int) -> None:
        self.h(t)
        self.cx(c, t)
        self.h(t)

    def ch(self, c: int, t: int) -> None:
        self.rz(t, HALF_PI)
        self.h(t)
        self.rz(t, QUARTER_PI)
        self.cx(c, t)
        self.rz(t, _MINUS_QUARTER_PI)
        self.h(t)
        self.rz(t, _MINUS_HALF_PI)

    def crz(self, c: int, t: int, theta: Angle, gamma: Angle = ZERO) -> None:
        """Controlled `exp(i gamma) rz(theta)`."""
        theta, odd = theta.wrap()
        gamma += PI * odd
        if theta == PI:
            gamma -= HALF_PI
            self.cz(c, t)
        elif theta:
            for half in theta / 2, -theta / 2:
                self.rz(t, half)
                self.cx(c, t)
        self.p(c, gamma)

    def crx(self, c: int, t: int, theta: Angle, gamma: Angle = ZERO, axis: Angle = ZERO) -> None:
        """Controlled `exp(i gamma) rx(theta)`, with the x axis turned about z by `axis`."""
        wrapped, odd = theta.wrap()
        if not wrapped:
            self.p(c, gamma + PI * odd)
            return
        self.rz(t, -axis)
        if wrapped == PI:
            self.cx(c, t)
            self.p(c, gamma + PI * odd - HALF_PI)
        else:
            self.h(t)
            self.crz(c, t, theta, gamma)
            self.h(t)
        self.rz(t, axis)

    def cu(self, c: int, t: int, theta: Angle, phi: Angle, lam: Angle, gamma: Angle = ZERO) -> None:
        wrapped, odd = theta.wrap()
        mean = (phi + lam) / 2
        if not wrapped:
            self.crz(c, t, phi + lam, gamma + mean + PI * odd)
        elif wrapped == PI:
            self.crx(c, t, theta, gamma + mean, (phi - lam + PI) / 2)
        elif mean.is_multiple_of_pi_over(1):
            self.crx(c, t, theta, gamma, phi + HALF_PI)
        else:
            self.rz(t, (lam - phi) / 2)
            self.cx(c, t)
            self.zxz(t, -mean - HALF_PI, -theta / 2, HALF_PI)
            self.cx(c, t)
            self.zxz(t, _MINUS_HALF_PI, theta / 2, phi + HALF_PI)
            self.p(c, gamma + mean)

    def pair_rotation(
        self, rotate: Callable[[int, Angle], None], c: int, t: int, q: int, theta: Angle
    ) -> None:
        """rzz from rz with `q` the target, or rxx from rx with `q` the control."""
        theta = self.wrapped(theta)
        if theta == PI:
            self.phase += HALF_PI
            rotate(c, PI)
            rotate(t, PI)
        elif theta:
            self.cx(c, t)
            rotate(q, theta)
            self.cx(c, t)

    def swap(self, a: int, b: int) -> None:
        self.cx(a, b)
        self.cx(b, a)
        self.cx(a, b)

    def ccx(self, a: int, b: int, t: int) -> None:
        self.h(t)
        self.gates.append(Gate("ccz", (a, b, t)))
        self.h(t)

    def cswap(self, c: int, a: int, b: int) -> None:
        self.cx(b, a)
        self.ccx(c, a, b)
        self.cx(b, a)

    def t_ladder(self, t: int, *controls: int) -> None:
        """t and tdg in turn on `t`, with a cx from each control between them."""
        self.rz(t, QUARTER_PI)
        for index, control in enumerate(controls):
            self.cx(control, t)
            self.rz(t, QUARTER_PI if index % 2 else _MINUS_QUARTER_PI)

    def rccx(self, a: int, b: int, t: int) -> None:
        self.h(t)
        self.t_ladder(t, b, a, b)
        self.h(t)

    def rc3x(self, a: int, b: int, c: int, t: int) -> None:
        for side in range(2):
            if side:
                self.cx(a, t)
                self.t_ladder(t, b, a, b)
            self.h(t)
            self.t_ladder(t, c)
            self.h(t)

    def controlled_x_power(self, qubits: tuple[int, ...], angle: Angle) -> None:
        """h p(angle) h on the last qubit if all the others are 1.

        The product of n bits is a signed sum of their 2^n - 1 parities. A Gray code reaches each
        parity from the one before with a single cx.
        """
        step = angle / (1 << len(qubits) - 1)
        self.h(qubits[-1])
        for index, target in enumerate(qubits):
            for count in range(1, (1 << index) + 1):
                self.p(target, step if count % 2 else -step)
                if index:
                    self.cx(qubits[min((count & -count).bit_length(), index) - 1], target)
        self.h(qubits[-1])


def _rotations(*angles: Angle) -> int:
    """How many of these angles need an rz gate."""
    return sum(bool(angle.wrap()[0]) for angle in angles)


# Each recipe takes the gates so far, then the gate's qubits, then its angles.
_RECIPES: Mapping[str, Callable[..., None]] = MappingProxyType(
    {
        "id": lambda out, q: None,
        "u0": lambda out, q, duration: None,
        "y": lambda out, q: out.u(q, PI, HALF_PI, HALF_PI),
        "z": lambda out, q: out.p(q, PI),
        "s": lambda out, q: out.p(q, HALF_PI),
        "sdg": lambda out, q: out.p(q, _MINUS_HALF_PI),
        "t": lambda out, q: out.p(q, QUARTER_PI),
        "tdg": lambda out, q: out.p(q, _MINUS_QUARTER_PI),
        "sx": lambda out, q: out.sx(q, HALF_PI),
        "sxdg": lambda out, q: out.sx(q, _MINUS_HALF_PI),
        "u1": _LoweredGates.p,
        "p": _LoweredGates.p,
        "u2": lambda out, q, phi, lam: out.u(q, HALF_PI, phi, lam),
        "u3": _LoweredGates.u,
        "u": _LoweredGates.u,
        "rx": _LoweredGates.rx,
        "ry": _LoweredGates.ry,
        "rz": _LoweredGates.rz,
        "cy": lambda out, c, t: out.crx(c, t, PI, HALF_PI, HALF_PI),
        "cz": _LoweredGates.cz,
        "ch": _LoweredGates.ch,
        "csx": lambda out, c, t: out.crx(c, t, HALF_PI, QUARTER_PI),
        "crx": _LoweredGates.crx,
        "cry": lambda out, c, t, theta: out.crx(c, t, theta, ZERO, HALF_PI),
        "crz": _LoweredGates.crz,
        "cu1": lambda out, c, t, lam: out.crz(c, t, lam, lam / 2),
        "cp": lambda out, c, t, lam: out.crz(c, t, lam, lam / 2),
        "cu3": _LoweredGates.cu,
        "cu": _LoweredGates.cu,
        "rxx": lambda out, a, b, theta: out.pair_rotation(out.rx, a, b, a, theta),
        "rzz": lambda out, a, b, theta: out.pair_rotation(out.rz, a, b, b, theta),
        "swap": _LoweredGates.swap,
        "ccx": _LoweredGates.ccx,
        "cswap": _LoweredGates.cswap,
        "rccx": _LoweredGates.rccx,
        "rc3x": _LoweredGates.rc3x,
        "c3x": lambda out, *qubits: out.controlled_x_power(qubits, PI),
        "c4x": lambda out, *qubits: out.controlled_x_power(qubits, PI),
        "c3sqrtx": lambda out, *qubits: out.controlled_x_power(qubits, HALF_PI),
    }
)
