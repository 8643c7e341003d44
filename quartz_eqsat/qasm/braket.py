"""Amazon Braket's dialect of OpenQASM 3: it has no include, and its own names for gates."""

from __future__ import annotations

from types import MappingProxyType

BRAKET = "braket"
PRAGMA = "#pragma braket"
RESULT = f"{PRAGMA} result"  # The first part of a statement that asks for a result.
VERBATIM = f"{PRAGMA} verbatim"

# A measurement into an integer key, and a gate that it controls: the angles before each one's key.
FEED_FORWARD = MappingProxyType({"measure_ff": 0, "cc_prx": 2})

# Braket's name for each standard gate that it has.
NAMES = MappingProxyType(
    {
        name: name
        for name in ("h", "x", "y", "z", "s", "t", "rx", "ry", "rz", "cy", "cz", "swap", "cswap")
    }
    | {"id": "i", "sdg": "si", "tdg": "ti", "sx": "v", "sxdg": "vi", "p": "phaseshift"}
    | {"cx": "cnot", "csx": "cv", "cp": "cphaseshift", "ccx": "ccnot", "rxx": "xx", "rzz": "zz"}
)

# Its other gates in standard ones, with the matrices of the Braket SDK, global phase included.
DEFINITIONS = MappingProxyType(
    {
        "cphaseshift00": "(t) a, b { x a; x b; cp(t) a, b; x a; x b; }",
        "cphaseshift01": "(t) a, b { x a; cp(t) a, b; x a; }",
        "cphaseshift10": "(t) a, b { x b; cp(t) a, b; x b; }",
        "iswap": " a, b { h b; cx b, a; cx a, b; h a; s a; s b; }",
        "pswap": "(t) a, b { cx a, b; p(t) b; cx b, a; cx a, b; }",
        "yy": "(t) a, b { sx a; sx b; rzz(t) a, b; sxdg a; sxdg b; }",
        "xy": "(t) a, b { sx a; sx b; cx a, b; rx(-t/2) a; rz(-t/2) b; cx a, b; sxdg a; sxdg b; }",
        "ecr": " a, b { rz(pi/2) a; sx b; cx a, b; x a; }",
        "prx": "(t, f) a { rz(-f) a; rx(t) a; rz(f) a; }",
        "gpi": "(f) a { x a; rz(2*f) a; }",
        "gpi2": "(f) a { rz(-f) a; rx(pi/2) a; rz(f) a; }",
        "ms": "(f, g, t) a, b { rz(-f) a; rz(-g) b; rxx(t) a, b; rz(f) a; rz(g) b; }",
    }
)
