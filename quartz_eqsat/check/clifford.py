"""Clifford circuits: their action on Paulis, and their global phase."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from quartz_eqsat.check.budget import Budget
from quartz_eqsat.errors import UndecidedError

# ("h", qubit, 0), ("x", qubit, 0), ("s", qubit, power) or ("cx", control, target).
CliffordGate = tuple[str, int, int]

# (bits, power): `i^power X^x Z^z`, with x in the low `width` bits and z above them.
Pauli = tuple[int, int]

_MAX_HADAMARDS = 25_000  # The quadratic form takes the square of this in bits.
_SECONDS_PER_TERM = 5e-7


class Tableau:
    """A Clifford C, held as `C^-1 X C` and `C^-1 Z C` for each qubit."""

    def __init__(self, width: int) -> None:
        self._width = width
        self.x = [(1 << qubit, 0) for qubit in range(width)]
        self.z = [(1 << qubit + width, 0) for qubit in range(width)]

    def apply(self, kind: str, qubit: int, argument: int) -> None:
        """Append a gate to the circuit."""
        x, z = self.x, self.z
        if kind == "cx":
            x[qubit] = self.product(x[qubit], x[argument])
            z[argument] = self.product(z[qubit], z[argument])
        elif kind == "h":
            x[qubit], z[qubit] = z[qubit], x[qubit]
        elif kind == "x":
            z[qubit] = z[qubit][0], z[qubit][1] ^ 2
        else:
            bits, power = self.product(x[qubit], z[qubit]) if argument & 1 else x[qubit]
            x[qubit] = bits, (power - argument) & 3

    def z_axis(self, qubit: int) -> tuple[int, int]:
        """The Pauli that Z on `qubit` is before the circuit, and its sign."""
        bits, power = self.z[qubit]
        return bits, 1 - (power & 2)

    def image(self, axis: int) -> dict[int, str]:
        """The letters, by qubit, of the Pauli that the circuit turns `axis` into."""
        dual, letters = dual_axis(axis, self._width), {}
        for qubit, ((x, _), (z, _)) in enumerate(zip(self.x, self.z, strict=True)):
            if code := (z & dual).bit_count() & 1 | ((x & dual).bit_count() & 1) << 1:
                letters[qubit] = "IXZY"[code]
        return letters

    def is_identity(self) -> bool:
        return all(row == (1 << index, 0) for index, row in enumerate(self.x + self.z))

    def product(self, left: Pauli, right: Pauli) -> Pauli:
        swaps = (left[0] >> self._width & right[0]).bit_count()
        return left[0] ^ right[0], (left[1] + right[1] + 2 * swaps) & 3


def dual_axis(axis: int, width: int) -> int:
    """A mask that shares oddly many bits with exactly the axes that anticommute with `axis`."""
    return axis >> width | (axis & (1 << width) - 1) << width


def scalar_phase(
    word: Sequence[CliffordGate], junction: int, width: int, budget: Budget
) -> int | None:
    """The k for which `word`, a multiple of the identity, is `exp(i k pi/4)`; None if too costly.

    The amplitudes that the word makes from the zero state add up to that phase. Their sum runs
    over one bit for each Hadamard, and each wire holds a parity of those bits, perhaps flipped.
    It is quickest from `junction` outwards, where the word starts to undo itself.
    """
    if sum(kind == "h" for kind, _, _ in word) > _MAX_HADAMARDS:
        return None
    form = _GaussSum(budget)
    parities, flips = [0] * width, [0] * width
    try:
        for kind, qubit, argument in word:
            if kind == "cx":
                parities[argument] ^= parities[qubit]
                flips[argument] ^= flips[qubit]
            elif kind == "x":
                flips[qubit] ^= 1
            elif kind == "s":
                form.add_parity(parities[qubit], flips[qubit], argument)
            else:
                variable = form.new_variable()
                form.add_product(parities[qubit], flips[qubit], variable)
                parities[qubit], flips[qubit] = variable, 0
        return form.phase(sum(kind == "h" for kind, _, _ in word[:junction]))
    except UndecidedError:
        return None


class _GaussSum:
    """The sum over bits y of `exp(i pi/4 * eighths) * i^(linear . y) * (-1)^(linked pairs)`.

    A set of variables is a bit mask, and stands for their parity.
    """

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._eighths = 0
        self._linear: list[int] = []
        self._links: list[int] = []
        self._terms = 0

    def new_variable(self) -> int:
        self._linear.append(0)
        self._links.append(0)
        return 1 << len(self._links) - 1

    def add_parity(self, mask: int, flip: int, power: int) -> None:
        """Multiply by `i^(power * (mask xor flip))`."""
        if flip:
            self._eighths += 2 * power
            power = -power
        if power & 3:
            for variable in self._members(mask):
                self._linear[variable] += power
                if power & 1:
                    self._links[variable] ^= mask ^ 1 << variable

    def add_product(self, left: int, flip: int, right: int) -> None:
        """Multiply by `(-1)^((left xor flip) * right)`."""
        for variable in self._members(left):
            self._links[variable] ^= right
        for variable in self._members(right):
            self._links[variable] ^= left
            self._linear[variable] += 2 * (flip ^ left >> variable & 1)

    def phase(self, middle: int) -> int:
        """Sum out every variable. The sum must not be zero."""
        for variable in *reversed(range(middle)), *range(middle, len(self._links)):
            power, neighbours = self._take(variable)
            if power & 1:  # 1 + i^power (-1)^neighbours is a phase times sqrt(2).
                self._eighths += 2 - power
                self.add_parity(neighbours, 0, -power)
            elif neighbours:  # Their parity is forced, which fixes one of them.
                last = 1 << neighbours.bit_length() - 1
                fixed_power, fixed_neighbours = self._take(last.bit_length() - 1)
                self.add_parity(neighbours ^ last, power >> 1, fixed_power)
                self.add_product(neighbours ^ last, power >> 1, fixed_neighbours)
        return self._eighths % 8

    def _take(self, variable: int) -> tuple[int, int]:
        """Remove the variable's terms, and return its power of i and its neighbours."""
        power, neighbours = self._linear[variable] & 3, self._links[variable]
        self._linear[variable] = self._links[variable] = 0
        for other in self._members(neighbours):
            self._links[other] ^= 1 << variable
        return power, neighbours

    def _members(self, mask: int) -> Iterator[int]:
        self._terms += mask.bit_count() + 1
        if self._terms > 1000:
            self._budget.spend(self._terms * _SECONDS_PER_TERM, "finding the global phase")
            self._terms = 0
        while mask:
            highest = mask.bit_length() - 1
            yield highest
            mask ^= 1 << highest
