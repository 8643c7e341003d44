"""The QF_NRA formula "some entry of these two circuits differs", as SMT-LIB text.

Every entry is a polynomial in `z = exp(i p / D)` for each parameter `p`. Two polynomials agree
on the unit circle exactly when they agree on the real line, so `z` is declared as a free real.
That spares Z3 the constraint `s^2 + c^2 = 1` for each parameter. Only algebraic constants, such
as sqrt(2), are constrained. The gates' products are left for Z3 to expand.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.pattern import width_of
from quartz_eqsat.ecc.exact import PI, Algebraic, ExactGates, Real, Term, combine, linear
from quartz_eqsat.errors import UndecidedError

MAX_DEGREE = 512

# A real term is a number: 0 is zero, 1 is one, k > 1 names `tk`, and -k is its negative.
Complex = tuple[int, int]
Rows = list[dict[int, Complex]]
_ZERO: Complex = (0, 0)


def difference_formula(
    left: Sequence[Gate], right: Sequence[Gate], phase: Angle | None, gates: ExactGates
) -> str:
    """Unsatisfiable exactly when `left = exp(i phase) right` at all parameter values.

    Without a phase it says that the two are proportional, at twice the degree.
    """
    sides = [[gates.matrix(gate.name, gate.params) for gate in side] for side in (left, right)]
    terms = [t for side in sides for m in side for entry in m.entries.values() for t in entry]
    scales = []
    if phase is not None:
        outside = [(1, m.phase) for m in sides[1]] + [(-1, m.phase) for m in sides[0]]
        net = combine([(1, linear(phase)), *outside])
        scales = [
            gates.unit({name: -k for name, k in net.items() if k < 0 and name != PI}),
            gates.unit({name: k for name, k in net.items() if k > 0 or name == PI}),
        ]
    denominators = {k.denominator for term in terms + scales for _, k in term.factors}
    steps = math.lcm(2, *{term.half_turns.denominator for term in terms + scales})
    script = _Script(math.lcm(*denominators), steps, gates.cosine(steps) if steps > 2 else None)
    width = width_of([*left, *right])
    products: list[Rows] = []
    for side, matrices in zip((left, right), sides, strict=True):
        rows: Rows = [{index: (1, 0)} for index in range(1 << width)]
        for gate, matrix in zip(side, matrices, strict=True):
            entries = {place: script.entry(entry) for place, entry in matrix.entries.items()}
            rows = _apply(script, entries, [width - 1 - qubit for qubit in gate.qubits], rows)
        products.append(rows)
    if scales:
        weights = [(script.entry(scales[:1]), script.entry(scales[1:]))]
    else:  # Cross-multiply by the first column, which is never all zero.
        weights = [(b.get(0, _ZERO), a.get(0, _ZERO)) for a, b in zip(*products, strict=True)]
    return script.some_differ(
        (script.times(u, a.get(column, _ZERO)), script.times(v, b.get(column, _ZERO)))
        for u, v in dict.fromkeys(weights)
        for a, b in zip(*products, strict=True)
        for column in a | b
    )


def _apply(
    script: _Script, entries: dict[tuple[int, int], Complex], bits: list[int], rows: Rows
) -> Rows:
    """The gate times the matrix. `bits` holds each operand's place in a row's index."""
    spread = [0]
    for bit in bits:
        spread = [index | value << bit for index in spread for value in (0, 1)]
    bases = [base for base in range(len(rows)) if not base & spread[-1]]
    result: Rows = [{} for _ in rows]
    for (row, column), factor in entries.items():
        for base in bases:
            target = result[base | spread[row]]
            for index, value in rows[base | spread[column]].items():
                product = value if factor == (1, 0) else script.times(factor, value)
                target[index] = script.plus(target[index], product) if index in target else product
    return result


class _Script:
    """Names each distinct term once, so the text stays small however often a term is used.

    Constant angles are multiples of `pi / steps`, whose cosine is `cosine` or else 0. All their
    sines and cosines are polynomials in that one number, which Z3 handles far better than many.
    """

    def __init__(self, denominator: int, steps: int, cosine: Algebraic | None) -> None:
        self._denominator, self._steps = denominator, steps
        self._terms: dict[str, int] = {}
        self._constants: dict[Algebraic, str] = {}
        self._variables: dict[str, str] = {}
        self._cosines = [1, self._real(((Fraction(1), cosine),)) if cosine else 0]

    def entry(self, terms: Iterable[Term]) -> Complex:
        total = _ZERO
        for term in terms:
            value = (self._real(term.real), self._real(term.imaginary))
            turn = int(term.half_turns * self._steps)
            value = self.times(value, (self._cosine(turn), self._cosine(self._steps // 2 - turn)))
            for name, factor in term.factors:
                degree = int(factor * self._denominator)
                if degree > MAX_DEGREE:
                    raise UndecidedError(f"its polynomials have a degree above {MAX_DEGREE}")
                variable = self._variables.setdefault(name, f"z{len(self._variables)}")
                value = self.times(value, (self._name(f"(* 1.0{f' {variable}' * degree})"), 0))
            total = self.plus(total, value)
        return total

    def plus(self, a: Complex, b: Complex) -> Complex:
        return self._add(a[0], b[0]), self._add(a[1], b[1])

    def times(self, a: Complex, b: Complex) -> Complex:
        mul = self._multiply
        return (
            self._add(mul(a[0], b[0]), -mul(a[1], b[1])),
            self._add(mul(a[0], b[1]), mul(a[1], b[0])),
        )

    def some_differ(self, pairs: Iterable[tuple[Complex, Complex]]) -> str:
        parts = dict.fromkeys(part for a, b in pairs for part in zip(a, b, strict=True))
        claims = " ".join(f"(not (= (- {_text(a)} {_text(b)}) 0.0))" for a, b in parts)
        lines = []
        for (polynomial, low, high), name in self._constants.items():
            value = "0.0"
            for coefficient in polynomial:
                value = f"(+ (* {value} {name}) {_number(Fraction(coefficient))})"
            lines.append(f"(declare-const {name} Real)")
            lines.append(
                f"(assert (and (= {value} 0.0) (<= {_number(low)} {name} {_number(high)})))"
            )
        lines += [f"(declare-const {name} Real)" for name in self._variables.values()]
        lets = "".join(f"(let ((t{index} {text})) " for text, index in self._terms.items())
        lines.append(f"(assert {lets}(or false {claims}){')' * len(self._terms)})")
        return "\n".join(lines)

    def _cosine(self, multiple: int) -> int:
        """Of `multiple * pi / steps`, by symmetry and Chebyshev's recurrence."""
        steps, known = self._steps, self._cosines
        multiple = abs((multiple + steps) % (2 * steps) - steps)
        if 2 * multiple >= steps:
            return 0 if 2 * multiple == steps else -self._cosine(steps - multiple)
        while len(known) <= multiple:
            twice = self._add(known[1], known[1])
            known.append(self._add(self._multiply(twice, known[-1]), -known[-2]))
        return known[multiple]

    def _real(self, parts: Real) -> int:
        total = 0
        for scale, constant in parts:
            value = 1 if abs(scale) == 1 else self._name(_number(abs(scale)))
            if constant is not None:
                name = self._constants.setdefault(constant, f"c{len(self._constants)}")
                value = self._multiply(value, self._name(name))
            total = self._add(total, value if scale > 0 else -value)
        return total

    def _name(self, text: str) -> int:
        return self._terms.setdefault(text, len(self._terms) + 2)

    def _add(self, a: int, b: int) -> int:
        if not a or not b or a == -b:
            return a + b
        if abs(a) > abs(b):
            a, b = b, a
        sign = 1 if a > 0 else -1
        return sign * self._name(f"(+ {_text(sign * a)} {_text(sign * b)})")

    def _multiply(self, a: int, b: int) -> int:
        if -1 <= a <= 1 or -1 <= b <= 1:
            return a * b
        product = self._name(f"(* t{min(abs(a), abs(b))} t{max(abs(a), abs(b))})")
        return product if a * b > 0 else -product


def _text(term: int) -> str:
    if term < 0:
        return f"(- {_text(-term)})"
    return f"t{term}" if term > 1 else f"{term}.0"


def _number(value: Fraction) -> str:
    text = f"(/ {abs(value.numerator)}.0 {value.denominator}.0)"
    return f"(- {text})" if value < 0 else text
