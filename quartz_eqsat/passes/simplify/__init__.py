"""Resynthesis for a gate set and a cost: `simplify`, `retarget` and `polish`."""

from __future__ import annotations

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.passes.pauli import merge_pauli_rotations
from quartz_eqsat.passes.simplify.goal import Goal
from quartz_eqsat.passes.translate import translate

__all__ = ["Goal", "polish", "retarget", "simplify"]


def simplify(body: Body, goal: Goal, deadline: Deadline) -> Body:
    return merge_pauli_rotations(body, deadline)


def retarget(body: Body, goal: Goal, deadline: Deadline) -> Body:
    return translate(body, goal.gate_set)


def polish(body: Body, goal: Goal, deadline: Deadline) -> Body:
    return body
