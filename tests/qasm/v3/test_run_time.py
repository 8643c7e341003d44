"""What only a run can decide stays in the program, and the gates around it are optimized."""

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
    widened = circuit(PRELUDE + "int k = int[2](c); if (k == 3) h q[0]; if (k == -1) x q[0];")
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
        densities = [np.outer(run.state, run.state.conj()) for run in (before, after)]
        assert np.abs(densities[0] - densities[1]).max() < 1e-9
