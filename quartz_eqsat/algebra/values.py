"""Parities that have the same value because Toffolis have undone each other.

Each h gives its wire a new variable, so the parities before a Toffoli and after its uncomputation
look unrelated. But take a *target piece*: a wire between two h that only ccz read. The variable
after it is the one before it plus the products of those ccz's other operands. With a name for each
product, equal values get equal names. Rotations and cz on them can then merge, which leaves
relative-phase Toffolis wherever the phases cancel.

A label here has three fields. The low one is the usual parity, the next names its value, and the
high one is not zero if it has a target piece's own variable, which has no value.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress, product

from quartz_eqsat.algebra.parities import Label, Parities, fresh_labels, linear, sign
from quartz_eqsat.circuit.angle import PI, Angle
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate

_VALUE, _INNER = 128, 256


def is_inner(label: Label) -> bool:
    return bool(label >> _INNER)


@dataclass(eq=False)
class _TargetPiece:
    """The indices of its two h and of its last ccz. Of pieces that share a ccz, one is a target."""

    start: int
    end: int = -1
    last: int = -1
    rivals: list[_TargetPiece] = field(default_factory=list)
    is_target: bool = False


class Values:
    """For one body of {h, x, rz, cx, ccz}, and for others with the same h and fences in order.

    `moved` is for their builder to keep: by parity, the eighths of a turn that it has added.
    """

    def __init__(self, body: Body, sees_toffolis: bool = True) -> None:
        self._body, self._pieces = body, _target_pieces(body) if sees_toffolis else {}
        self._usual: dict[Label, Label] = {}
        self._names: list[Label] = []
        self._after: dict[int, Label] = {}  # By the index of each h that ends a target piece.
        self._name_values()
        self.moved: Counter[Label] = Counter()

    def names(self) -> Iterator[Label]:
        """For each wire, and then for each wire of each h and fence."""
        return iter(self._names)

    def usual(self, label: Label) -> Label:
        """One label for all those of the same value. It has the constant that makes it equal."""
        if label >> _INNER:
            return label
        first = self._usual.setdefault(label >> _VALUE + 1, label & -2)
        return first ^ (first >> _VALUE ^ label >> _VALUE ^ label) & 1

    def has_moved(self) -> bool:
        return any(turn & 7 for turn in self.moved.values())

    def steps(self) -> tuple[Body, Body] | None:
        """For the check: the body with ccx for its target pieces, and that with what has moved.

        None if a parity that has moved is never on the wires of one gate.
        """
        left = {term: turn for term, turn in self.moved.items() if turn & 7}
        width = self._body.num_wires
        labels, plain, full = Parities(range(width), self.names()), list[Gate](), list[Gate]()

        def place(wires: Sequence[int]) -> None:
            for chosen in product((0, 1), repeat=len(wires)):
                label = 0
                for wire in (used := list(compress(wires, chosen))):
                    label ^= labels[wire]
                if turn := left.pop(linear(label), 0):
                    ladder = [Gate("cx", (wire, used[0])) for wire in used[1:]]
                    turned = Gate("rz", (used[0],), (Angle.of_pi(turn * sign(label), 4),))
                    full.extend([*ladder, turned, *ladder])

        for wire in range(width):
            place((wire,))
        for index, gate, piece in self._turned():
            name, wires, _ = gate
            if piece and name == "h":
                label = next(labels.names)
                labels[wires[0]] = label if index == piece.end else labels[wires[0]]
                continue
            if name in ("ccx", "ccz", "cz"):
                place(wires)
            plain.append(gate)
            full.append(gate)
            if piece and name == "ccx":
                labels[wires[2]] = self._after[piece.end] if index == piece.last else 1 << _INNER
                place(wires)
            elif name not in ("z", "cz"):
                for wire in labels.apply(gate):
                    place((wire,))
        return None if left else (Body(plain, width), Body(full, width))

    def _turned(self) -> Iterator[tuple[int, Gate, _TargetPiece | None]]:
        """Each gate as it acts without the h of its target piece, and those h themselves."""
        inside: dict[int, _TargetPiece] = {}
        for index, gate in enumerate(self._body.gates):
            name, wires, _ = gate
            if name == "ccz" and (target := next((w for w in wires if w in inside), -1)) >= 0:
                yield (
                    index,
                    Gate("ccx", (*[w for w in wires if w != target], target)),
                    inside[target],
                )
            elif name == "h":
                if piece := self._pieces.get(index):
                    inside[wires[0]] = piece
                yield index, gate, piece or inside.pop(wires[0], None)
            elif piece := inside.get(wires[-1]):
                yield index, Gate({"x": "z", "rz": "x", "cx": "cz"}[name], wires), piece
            else:
                yield index, gate, None

    def _name_values(self) -> None:
        fresh, products = fresh_labels(), dict[tuple[Label, Label], Label]()
        values = Parities(range(self._body.num_wires), fresh)
        self._names += [value << _VALUE | value for value in values.values()]
        computed: dict[int, Label] = {}  # By wire: the value after the last ccx onto it.
        for index, gate, piece in self._turned():
            name, wires, _ = gate
            if name in ("cx", "x"):
                values.apply(gate)
            elif name == "ccx" and piece:
                a, b, target = wires
                values[target] ^= _product(values[a], values[b], products, fresh)
                computed[target] = values[target]
            elif name == "h" and piece:
                label, value = next(fresh), values[wires[0]]
                if index == piece.start:
                    self._names.append(label << _INNER | label)
                else:
                    self._names.append(label := value << _VALUE | label)
                    self._after[index] = label ^ (value ^ computed.pop(wires[0], value)) & 1
            elif name not in ("z", "cz"):
                for wire in values.apply(gate):
                    self._names.append(values[wire] << _VALUE | values[wire])


def _product(
    a: Label, b: Label, known: dict[tuple[Label, Label], Label], fresh: Iterator[Label]
) -> Label:
    """Products of any two of p, q and p + q share a name, since `p (p + q)` is `p + p q`."""
    x, y = linear(a), linear(b)
    p, q, r = sorted((x, y, x ^ y))
    if (p, q) not in known:
        known[p, q] = next(fresh)
    rest = x ^ y ^ r if r in (x, y) else 0
    return known[p, q] ^ rest ^ x * (b & 1) ^ y * (a & 1) ^ a & b & 1


def _target_pieces(body: Body) -> dict[int, _TargetPiece]:
    """By the index of their first h. Each has a ccz, and no h belongs to two."""
    found, current = dict[int, _TargetPiece](), dict[int, _TargetPiece]()
    for index, (name, wires, params) in enumerate(body.gates):
        if name == "h":
            piece = current.pop(wires[0], None)
            if piece and piece.last >= 0 and not any(rival.is_target for rival in piece.rivals):
                piece.end, piece.is_target, found[piece.start] = index, True, piece
            else:
                current[wires[0]] = _TargetPiece(index)
        elif name == "ccz":
            pieces = [current[wire] for wire in wires if wire in current]
            for piece in pieces:
                piece.last = index
                piece.rivals += [other for other in pieces if other is not piece]
        elif name != "x" and (name != "rz" or params[0] != PI):
            for wire in wires[:1] if name == "cx" else wires:
                current.pop(wire, None)
    return found
