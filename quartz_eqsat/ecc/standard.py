"""The standard gates' matrices as exact text, for the prover."""

from __future__ import annotations

from quartz_eqsat.circuit.gates import GateType
from quartz_eqsat.circuit.matrix_text import MatrixText

# Blocks, with `;` between rows. The angles are a, b, c, d.
_X = "0, 1; 1, 0"
_Y = "0, -i; i, 0"
_Z = "1, 0; 0, -1"
_H = "1/sqrt(2), 1/sqrt(2); 1/sqrt(2), -1/sqrt(2)"
_SX = "(1+i)/2, (1-i)/2; (1-i)/2, (1+i)/2"
_P = "1, 0; 0, exp(i*a)"
_RX = "cos(a/2), -i*sin(a/2); -i*sin(a/2), cos(a/2)"
_RY = "cos(a/2), -sin(a/2); sin(a/2), cos(a/2)"
_RZ = "exp(-i*a/2), 0; 0, exp(i*a/2)"
_U2 = "1/sqrt(2), -exp(i*b)/sqrt(2); exp(i*a)/sqrt(2), exp(i*(a+b))/sqrt(2)"
_U = "cos(a/2), -exp(i*c)*sin(a/2); exp(i*b)*sin(a/2), exp(i*(b+c))*cos(a/2)"
_PHASED_U = (
    "exp(i*d)*cos(a/2), -exp(i*(c+d))*sin(a/2); exp(i*(b+d))*sin(a/2), exp(i*(b+c+d))*cos(a/2)"
)
_SWAP = "1, 0, 0, 0; 0, 0, 1, 0; 0, 1, 0, 0; 0, 0, 0, 1"
_RXX = (
    "cos(a/2), 0, 0, -i*sin(a/2); 0, cos(a/2), -i*sin(a/2), 0;"
    "0, -i*sin(a/2), cos(a/2), 0; -i*sin(a/2), 0, 0, cos(a/2)"
)

# The names whose matrix ends in these diagonal blocks. Any rows above them are the identity's.
_LAST_BLOCKS = (
    ("id u0", ()),
    ("x cx ccx c3x c4x", (_X,)),
    ("y cy", (_Y,)),
    ("z cz ccz", (_Z,)),
    ("h ch", (_H,)),
    ("s", ("i",)),
    ("sdg", ("-i",)),
    ("t", ("exp(i*pi/4)",)),
    ("tdg", ("exp(-i*pi/4)",)),
    ("sx csx c3sqrtx", (_SX,)),
    ("sxdg", ("(1-i)/2, (1+i)/2; (1+i)/2, (1-i)/2",)),
    ("swap cswap", (_SWAP,)),
    ("rccx", (_Z, _Y)),
    ("rc3x", ("i", "-i", "0, 1; -1, 0")),
    ("u1 p cu1 cp", (_P,)),
    ("u2", (_U2,)),
    ("u3 u cu3", (_U,)),
    ("cu", (_PHASED_U,)),
    ("rx crx", (_RX,)),
    ("ry cry", (_RY,)),
    ("rz crz", (_RZ,)),
    ("rxx", (_RXX,)),
    ("rzz", (_RZ, "exp(i*a/2)", "exp(-i*a/2)")),
)


def matrix_text(kind: GateType) -> MatrixText:
    """The exact matrix of a user's gate or of a standard one."""
    if isinstance(kind.matrix, MatrixText):
        return kind.matrix
    texts = next(blocks for names, blocks in _LAST_BLOCKS if kind.name in names.split())
    blocks = [[row.split(",") for row in text.split(";")] for text in texts]
    size = 1 << kind.num_qubits
    rows: list[tuple[str, ...]] = []
    for block in [[["1"]]] * (size - sum(map(len, blocks))) + blocks:
        before, after = ["0"] * len(rows), ["0"] * (size - len(rows) - len(block))
        rows += [(*before, *row, *after) for row in block]
    return MatrixText(tuple("abcd"[: kind.num_params]), tuple(rows))
