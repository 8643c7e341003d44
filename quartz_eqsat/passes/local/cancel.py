"""Cancellation of equal gates across the gates that commute with them."""

from __future__ import annotations

from quartz_eqsat.circuit.angle import PI
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate

# How each gate acts on each of its wires. Neighbours that act alike on a wire commute there.
_ROLES = {"rz": "z", "cx": "zx", "x": "x", "h": "h"}


def cancel_gates(body: Body) -> Body:
    """Cancel pairs of h, x and cx and join pairs of rz, in one linear scan.

    Each wire is a stack of runs of gates that act alike on it. Two equal gates meet when they
    are in the same run on every wire. A run that empties uncovers the one before it.
    """
    runs: list[list[int]] = [[0] for _ in range(body.num_wires)]
    role_of, size_of = [""], [0]  # By run number. Run 0 is the start of every wire.
    kept: list[Gate | None] = []
    index_of: dict[tuple[int, ...], int] = {}  # A gate's runs -> its place in `kept`.
    turns = 0
    for gate in body.gates:
        name, wires, params = gate
        roles = _ROLES.get(name)
        if roles is None:
            for wire in wires:
                runs[wire] = [0]
            kept.append(gate)
            continue
        if name == "rz" and not (wrapped := params[0].wrap())[0]:
            turns ^= wrapped[1]
            continue
        found = []
        for wire, role in zip(wires, roles, strict=True):
            stack = runs[wire]
            if role_of[stack[-1]] != role:
                stack.append(len(role_of))
                role_of.append(role)
                size_of.append(0)
            found.append(stack[-1])
        key = tuple(found)
        index = index_of.get(key)
        if index is None:
            index_of[key] = len(kept)
            kept.append(gate)
            for run in key:
                size_of[run] += 1
            continue
        if name == "rz" and (earlier := kept[index]):
            angle, odd = (earlier.params[0] + params[0]).wrap()
            turns ^= odd
            if angle:
                kept[index] = Gate(name, wires, (angle,))
                continue
        kept[index] = None
        del index_of[key]
        for wire, run in zip(wires, key, strict=True):
            size_of[run] -= 1
            if not size_of[run]:
                runs[wire].pop()
    return Body([gate for gate in kept if gate], body.num_wires, body.phase + PI * turns)
