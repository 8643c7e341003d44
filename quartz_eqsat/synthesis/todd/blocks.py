"""Fewer t gates in each Hadamard-free block, by TODD's move. It pays for them in cx and s.

Up to Clifford gates, a block's t gates count only through the sum of the cubes of their parities.
Adding z to an even number of them keeps that sum if their squares add up to zero modulo z. When
two parities differ by z and only one of them moves, they meet and cancel.
"""

from __future__ import annotations

import random
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from quartz_eqsat.algebra.gf2 import Cx, combine, eliminate, ones, units
from quartz_eqsat.algebra.parities import Parities, signed, unit_labels
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.wires import wires_in
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.synthesis.networks.parities import ParityRanking, Route, search

_TERMS = range(8, 500)  # Fewer cannot be reduced, and more take too long.
_MOST_WIRES = 48
_MOST_SHIFTS = 5000  # The values of z tried for one move.
_SUBSETS = 8  # The random subsets tried for one z.
_RANKING = ParityRanking(slope=0.6, concavity=1.1, homing=(0.0, 0.05))


def _is_t(gate: Gate) -> bool:
    return _is_eighths(gate) and gate.params[0].den == 4


def _is_eighths(gate: Gate) -> bool:
    return gate.name == "rz" and gate.params[0].is_multiple_of_pi_over(4)


def reduce_t(block: list[Gate], rng: random.Random, deadline: Deadline) -> tuple[list[Gate], Angle]:
    """A block of x, rz and cx with no more t gates, and the global phase that it leaves out."""
    wires = wires_in(block)
    if len(wires) > _MOST_WIRES or sum(map(_is_t, block)) not in _TERMS:
        return block, Angle()
    held = Parities(wires, unit_labels())
    old: Counter[int] = Counter()
    for gate in block:
        held.apply(gate)
        if _is_eighths(gate):
            angle = signed(gate.params[0], label := held[gate.qubits[0]])
            old[label >> 1] += angle.num * 4 // angle.den

    odd = before = sorted(parity for parity, eighths in old.items() if eighths & 1)
    while (fewer := _move(odd, len(wires), rng, deadline)) is not None:
        odd = fewer
    if odd is before:
        return block, Angle()
    new = _with_cliffords(odd, old, len(wires))
    phase = Angle.of_pi(sum(new.values()) - old.total(), 8)

    rest = [gate for gate in block if not _is_eighths(gate)]
    network = None
    if all(gate.name != "rz" for gate in rest):
        route = Route([(parity,) for parity in new], [label >> 1 for label in held.values()])
        network = search(route, _RANKING, 4, len(wires) * (len(new) + len(wires)), rng, deadline)
    if network is None:
        network = [move for parity in new for move in _gadget(parity)]
    else:
        rest = [Gate("x", (wire,)) for wire in wires if held[wire] & 1]
    return _rotate_along(network, new, wires) + rest, phase


def _square(parity: int, size: int) -> int:
    """The upper triangle of the parity's outer product with itself."""
    return sum([parity >> bit << bit * size for bit in ones(parity)])


def _move(odd: list[int], size: int, rng: random.Random, deadline: Deadline) -> list[int] | None:
    """Fewer parities with the same sum of cubes, if one move gives them."""
    if deadline.expired():
        return None
    pairs: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for (i, p), (j, q) in combinations(enumerate([*odd, 0]), 2):
        pairs[p ^ q].append((i, j))
    shifts = sorted(pairs, key=lambda z: rng.random() - len(pairs[z]))[:_MOST_SHIFTS]
    pivots, kernel = eliminate(_square(parity, size) for parity in odd)
    products = _products(odd, size, pivots)
    for z in shifts:
        if deadline.expired():
            break
        i, j = pairs[z][0]
        rows = [a ^ b for a, b in zip(products[i], products[j], strict=True)]
        movable = kernel + list(_subsets_left(rows, len(odd)))
        best, most = 0, 0
        for _ in range(_SUBSETS if movable else 0):
            subset = combine(rng.getrandbits(len(movable)), movable)
            extra = subset.bit_count() & 1  # The parity 0 makes the number even, and becomes z.
            subset |= extra << len(odd)
            gain = 2 * sum([(subset >> a ^ subset >> b) & 1 for a, b in pairs[z]])
            gain -= subset >> odd.index(z) & 1 if z in odd else 0
            if gain - extra > most:
                best, most = subset, gain - extra
        if most:
            moved = Counter(p ^ z * (best >> index & 1) for index, p in enumerate([*odd, 0]))
            return [parity for parity, count in moved.items() if parity and count & 1]
    return None


def _products(
    odd: Sequence[int], size: int, pivots: Mapping[int, tuple[int, int]]
) -> list[list[int]]:
    """The symmetric product of each parity (and of 0) with each variable, modulo the squares.

    The remainder is in the high bits, and the squares that were subtracted in the low `len(odd)`.
    """
    reduced: list[int] = []
    for bit in range(size * size):
        row, used = pivots.get(bit + 1, (0, 0))
        reduced.append(combine(row ^ 1 << bit, reduced) ^ used if row else 1 << bit + len(odd))
    table = [
        [reduced[min(a, b) * size + abs(a - b)] if a != b else 0 for a in range(size)]
        for b in range(size)
    ]
    return [[combine(parity, row) for row in table] for parity in (*odd, 0)]


def _subsets_left(rows: Sequence[int], count: int) -> Iterator[int]:
    """The low `count` bits of those sums of rows whose high bits cancel."""
    pivots: dict[int, int] = {}
    for row in rows:
        while pivot := pivots.get(row.bit_length()):
            row ^= pivot
        if row >> count:
            pivots[row.bit_length()] = row
        elif row:
            yield row


def _with_cliffords(odd: Sequence[int], old: Mapping[int, int], size: int) -> dict[int, int]:
    """Angles in units of pi/4, odd on just these parities, with the same effect as `old`."""
    new = Counter(odd)

    def shortfall(mask: int) -> int:
        had, has = (sum([k for p, k in terms.items() if p & mask == mask]) for terms in (old, new))
        return had - has

    for a in range(size):
        if partners := sum(1 << b for b in range(a + 1, size) if shortfall(1 << a | 1 << b) & 2):
            new[partners | 1 << a] += 2
    for a in range(size):
        new[1 << a] += shortfall(1 << a)
    return {parity: (eighths + 3) % 8 - 3 for parity, eighths in new.items() if eighths & 7}


def _gadget(parity: int) -> list[Cx]:
    target, *controls = ones(parity)
    return [(control, target) for control in controls + controls[::-1]]


def _rotate_along(
    network: Sequence[Cx], eighths: Mapping[int, int], wires: list[int]
) -> list[Gate]:
    """The network's gates, with each rotation where its parity first shows."""
    held, left = units(len(wires)), dict(eighths)
    gates: list[Gate] = []
    for move in (None, *network):
        if move:
            held[move[1]] ^= held[move[0]]
            gates.append(Gate("cx", (wires[move[0]], wires[move[1]])))
        for index in move[1:] if move else range(len(wires)):
            if held[index] in left:
                gates.append(Gate("rz", (wires[index],), (Angle.of_pi(left.pop(held[index]), 4),)))
    assert not left
    return gates
