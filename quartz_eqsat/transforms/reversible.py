"""Writing ccz as ccx, so that a reversible circuit has no h left between its gates."""

from __future__ import annotations

from dataclasses import replace

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate


def with_ccx(body: Body) -> Body:
    """Each ccz becomes a ccx onto an operand that an h leads into, if it has one."""
    owed: set[int] = set()  # The wires with an h that is not written yet.
    gates: list[Gate] = []
    for gate in body.gates:
        name, wires, _ = gate
        if name == "h":
            owed ^= set(wires)
            continue
        wanted = set()
        if name == "ccz":
            target = next((wire for wire in reversed(wires) if wire in owed), wires[-1])
            gate = Gate("ccx", (*(wire for wire in wires if wire != target), target))
            wanted = {target}
        flipped = [wire for wire in wires if (wire in owed) != (wire in wanted)]
        gates += [*(Gate("h", (wire,)) for wire in flipped), gate]
        owed.symmetric_difference_update(flipped)
    return replace(body, gates=gates + [Gate("h", (wire,)) for wire in sorted(owed)])
