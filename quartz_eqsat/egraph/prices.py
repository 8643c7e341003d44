"""What each gate adds to the energy that a walk lowers."""

from __future__ import annotations

from dataclasses import dataclass

from quartz_eqsat.egraph.floating_moves import NAMES, WINDOW_CODE
from quartz_eqsat.egraph.program import CodedGate

_ABSORBED = 0.35


@dataclass(frozen=True)
class Prices:
    by_kind: tuple[float, float, float] = (1.0, 1.0, 1.0)
    rotation: float = 1.0
    clifford_rotation: float = 1.0

    def of_coded(self, gate: CodedGate) -> float:
        if not gate[2]:
            return self.by_kind[NAMES.index(gate[0])]
        return self.rotation if gate[2][0] % (WINDOW_CODE.modulus // 4) else self.clifford_rotation

    def hoped(self, gate: CodedGate) -> float:
        """Quarter turns count for less, since they often join a rotation outside the window."""
        absorbed = gate[2] and not gate[2][0] % (WINDOW_CODE.modulus // 4)
        return self.of_coded(gate) * (_ABSORBED if absorbed else 1)
