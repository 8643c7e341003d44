"""The check that stands between a rule and the circuit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from quartz_eqsat.check.simulate import phase_between
from quartz_eqsat.circuit.angle import Angle
from quartz_eqsat.circuit.gates import Gate, GateType
from quartz_eqsat.circuit.pattern import MAX_QUBITS
from quartz_eqsat.egraph.angles import MAX_ATOMS, AngleCode
from quartz_eqsat.egraph.saturation import Window
from quartz_eqsat.errors import CheckError

# Stand-ins for unknown angles. No small integer combination of them is near a multiple of pi/48.
_GENERIC = tuple(Angle(0, 1, (2 + 3 * index) ** 0.37) for index in range(MAX_ATOMS))


def decode_window(
    window: Window,
    code: AngleCode,
    atoms: Sequence[Angle] = _GENERIC,
    wires: Sequence[int] = range(MAX_QUBITS),
) -> list[Gate]:
    return [
        Gate(name, tuple([wires[q] for q in qubits]), tuple([code.decode(c, atoms) for c in codes]))
        for name, qubits, codes in window
    ]


def checked_phase(
    window: Sequence[Gate], replacement: Sequence[Gate], types: Mapping[str, GateType]
) -> Angle:
    """The global phase that the circuit gains. Raises `CheckError` if the two differ."""
    phase = phase_between(window, replacement, types)
    if phase is None:
        raise CheckError(
            f"a rule is wrong: it turned [{_text(window)}] into [{_text(replacement)}]"
        )
    return phase


def _text(gates: Sequence[Gate]) -> str:
    return "; ".join(" ".join(map(str, (g.name, *g.params, list(g.qubits)))) for g in gates)
