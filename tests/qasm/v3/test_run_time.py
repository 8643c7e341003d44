"""What only a run can decide stays in the program, and the gates around it are optimized."""

import random

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from qiskit import qasm3

from quartz_eqsat import InputError, dumps, loads, optimize
from quartz_eqsat.check import compare
from quartz_eqsat.deadline import Deadline
from tests.qasm.v3.machine import Endless, Machine
from tests.qasm.v3.programs import HEADER, circuit

PRELUDE = "qubit[3] q; bit[2] c;\n"


def optimized(text):
    result = optimize(loads(text), gate_set="nam", sweeps=1, jobs=1)
    assert result.check.final == "equivalent"
    return dumps(result.circuit)


def verdict(first, second):
    return compare(circuit(PRELUDE + first), circuit(PRELUDE + second), Deadline()).equivalent


KEPT = [
    ("x q[0]; delay[160dt] q[0]; x q[0]; h q[0]; h q[0];", "x q[0]; delay[160dt] q[0]; x q[0];"),
    (
        "duration d = 1.5us; delay[d] q[0:1]; delay[2ns];",
        "delay[1.5us] q[0],q[1]; delay[2ns] q[0],q[1],q[2];",
    ),
    ("stretch g; stretch f = 2 * g; delay[f - g] q[0];", "stretch g; delay[(2 * g) - g] q[0];"),
    ("box[90ns] { h q[0]; h q[0]; x q[1]; }", "box[90ns] { barrier q[0]; x q[1]; }"),
    ("@twirl all\nbox { x q[0]; }", "@twirl all box { x q[0]; }"),
    ("x q[0];\npragma vendor.flag on\nx q[0];", "x q[0]; pragma vendor.flag on x q[0];"),
    (
        "while (c == 0) { h q[0]; h q[0]; c[0] = measure q[0]; }",
        "while (c == 0) { c[0] = measure q[0]; }",
    ),
    (
        "for int i in {2, 7} { x q[1]; if (c[0]) break; x q[1]; }",
        "for int _round in [0:1] { x q[1]; if (c[0]) { break; } x q[1]; }",
    ),
    (
        "output int _round; for int i in [0:3] { _round += 1; if (c[0]) break; }",
        "output int _round; for int _round_ in [0:3] { _round += 1; if (c[0]) { break; } }",
    ),
    ("if (~uint[2](c[0])) x q[0];", "if (~uint[2](c[0])) { x q[0]; }"),
    ("bit pragma_seen; pragma_seen = c[0];", "bit pragma_seen; pragma_seen = c[0];"),
    (
        "for int i in [0:1] { if (c[i]) break; x q[i]; }",
        "for int _round in [0:0] { if (c[0]) { break; } x q[0]; if (c[1]) { break; } x q[1]; }",
    ),
    ('bit[2] d = "10"; d[0] = measure q[0];', 'bit[2] d; d = "10"; d[0] = measure q[0];'),
    ("c[0] = true; c[1] = c[0] ^ c[1];", "c[0] = true; c[1] = c[0] ^ c[1];"),
    ("if ((c & 1) == 1) { h q[0]; h q[0]; x q[0]; }", "if ((c & 1) == 1) { x q[0]; }"),
    (
        "bool v = c[0]; c[0] = measure q[0]; if (v) x q[0];",
        "bool v; v = c[0]; c[0] = measure q[0]; if (v) { x q[0]; }",
    ),
    (
        "uint[4] n = 0; while (n < 3 && !c[0]) { n += 1; c[0] = measure q[0]; }",
        "uint[4] n; n = 0; while ((n < 3) && (!c[0])) { n += 1; c[0] = measure q[0]; }",
    ),
    (
        "input int k; switch (k) { case 1, 2 { x q[0]; } default { h q[0]; } }",
        "input int k; if ((k == 1) || (k == 2)) { x q[0]; } else { h q[0]; }",
    ),
    ("output int n; n = 2;", "output int n; n = 2;"),
]


@pytest.mark.parametrize(("body", "expected"), KEPT, ids=[body[:40] for body, _ in KEPT])
def test_kept_statements_are_written_back_and_read_again(body, expected):
    text = optimized(HEADER + PRELUDE + body)
    assert " ".join(text.partition("bit[2] c;")[2].split()) == expected
    assert compare(circuit(PRELUDE + body), loads(text), Deadline()).equivalent
    with pytest.raises(InputError, match="OpenQASM 2 cannot state"):
        dumps(loads(text), "qasm2")


def test_the_phase_of_a_box_is_not_claimed():
    before, after = (circuit(f"{PRELUDE}box {{ {gate} q[0]; }}") for gate in ("t", "rz(pi/4)"))
    verdict = compare(before, after, Deadline(), global_phase=True)
    assert verdict.equivalent and verdict.method.endswith("up to a global phase")


def test_qiskit_loads_its_timing_and_loops_again():
    body = """delay[10dt] q[0]; box[1us] { t q[0]; t q[0]; }
    for int i in [0:2] { rx(i) q[0]; c[0] = measure q[0]; if (c[0]) { break; } }
    while (c == 0) { c[1] = measure q[1]; if (c[1]) { continue; } x q[2]; }"""
    result = qasm3.loads(optimized(HEADER + PRELUDE + body))
    assert set(result.count_ops()) == {"delay", "box", "for_loop", "while_loop"}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("delay[1ns] q[0];", "delay[2ns] q[0];"),
        ("x q[0]; delay[1ns] q[0];", "delay[1ns] q[0]; x q[0];"),
        ("box { x q[0]; }", "box { y q[0]; }"),
        ("while (c[0]) { x q[0]; }", "while (c[1]) { x q[0]; }"),
        ("while (c[0]) { x q[0]; break; }", "while (c[0]) { x q[0]; continue; }"),
        ("while (c[0]) { x q[1]; if (c[1]) break; }", "while (c[0]) { if (c[1]) break; x q[1]; }"),
        (
            "while (c[0]) { c[0] = 0; if (c[1]) break; }",
            "while (c[0]) { if (c[1]) break; c[0] = 0; }",
        ),
        ("while (c[0]) { h q[1]; if (c[1]) break; h q[1]; }", "while (c[0]) { if (c[1]) break; }"),
        ("c[0] = 1; if (c[0]) x q[0];", "if (c[0]) x q[0]; c[0] = 1;"),
        ("input int[2] k; if (k < 0) x q[0];", "input uint[2] k; if (k < 0) x q[0];"),
        ("input int k; input int n; if (k) x q[0];", "input int n; input int k; if (n) x q[0];"),
    ],
)
def test_different_programs_are_never_called_equivalent(first, second):
    assert verdict(first, first) is True
    assert verdict(first, second) is not True


def test_a_negative_result_keeps_its_sign_in_a_wider_type():
    widened = circuit(PRELUDE + "{ int k = int[2](c); if (k == 3) h q[0]; if (k == -1) x q[0]; }")
    assert widened.operations == circuit(PRELUDE + "if (c == 3) x q[0];").operations


GATES = ["h q[0];", "h q[1];", "t q[0];", "x q[1];", "cx q[0], q[1];", "cx q[1], q[2];", "s q[2];"]
CLASSICAL = ["c[0] = measure q[0];", "c[1] = measure q[1];", "c[0] = measure q[2];", "c[0] = 0;"]
CLASSICAL += ["c[1] = c[0] ^ c[1];", "n += 1;", "n = 0;", "v = c[0];", "v = !v;", "c = 0;"]
CONDITIONS = ["c[0]", "!c[1]", "c == 2", "v", "n < 2", "n == 1 || c[0]", "(c & 1) == 0"]


@st.composite
def blocks(draw, depth, extras=()):
    lines = []
    for _ in range(draw(st.integers(1, 4))):
        kind = draw(
            st.sampled_from(["plain"] * 3 + ["if", "if", "while", "for", "box"] * (depth > 0))
        )
        test, name = draw(st.sampled_from(CONDITIONS)), f"i{depth}"
        jumps = ("break;", "continue;", f"if ({test}) break;", f"if ({test}) continue;")
        if kind == "plain":
            lines.append(draw(st.sampled_from([*GATES, *GATES, *CLASSICAL, *extras, *extras])))
        elif kind == "if":
            then, otherwise = (draw(blocks(depth - 1, extras)) for _ in range(2))
            lines.append(f"if ({test}) {{ {then} }} else {{ {otherwise} }}")
        elif kind == "while":
            body = draw(blocks(depth - 1, jumps))
            lines.append(f"while ({test}) {{ c[0] = measure q[0]; c[1] = measure q[1]; {body} }}")
        elif kind == "for":
            body = draw(blocks(depth - 1, (*jumps, f"rx({name}) q[1];", f"h q[{name}];")))
            lines.append(f"for int {name} in [0:2] {{ {body} }}")
        else:
            lines.append(f"box {{ {draw(blocks(depth - 1))} }}")
    return "\n".join(lines)


@settings(max_examples=settings().max_examples // 2)
@given(blocks(2), st.sampled_from(["", ' = "10"']))
def test_every_history_of_outcomes_ends_alike(body, preset):
    text = f"{HEADER}qubit[3] q; bit[2] c{preset}; int n = 0; bool v = false;\n{body}\n"
    text += "c[1] = measure q[2];"
    try:
        expected = [Machine(text, 3, seed) for seed in range(3)]
        result = optimized(text)
    except Endless:
        assume(False)
    except InputError as error:
        assume("not both" not in error.cause and "end" not in error.cause)
        raise
    for seed, before in enumerate(expected):
        after = Machine(result, 3, seed)
        assert after.values["c"] == before.values["c"]
        assert all(after.values[v] == before.values[v] for v in "nv" if v in after.values)
        densities = [np.outer(run.state, run.state.conj()) for run in (before, after)]
        assert np.abs(densities[0] - densities[1]).max() < 1e-9


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("uint[2] n = uint[2](c);", "uint[2] n; n = uint[2](c);"),
        ("int n; n = int[2](c);", "int n; n = int[2](c);"),
        ("bool v = c[0] && !c[1];", "bool v; v = c[0] && (!c[1]);"),
        ("bit b = 1; b = c[1];", "bit b; b = true; b = c[1];"),
        ("int n = 4; if (c[0]) n = 5;", "int n; n = 4; if (c[0]) { n = 5; }"),
        (
            "int k = 0; if (c[0]) { k += 1; x q[k]; } else x q[k];",
            "int k; k = 0; if (c[0]) { k = 1; x q[1]; } else { x q[0]; }",
        ),
        ("int n = 4; n = c; if (c[0]) n = 5;", "int n; n = 4; n = c; if (c[0]) { n = 5; }"),
        ("{ bool v = c[0]; }", ""),
        ("bool v = c[0]; output int n;", "output int n;"),
    ],
)
def test_a_global_that_depends_on_a_measurement_is_a_result(body, expected):
    text = optimized(HEADER + PRELUDE + body)
    assert " ".join(text.partition("bit[2] c;")[2].split()) == expected


ROUTINES = """
def count(qubit a, qubit b) -> int {
  int n = 0; bit m = measure a; if (m) { n += 1; } m = measure b; if (m) { n += 1; } return n;
}
def value(qubit a) -> int { h a; bit m = measure a; return int(m); }
def seen(qubit a) -> bit { h a; return measure a; }
def twice(int n) -> int { return n + n; }
def total(bool a, bool b) -> int { return int(a) + int(b); }
def second(creg flags[2]) -> bool { return !flags[1]; }
"""


@pytest.mark.parametrize(
    ("statement", "expected", "measurements"),
    [
        ("int r = count(q[0], q[1]);", lambda a, b: a + b, 2),
        ("int r = 3; r += count(q[0], q[1]) * 2;", lambda a, b: 3 + 2 * (a + b), 2),
        ("int r = value(q[0]) - twice(value(q[1]));", lambda a, b: a - 2 * b, 2),
        ("int r = twice(count(q[0], q[1]));", lambda a, b: 2 * (a + b), 2),
        ("int r = int(seen(q[0])) + 4;", lambda a, b: a + 4, 1),
        ("int r = 7; if (count(q[0], q[1]) == 1) r = 9;", lambda a, b: 7 + 2 * (a ^ b), 2),
        ("c = measure q[0:1]; int r = total(c[0], !c[1]);", lambda a, b: a + 1 - b, 2),
        ("c = measure q[0:1]; bool r = second(c);", lambda a, b: not b, 2),
    ],
)
def test_subroutines_take_and_return_run_time_values(statement, expected, measurements):
    text = optimized(HEADER + PRELUDE + ROUTINES + statement)
    assert text.count("measure") == measurements
    for seed in range(8):
        outcomes = (random.Random(f"{seed} {qubit}").getrandbits(1) for qubit in range(2))
        assert Machine(text, 3, seed).values["r"] == expected(*outcomes)


def test_any_case_may_measure_into_the_bits_of_its_switch():
    first, second, last = "c[0] = measure q[0];", "c = measure q[1:2];", "c[1] = measure q[0];"
    switch = f"switch (c) {{ case 0 {{ {first} }} case 1, 3 {{ {second} }} default {{ {last} }} }}"
    chain = f"if (c == 0) {{ {first} }} else if (c == 1 || c == 3) {{ {second} }} else {{ {last} }}"
    assert circuit(PRELUDE + switch) == circuit(PRELUDE + chain)
