"""Cancellation before decomposition: pairs of h, of x, and of ccz on the same parities."""

from __future__ import annotations

from quartz_eqsat.algebra.parities import Label, Parities
from quartz_eqsat.circuit.angle import HALF_PI, PI
from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate


def cancel_pairs(body: Body) -> Body:
    """One linear pass, in which a cancellation exposes the pair around it. h x h is z, h z h x."""
    labels = Parities(range(body.num_wires))
    kept: list[Gate | None] = []
    stacks: list[list[int]] = [[] for _ in labels]
    label_before: dict[int, Label] = {}
    waiting: dict[frozenset[Label], int] = {}
    phase = body.phase

    def top(wire: int) -> Gate | None:
        stack = stacks[wire]
        while stack and kept[stack[-1]] is None:
            stack.pop()
        return kept[stack[-1]] if stack else None

    for gate in body.gates:
        name, wires, _ = gate
        if name == "ccz":
            key = frozenset([labels[wire] for wire in wires])
            if key in waiting:
                kept[waiting.pop(key)] = None
                continue
            waiting[key] = len(kept)
        elif name == "x":
            labels.apply(gate)
            if top(wires[0]) == gate:
                kept[stacks[wires[0]].pop()] = None
                continue
        elif name == "h":
            wire, paulis = wires[0], (Gate("x", wires), Gate("rz", wires, (PI,)))
            flip = stacks[wire].pop() if top(wire) in paulis else None
            if top(wire) == gate:
                partner = stacks[wire].pop()
                kept[partner], labels[wire] = None, label_before.pop(partner)
                if flip is None:
                    continue
                if kept[flip] == Gate("x", wires):
                    gate, phase = Gate("rz", wires, (PI,)), phase + HALF_PI
                else:
                    gate, phase = Gate("x", wires), phase - HALF_PI
                    labels[wire] ^= 1
                kept[flip] = None
            else:
                if flip is not None:
                    stacks[wire].append(flip)
                label_before[len(kept)], labels[wire] = labels[wire], next(labels.names)
        else:
            labels.apply(gate)
        for wire in wires:
            stacks[wire].append(len(kept))
        kept.append(gate)
    return Body([gate for gate in kept if gate is not None], body.num_wires, phase)
