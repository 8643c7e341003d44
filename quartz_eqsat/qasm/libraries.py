"""The standard include files: which names each provides, and definitions of the rest."""

from __future__ import annotations

from types import MappingProxyType

from quartz_eqsat.circuit.gates import STANDARD_GATES
from quartz_eqsat.qasm import braket

# qelib1.inc as the specification prints it. Qiskit's has every standard gate but ccz.
ORIGINAL_QELIB1 = frozenset(
    "u3 u2 u1 cx id x y z h s sdg t tdg rx ry rz cz cy ch ccx crz cu1 cu3".split()  # noqa: SIM905
)
QELIB1 = frozenset(STANDARD_GATES) - {"ccz"}
STDGATES = frozenset(
    "p x y z h s sdg t tdg sx rx ry rz cx cy cz cp crx cry crz ch swap ccx cswap cu id "  # noqa: SIM905
    "u1 u2 u3 CX phase cphase".split()
)

# Gates that MQT, pytket or Qiskit write beside a standard include, with no definition. Each is
# defined when it is first used, in either version, and has Qiskit's matrix where Qiskit has it.
_XY = "sx a; sx b; cx a,b; rx(t/2) a; rz({}t/2) b; cx a,b; sxdg a; sxdg b;"
UNDECLARED = MappingProxyType(
    {name: braket.DEFINITIONS[name] for name in ("ecr", "iswap", "prx")}
    | {
        "r": braket.DEFINITIONS["prx"],
        "ryy": braket.DEFINITIONS["yy"],
        "rzx": "(t) a,b { h b; rzz(t) a,b; h b; }",
        "cs": " a,b { cu1(pi/2) a,b; }",
        "csdg": " a,b { cu1(-pi/2) a,b; }",
        "dcx": " a,b { cx a,b; cx b,a; }",
        "iswapdg": " a,b { sdg a; sdg b; h a; cx a,b; cx b,a; h b; }",
        "xx_plus_yy": f"(t,f) a,b {{ rz(f) a; {_XY.format('')} rz(-f) a; }}",
        "xx_minus_yy": f"(t,f) a,b {{ rz(-f) b; {_XY.format('-')} rz(f) b; }}",
    }
)

_QUANTINUUM = """
gate Rz(angle) a { rz(angle) a; }
gate u1q(angle,axis) a { rz(-axis) a; rx(angle) a; rz(axis) a; }
gate U1q(angle,axis) a { u1q(angle,axis) a; }
gate ZZ a,b { rzz(pi/2) a,b; }
gate RZZ(angle) a,b { rzz(angle) a,b; }
gate Rxxyyzz(xx,yy,zz) a,b { rxx(xx) a,b; sx a; sx b; rzz(yy) a,b; sxdg a; sxdg b; rzz(zz) a,b; }
opaque Rxxyyzz_zphase(xx,yy,zz,za,zb) a,b;
"""
_SCHEDULING = "opaque sleep(time) a;" + "".join(
    f"opaque {word}{size} {','.join(f'q{index}' for index in range(size))};"
    for word in ("order", "group")
    for size in range(2, 21)
)

# The dialect of a program that has qelib1.inc, but conditions or assignments beyond OpenQASM 2.
# Those with Quantinuum's includes are named after the include, and allow the same.
EXTENDED = "extended"
QUANTINUUM = ("hqslib1", "hqslib1_dev")

# Each of these OpenQASM 2 includes provides the standard gates, and these definitions too.
BUILT_IN_INCLUDES = MappingProxyType(
    {
        "qelib1.inc": "",
        "oqclib1.inc": "",
        "hqslib1.inc": _QUANTINUUM,
        "hqslib1_dev.inc": _QUANTINUUM + _SCHEDULING,
    }
)

# The standard gates that an include may lack, on qubits q0, q1, ... with angles p0, p1, ...
# Each is exact, global phase included. None uses U, u2 or u3, on whose phases readers disagree.
BODIES = MappingProxyType(
    {
        "u0": "id q0;",
        "sxdg": "h q0; sdg q0; h q0;",
        "csx": "h q1; cp(pi/2) q0,q1; h q1;",
        "cu1": "cp(p0) q0,q1;",
        "cu3": "cu(p0,p1,p2,0) q0,q1;",
        "rzz": "cx q0,q1; rz(p0) q1; cx q0,q1;",
        "rxx": "cx q0,q1; rx(p0) q0; cx q0,q1;",
        "ccz": "h q2; ccx q0,q1,q2; h q2;",
        "rccx": "h q2; t q2; cx q1,q2; tdg q2; cx q0,q2; t q2; cx q1,q2; tdg q2; h q2;",
        "rc3x": (
            "h q3; t q3; cx q2,q3; tdg q3; h q3; "
            "cx q0,q3; t q3; cx q1,q3; tdg q3; cx q0,q3; t q3; cx q1,q3; tdg q3; "
            "h q3; t q3; cx q2,q3; tdg q3; h q3;"
        ),
        "c3x": "ctrl(3) @ x q0,q1,q2,q3;",
        "c3sqrtx": "ctrl(3) @ sx q0,q1,q2,q3;",
        "c4x": "ctrl(4) @ x q0,q1,q2,q3,q4;",
    }
)
