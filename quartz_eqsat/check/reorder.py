"""What is left of two gate lists once the gates that both can begin or end with are taken off."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence

from quartz_eqsat.circuit.gates import Gate

# The Pauli that a gate commutes with on each operand. Two gates commute if they agree on every
# wire that they share.
_AXES = {
    **dict.fromkeys(("rz", "p", "u1", "z", "s", "sdg", "t", "tdg"), "z"),
    **dict.fromkeys(("x", "rx", "sx", "sxdg"), "x"),
    **{"cx": "zx", "cz": "zz", "rzz": "zz", "rxx": "xx", "ccx": "zzx", "ccz": "zzz"},
}


def peeled(a: Sequence[Gate], b: Sequence[Gate]) -> tuple[Sequence[Gate], Sequence[Gate]]:
    """Shorter lists that are equal exactly if these are. Both are empty for a mere reordering."""
    for _ in range(2):
        same = next((i for i, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), None)
        same = min(len(a), len(b)) if same is None else same
        a, b = a[same:][::-1], b[same:][::-1]
    for _ in range(2):
        numbers: dict[Hashable, int] = {}
        left, right = _pasts(a, numbers), _pasts(b, numbers)
        a, b = _unmatched(a, left, right)[::-1], _unmatched(b, right, left)[::-1]
    return a, b


def _pasts(gates: Sequence[Gate], numbers: dict[Hashable, int]) -> list[int]:
    """A number for each gate that stands for it and for all the gates that it must follow."""
    runs: dict[int, tuple[str, int, list[int]]] = {}  # An axis, what came before, and the gates.
    found = []
    for gate in gates:
        entered = []
        for wire, axis in zip(
            gate.qubits, _AXES.get(gate.name) or "?" * len(gate.qubits), strict=True
        ):
            run = runs.get(wire)
            if run is None:
                run = runs[wire] = axis, -1, []
            elif run[0] != axis or axis == "?":
                run = runs[wire] = axis, numbers.setdefault((*sorted(run[2]),), len(numbers)), []
            entered.append(run)
        number = numbers.setdefault((gate, *[run[1] for run in entered]), len(numbers))
        for run in entered:
            run[2].append(number)
        found.append(number)
    return found


def _unmatched(gates: Sequence[Gate], own: list[int], other: list[int]) -> list[Gate]:
    spare, kept = Counter(other), []
    for gate, number in zip(gates, own, strict=True):
        if spare[number]:
            spare[number] -= 1
        else:
            kept.append(gate)
    return kept
