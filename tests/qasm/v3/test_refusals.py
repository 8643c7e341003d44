import re
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quartz_eqsat.circuit.circuit import wires_of
from quartz_eqsat.errors import InputError
from tests.qasm.v3.programs import circuit
from tests.qasm.v3.test_read import MEANINGS

PRELUDE = "qubit[6] q; bit[3] c;\n"
DOUBLING_GATES = "gate g0(a) r { rz(a) r; }" + "".join(
    f"gate g{i + 1}(a) r {{ g{i}(a + 1) r; g{i}(2*a) r; }}" for i in range(40)
)
DOUBLING_CALLS = "def f0() { x q[0]; }" + "".join(
    f"def f{i + 1}() {{ f{i}(); f{i}(); }}" for i in range(40)
)

REFUSALS = [
    ("x q[0]\nh q[0];", "`;` missing"),
    ("x q[0]", "end of the file"),
    ("x q[0]; ?", "unexpected character"),
    ("foo q[0];", "unknown gate `foo`"),
    ("rz q[0];", "takes 1 angle"),
    ("cx q[0];", "acts on 2 qubit"),
    ("h;", "acts on 1 qubit"),
    ("cx q[0], q[0];", "same qubit twice"),
    ("cx q[0], q;", "same qubit twice"),
    ("cx q[0:1], q[2:4];", "different sizes"),
    ("x q[6];", "out of range"),
    ("x c[0];", "expected qubits"),
    ("x r;", "`r` is not declared"),
    ("qubit q;", "already declared"),
    ("c = measure q;", "6 qubit"),
    ("rz(1.0/0) q[0];", "division by zero"),
    ("rz(1e999) q[0];", "too large"),
    ("rz(log(0)) q[0];", "not defined"),
    ("rz(1/2) q[0];", "integer division"),
    ("int[4] k = 9;", "out of limits"),
    ("const int k = 1; k = 2;", "cannot assign"),
    ("int k = 1; def f() { if (true) { x q[k]; } } f();", "not a constant"),
    ("gate g a { g a; }", "recursive"),
    ("gate g a { f a; } gate f a { g a; }", "unknown gate `f`"),
    ("gate g a { x q; }", "own qubits"),
    ("gate g a { rz(b) a; }", "`b` is not declared"),
    ("pow(0.5) @ p(4) q[0];", "ambiguous"),
    ("gate g a, b { h a; cx a, b; } pow(0.5) @ g q[0], q[1];", "fractional"),
    ("int k = 0; if (c[0]) { k = 1; } rx(k) q[0];", "depends on a measurement"),
    ("rx(c[0]) q[0];", "measurement result"),
    ("delay[10] q[0];", "expected a duration"),
    ("delay[durationof({ x q[0]; })] q[0];", "`durationof`"),
    ("stretch s; rz(s) q[0];", "`s` is known only at run time"),
    ("while (!c[0]) { c[0] = measure q[0]; if (c[1]) end; }", "`end`"),
    ("def f(bit b) { if (b) return; } f(c[0]);", "`return`"),
    ("for int i in [0:3] { if (c[0]) break; if (c[1]) continue; x q[i]; }", "not both"),
    ("array[int, 2] a = {0, 0}; while (c[0]) { a[0] = 1; }", "`a` changes in a loop"),
    ("def f() -> bit { return measure q[0]; } while (f()) x q[1];", "subroutine call"),
    ("angle[4] a = 0; measure q[0] -> a[0];", "measuring into the `angle[4]`"),
    ("angle a = 1; rz(a >> 1) q[0];", "width"),
    ('angle[4] a = "011";', "does not match"),
    ("c = c[0:1];", "2 bit(s) to 3"),
    ("def f(int n) -> int { rz(n) q[0]; return n; } int k = f(c & 1);", "`n` is known only"),
    ("def f() -> bit { return measure q[0]; } if ((c & 1) == 1 && f()) x q[1];", "a call after"),
    ("array[bool, 1] a; a[0] = c[0];", "`a` depends on a measurement"),
    ("rz(1.5 % 0) q[0];", "division by zero"),
    ("extern f(int) -> int;", "`extern`"),
    ("defcal x $0 { }", "`defcal`"),
    ("#pragma braket verbatim\nx q[0];", "followed by a `box`"),
    ("#pragma braket noise bit_flip(0.1) q[0:1]", "plain numbers"),
    ("@noswap\nx q[0];", "@noswap"),
    ("duration d;", "`duration`"),
    ("input int n; x q[n];", "`input`"),
    ("input float a; pow(a) @ x q[0];", "unbound `input`"),
    ("output array[int, 2] r;", "`output`"),
    ('include "other.inc";', "cannot include"),
    ("while (true) { t q[0]; }", "never ends"),
    ("int i = 0; while (i < 1) { t q[0]; i *= 2; }", "does not end"),
    ("for int i in [1:100000000] { t q[0]; }", "too large"),
    ("for int i in [1:100000000] { rz(i) q[0]; }", "too large"),
    ("for int i in [0:9999] for int j in [0:9999] rz(i + j) q[0];", "too large"),
    ("qubit[900000] r; for int i in [0:900000] x r[i];", "out of range"),
    ("for int i in [0:999] for int j in [0:i] for int k in [0:j] rz(k) q[0];", "too large"),
    ("for int i in [0:999999] rz(i) q[0];" * 20, "too large"),
    ("for int i in [0:999999] rz(i) q[0]; foo q;", "unknown gate"),
    ("qubit[900000] r; h r; x r; cx r[899999], r;", "same qubit twice"),
    ("qubit[900000] r;" + "h r; x r;" * 6, "too large"),
    ("gate g a { h a; t a; } pow(1000000000) @ g q[0];", "too large"),
    (DOUBLING_GATES + "g40(1) q[0];", "too large"),
    (DOUBLING_CALLS + "f40();", "too large"),
    ("def f() { f(); } f();", "recurse"),
    ("def f(int n) { if (n > 0) { f(n - 1); f(n - 1); } } f(60);", "recursion"),
    ("qubit[10000000000] r;", "limit of 1,000,000 qubits"),
    ("bit[10000000000] r;", "limit of 1,000,000 bits"),
    ("array[int, 100000, 100000] a;", "limit"),
    ("rz(9**9**9) q[0];", "too large"),
    ("int k = 1 << 10000000000;", "too large"),
    ("input float a; float b = a; for int i in [0:99] { b = b*b; }", "limit"),
    (f"rz({'9' * 5000}) q[0];", "digits"),
    (f"rz({'(' * 5000}1{')' * 5000}) q[0];", "nesting"),
    ("{" * 5000 + "}" * 5000, "nesting"),
    (f"rz({'-' * 5000}1) q[0];", "operators"),
]


@pytest.mark.parametrize(("body", "cause"), REFUSALS, ids=[body[:40] for body, _ in REFUSALS])
def test_refused_with_cause_and_line(body, cause, capfd):
    settings_before = getattr(sys, "tracebacklimit", "unset"), sys.getrecursionlimit()
    with pytest.raises(InputError, match=re.escape(cause)) as caught:
        circuit(PRELUDE + body)
    assert (caught.value.file, caught.value.line) == ("in.qasm", 3)
    assert capfd.readouterr() == ("", "")
    assert (getattr(sys, "tracebacklimit", "unset"), sys.getrecursionlimit()) == settings_before


def test_lines_are_counted_through_comments_and_blocks():
    body = "qubit q;\n/* a\nb */ x q;\n\nx\nq;\nif (true) {\n  x q;\n\n  %s\n}\n%s"
    for inner, last, line in (("no q;", "", 11), ("", "no q;", 13), ("", "if (", 13)):
        with pytest.raises(InputError) as caught:
            circuit(body % (inner, last))
        assert caught.value.line == line


def tokens(text):
    return re.findall(r'"\d+"|[\w.]+|\S', text)


WORDS = sorted({word for text, _ in MEANINGS + REFUSALS[:52] for word in tokens(text)})
EDITS = st.tuples(st.integers(0, 999), st.integers(0, 1), st.sampled_from(["", *WORDS]))


@settings(max_examples=max(200, settings.default.max_examples))
@given(st.sampled_from(MEANINGS), st.lists(EDITS, min_size=1, max_size=2))
def test_mutated_text_gives_a_circuit_or_our_error(case, edits):
    parts = re.findall(r'"\d+"|[\w.#]+|[-+*=<>!]+|\S', case[0])
    for place, removed, word in edits:
        place %= len(parts)
        parts[place : place + removed] = [word]
    try:
        result = circuit(PRELUDE + " ".join(parts))
    except InputError as error:
        assert error.line is not None
        assert error.__cause__ is None  # Only the last resort for the unforeseen has one.
        return
    for operation in result.operations:
        qubits, bits = wires_of(operation)
        assert len(set(qubits)) == len(qubits)
        assert set(qubits) <= set(range(result.num_qubits))
        assert set(bits) <= set(range(result.num_bits))
