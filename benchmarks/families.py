"""Circuit families of any size, as OpenQASM 2. The entry point is `generate`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import chain, combinations, count, pairwise
from random import Random

Step = tuple[str, tuple[int, ...]]  # A gate with its angles, such as "rz(0.5)", and its qubits.
Program = tuple[int, Iterator[Step]]  # The number of qubits, and the gates.

_QFT_RANGE = 20  # Rotations below pi / 2^20 are left out, as is usual.
_QAOA_LAYERS = 4


def ladder(n: int) -> Program:
    """Flips the last qubit if the first n are all 1, with n - 2 clean ancillas between them."""
    carries = [0, *range(n, 2 * n - 1)]
    up = [("ccx", (carries[i], i + 1, carries[i + 1])) for i in range(n - 1)]
    return 2 * n - 1, chain(up, reversed(up[:-1]))


def adder(n: int) -> Program:
    """A ripple-carry adder on a clean qubit, b0, a0, b1, a1, ... and the carry: b becomes a + b."""

    def steps() -> Iterator[Step]:
        triples = [(2 * i, 2 * i + 1, 2 * i + 2) for i in range(n)]
        for c, b, a in triples:
            yield from [("cx", (a, b)), ("cx", (a, c)), ("ccx", (c, b, a))]
        yield "cx", (2 * n, 2 * n + 1)
        for c, b, a in reversed(triples):
            yield from [("ccx", (c, b, a)), ("cx", (a, c)), ("cx", (c, b))]

    return 2 * n + 2, steps()


def multiplier(n: int) -> Program:
    """Registers a, b and a clean c, which becomes a * b in GF(2^n), by Horner's rule."""

    def steps() -> Iterator[Step]:
        taps = irreducible_taps(n)
        for i in reversed(range(n)):
            c = [2 * n + (j + i) % n for j in range(n)]  # Renaming the qubits multiplies by x.
            if i < n - 1:
                yield from (("cx", (c[0], c[tap])) for tap in taps)
            yield from (("ccx", (i, n + j, c[j])) for j in range(n))

    return 3 * n, steps()


def irreducible_taps(n: int) -> tuple[int, ...]:
    """The middle exponents of an irreducible x^n + ... + 1 with three or five terms."""
    fives = ((*low, top) for top in range(3, n) for low in combinations(range(1, top), 2))
    candidates = chain(((tap,) for tap in range(1, n // 2 + 1)), fives)
    return next(t for t in candidates if _is_irreducible(sum(1 << e for e in (0, *t, n))))


def _is_irreducible(polynomial: int) -> bool:
    """Ben-Or's test: no factor in common with x^(2^i) - x, for i up to half the degree."""
    power = 2
    for _ in range((polynomial.bit_length() - 1) // 2):
        power = _remainder(int(f"{power:b}", 4), polynomial)  # Squaring spreads the bits.
        a, b = polynomial, power ^ 2
        while b:
            a, b = b, _remainder(a, b)
        if a != 1:
            return False
    return True


def _remainder(a: int, b: int) -> int:
    while (shift := a.bit_length() - b.bit_length()) >= 0:
        a ^= b << shift
    return a


def qft(n: int) -> Program:
    def steps() -> Iterator[Step]:
        for i in range(n):
            yield "h", (i,)
            for j in range(i + 1, min(n, i + 1 + _QFT_RANGE)):
                yield f"cu1(pi/{1 << j - i})", (j, i)

    return n, steps()


def qaoa(n: int) -> Program:
    """MaxCut on a ring with a random matching added."""

    def steps() -> Iterator[Step]:
        rng = Random(n)
        order = rng.sample(range(n), n)
        edges = [(i, (i + 1) % n) for i in range(n)]
        edges += zip(order[::2], order[1::2], strict=False)
        yield from (("h", (i,)) for i in range(n))
        for _ in range(_QAOA_LAYERS):
            gamma, beta = rng.uniform(0.1, 3), rng.uniform(0.1, 3)
            yield from ((f"rzz({gamma:.6f})", edge) for edge in edges)
            yield from ((f"rx({beta:.6f})", (i,)) for i in range(n))

    return n, steps()


def trotter(n: int) -> Program:
    """n first-order steps of a Heisenberg chain of n spins in a field."""

    def steps() -> Iterator[Step]:
        for _ in range(n):
            for i in chain(range(0, n - 1, 2), range(1, n - 1, 2)):
                pair = (i, i + 1)
                yield "rxx(0.2)", pair
                yield from (("sdg", (q,)) for q in pair)
                yield "rxx(0.14)", pair
                yield from (("s", (q,)) for q in pair)
                yield "rzz(0.26)", pair
            yield from (("rz(0.1)", (i,)) for i in range(n))

    return n, steps()


def molecule(gates: int) -> Program:
    """A Trotter step of a made-up molecule under Jordan-Wigner, as plain cx ladders.

    It has a sample of the two-electron terms, in order, and more orbitals the longer it is.
    """
    n = next(n for n in count(6) if n**4 / 38 * (0.8 * n + 15) >= gates)

    def rotation(letters: dict[int, str], angle: float) -> list[Step]:
        qubits = sorted(letters)
        basis = [
            (g, (q,)) for q in qubits for g in {"X": ["h"], "Y": ["sdg", "h"], "Z": []}[letters[q]]
        ]
        there = basis + [("cx", pair) for pair in pairwise(qubits)]
        back = [("s" if gate == "sdg" else gate, at) for gate, at in reversed(there)]
        return [*there, (f"rz({angle:.9f})", (qubits[-1],)), *back]

    rng, terms = Random(gates), {}
    while gates > 0:
        p, q, r, s = orbitals = tuple(sorted(rng.sample(range(n), 4)))
        if orbitals not in terms:
            between = dict.fromkeys([*range(p + 1, q), *range(r + 1, s)], "Z")
            words = "XXYY", "XYYX", "YXXY", "YYXX"
            strings = [between | dict(zip(orbitals, word, strict=True)) for word in words]
            terms[orbitals] = [g for x in strings for g in rotation(x, rng.uniform(-0.1, 0.1))]
            gates -= len(terms[orbitals])
    return n, chain.from_iterable(terms[orbitals] for orbitals in sorted(terms))


def clifford(n: int) -> Program:
    """Enough random h, s and cx to scramble n qubits: 8 n^2 of them."""
    rng, arity = Random(n), {"h": 1, "s": 1, "cx": 2}
    names = rng.choices(["h", "s", "cx", "cx"], k=8 * n * n)
    return n, ((name, tuple(rng.sample(range(n), arity[name]))) for name in names)


# Each family, and the n that gives about so many gates in {h, x, rz, cx}.
FAMILIES: dict[str, tuple[Callable[[int], Program], Callable[[int], float]]] = {
    "ladder": (ladder, lambda gates: gates / 30 + 1.5),
    "adder": (adder, lambda gates: gates / 34),
    "gf2": (multiplier, lambda gates: math.sqrt(gates / 15)),
    "qft": (qft, lambda gates: math.sqrt(gates / 2.5) if gates < 1000 else gates / 101 + 10),
    "qaoa": (qaoa, lambda gates: gates / 31),
    "trotter": (trotter, lambda gates: math.sqrt(gates / 18) + 0.5),
    "molecule": (molecule, float),
    "clifford": (clifford, lambda gates: math.sqrt(gates / 8)),
}


def generate(family: str, gates: int) -> str:
    """The member that has about this many gates once it is lowered to {h, x, rz, cx}."""
    build, size_for = FAMILIES[family]
    width, steps = build(max(3, round(size_for(gates))))
    lines = [f"{gate} {','.join(f'q[{q}]' for q in qubits)};\n" for gate, qubits in steps]
    return f'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[{width}];\n' + "".join(lines)
