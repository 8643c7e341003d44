"""Merge rotations about one Pauli axis, across Hadamards."""

from __future__ import annotations

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.passes.base import Context, Rewrite
from quartz_eqsat.passes.phase_folding import folded
from quartz_eqsat.transforms.pauli_merge import merge_pauli_rotations


def merge_paulis(body: Body, context: Context) -> Rewrite | None:
    merged = merge_pauli_rotations(body)
    return Rewrite(body).then(folded(merged)) if len(merged.gates) < len(body.gates) else None
