"""An example of a pass: `x; rz(a); x` on one wire is `rz(-a)`."""

from dataclasses import replace

from quartz_eqsat.circuit.body import Body
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.passes.base import Context, Rewrite


def flip_rotations(body: Body, context: Context) -> Rewrite:
    gates: list[Gate] = []
    for gate in body.gates:
        gates.append(gate)
        match gates[-3:]:
            case [("x", a, _), ("rz", b, (angle,)), ("x", c, _)] if a == b == c:
                gates[-3:] = [Gate("rz", a, (-angle,))]
    return Rewrite(body).then(replace(body, gates=gates))
