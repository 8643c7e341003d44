"""One small change to a circuit is never called equivalent, whichever method gets to decide."""

import random

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from quartz_eqsat.check import compare
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.qasm import loads

# Each pair differs wherever it stands between unitaries. `e` is tiny, `i` and `j` are two bits.
CHANGES = [
    ("", "rx({e}) {a};"),
    ("", "rx({e}) {a}; ry({e}) {b};"),
    ("rz(0.7) {a}; rz(0.2) {b};", "rz(0.7 + {e}) {a}; rz(0.2 - {e}) {b};"),
    ("cp(pi/4) {a}, {b};", "cp(pi/4 + {e}) {a}, {b};"),
    ("rz(1e17 * x) {a};", "rz(1e17 * x) {a}; rz({e} * x) {a};"),
    ("rz(1e17) {a};", "rz(1e17) {a}; rz({e}) {a};"),
    ("", "ctrl(3) @ p({e}) {a}, {b}, {c}, {d};"),
    ("t {a};", ""),
    ("t {a};", "t {b};"),
    ("ccx {a}, {b}, {c};", "ccx {a}, {b}, {d};"),
    ("cx {a}, {b};", "cx {b}, {a};"),
    ("crz({e}) {a}, {b};", "crz({e}) {b}, {a};"),
    ("rx({e}) {a}; cx {a}, {b};", "cx {a}, {b}; rx({e}) {a};"),
    ("{i} = measure {a}; rx({e}) {a};", "rx({e}) {a}; {i} = measure {a};"),
    ("{i} = measure {a};", "{j} = measure {a};"),
    ("{i} = measure {a}; {j} = measure {b};", "{j} = measure {a}; {i} = measure {b};"),
    ("reset {a};", "reset {b};"),
    ("{i} = measure {a}; if ({i}) x {b};", "{i} = measure {a}; if ({j}) x {b};"),
    ("{i} = measure {a}; if ({i}) x {b};", "{i} = measure {a}; if (!{i}) x {b};"),
    ("{i} = measure {a}; if ({i}) t {b};", "{i} = measure {a}; if ({i}) p(pi/4 + {e}) {b};"),
]
# Two spellings of one unitary, so that the circuits do not simply match gate by gate.
SAME = [
    ("h {a};", "ry(pi/2) {a}; x {a};"),
    ("t {a};", "rz(pi/4) {a};"),
    ("cx {a}, {b};", "h {b}; cz {b}, {a}; h {b};"),
    ("ccx {a}, {b}, {c};", "ccx {b}, {a}, {c};"),
    ("rx({e}) {a};", "h {a}; rz({e}) {a}; h {a};"),
]


def verdict(width, *bodies):
    head = f'OPENQASM 3; include "stdgates.inc"; input float x; qubit[{width}] q; bit[300] c;'
    a, b = (loads(head + body) for body in bodies)
    return compare(a, b, Deadline(), conclusive=True)


@seed(0)
@settings(max_examples=25, deadline=None, database=None)
@given(
    st.integers(5, 12) | st.integers(22, 300),
    st.sampled_from(CHANGES),
    st.sampled_from([1e-8, 1e-6, 1e-5, 1e-3]),
    st.integers(0, 2**32),
)
def test_one_small_change_is_never_equivalent(width, change, tiny, number):
    rng = random.Random(number)

    def placed(pair, angle):
        names = {key: f"q[{q}]" for key, q in zip("abcd", rng.sample(range(width), 4), strict=True)}
        names |= {
            key: f"c[{bit}]" for key, bit in zip("ij", rng.sample(range(300), 2), strict=True)
        }
        return [side.format(e=angle, **names) for side in pair]

    steps = [placed(rng.choice(SAME), rng.uniform(0, 6)) for _ in range(rng.randrange(40))]
    steps.insert(rng.randint(0, len(steps)), placed(change, tiny))
    steps.insert(rng.randint(0, len(steps)), ["h q;", "h q;"])
    assert not verdict(width, *map("".join, zip(*steps, strict=True))).equivalent


def test_qcec_says_how_far_it_could_see():
    pytest.importorskip("mqt.qcec")
    result = verdict(25, "h q;", "h q; ry(2e-6) q[3]; ry(2e-6) q[4];")
    assert result.equivalent is None and "only to about 2e-05" in result.method


def test_bits_whose_checksums_add_up_alike_are_told_apart():
    def measured(bits):
        ghz = "reset q; h q[0]; cx q[0], q[1]; cx q[0], q[2]; cx q[0], q[3];"
        return ghz + "".join(f"c[{bit}] = measure q[{q}];" for q, bit in enumerate(bits))

    assert verdict(4, measured([0, 1, 32, 33]), measured([2, 3, 30, 31])).equivalent is False


@pytest.mark.parametrize("end", ["", "c[0] = measure q[0]; h q[0];"])
def test_a_small_phase_on_one_basis_state_is_seen(end):
    phase = "ctrl(11) @ p(4e-9) " + ", ".join(f"q[{q}]" for q in range(12)) + ";"
    assert not verdict(12, "h q;" + end, "h q;" + phase + end).equivalent


def test_a_large_angle_of_an_opaque_gate_is_held_to_the_tolerance():
    head = "OPENQASM 2.0; opaque g(t) a; qreg q[1];"
    a, b = (loads(f"{head} g({angle}) q[0];") for angle in ("100000.0", "100000.000001"))
    assert compare(a, b, Deadline()).equivalent is False
