import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import qasm2

from quartz_eqsat.circuit.angle import ZERO, Angle
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.expression import parse_angle, quick_angle
from tests.strategies import angles


@pytest.mark.parametrize(
    ("text", "num", "den"),
    [
        ("pi/4", 1, 4),
        ("pi*0.250000", 1, 4),
        ("0.25 * pi", 1, 4),
        ("pi*-0.5", -1, 2),
        ("-pi*-2.5e-1", 1, 4),
        ("0.7853981633974483", 1, 4),
        ("0.3333333333333333*pi", 1, 3),
        ("pi*0.1234567891", 1234567891, 10**10),
        ("pi/1125899906842624", 1, 2**50),
        ("pi/2^200", 1, 2**200),
        ("3*pi/4-pi/8", 5, 8),
        ("pi*pi/pi", 1, 1),
        ("(pi/3)/(pi/2)*pi", 2, 3),
        ("2^-1*3*pi", 3, 2),
        ("-2^2*pi", -4, 1),
        ("pi/2^3^2", 1, 512),
        ("pi/2/2", 1, 4),
        ("--+pi", 1, 1),
        ("2*asin(1)", 1, 1),
        ("-0.0", 0, 1),
    ],
)
def test_angles_are_exact_where_the_text_is(text, num, den):
    assert parse_angle(text) == quick_angle(text) == Angle.of_pi(num, den)


@pytest.mark.parametrize("text", ["0.785398", "2.5e-9", "1e-300", "0.12345678901234568", "1e300"])
def test_other_numbers_keep_every_digit(text):
    assert parse_angle(text) == quick_angle(text) == Angle(0, 1, float(text))


@settings(max_examples=200)
@given(
    st.integers(-(2**17), 2**17),
    st.sampled_from([5040, 7, 9, 11, 2**10, 2**16, 2**70]),
    st.integers(-5, 5),
)
def test_the_short_cut_recognises_the_same_multiples_of_pi(num, den, ulps):
    value = num / den * math.pi
    value += ulps * math.ulp(value)
    assert quick_angle(repr(value)) == Angle.of_float(value)


def test_angles_may_be_linear_in_symbols():
    a, b = Angle.of_symbol("a"), Angle.of_symbol("b")
    assert parse_angle("-(a+2*b)/4+pi", ["a", "b"]) == -a / 4 - b / 2 + Angle.of_pi(1)
    assert parse_angle("a-a", ["a"]) == ZERO
    assert parse_angle("pi*a", ["a"]).symbols == (("a", math.pi),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1/(pi-pi)", "division by zero"),
        ("0^-1", "division by zero"),
        ("1e999", "too large"),
        ("1e308*pi", "too large"),
        ("9^9^9^9", "too large"),
        ("exp(1000)", "too large"),
        ("9" * 400, "too large"),
        ("9" * 5000, "4,000 digits"),
        ("sqrt(-1)", "not a real number"),
        ("ln(0)", "not a real number"),
        ("(-8)^(1/3)", "not a real number"),
        ("nan", "not declared"),
        ("1_0", "operator"),
        ("\u0663", "not ASCII"),
        ("3pi", r"\* is missing"),
        ("a*a", "not linear"),
        ("sin(a)", "not linear"),
        ("1/a", "not linear"),
        ("sin 1", r"expected '\('"),
        ("(1", r"expected '\)'"),
        ("1)", "expected an operator"),
        ("", "expected an angle"),
        ("-" * 2000 + "1", "nested"),
        ("1^" * 2000 + "1", "nested"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_angles_are_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_angle(text, ["a"])
    with pytest.raises(InputError):
        quick_angle(text)


def test_a_long_sum_is_not_nesting():
    assert parse_angle("+".join(["pi/8"] * 2000)) == Angle.of_pi(250)


@settings(max_examples=150)
@given(angles)
def test_a_printed_angle_reads_back(angle):
    again = parse_angle(str(angle), ["alpha", "beta"])
    assert again.symbols == angle.symbols
    bindings = {"alpha": 0.0, "beta": 0.0}
    assert math.isclose(again.value(bindings), angle.value(bindings), rel_tol=1e-15)


expressions = st.recursive(
    st.sampled_from(["pi", "2", "3", "0.7", "1.5e-1", "0.12345678901234568"]),
    lambda inner: st.one_of(
        st.builds("{}{}{}".format, inner, st.sampled_from("+-*/"), inner),
        st.builds("{}({})".format, st.sampled_from(["", "-", "sin", "cos"]), inner),
        st.builds("{}^2".format, inner),
        st.builds("-{}".format, inner),
    ),
    max_leaves=5,
)


@settings(max_examples=200)
@given(expressions)
def test_values_agree_with_qiskit(text):
    try:
        angle = parse_angle(text)
    except InputError as error:
        assert "division by zero" in str(error) or "too large" in str(error)
        return
    expected = qasm2.loads(f"qreg q[1]; U({text},0,0) q[0];").data[0].params[0]
    assert float(angle) == pytest.approx(expected, rel=1e-9, abs=1e-9)
    assert float(quick_angle(text)) == pytest.approx(expected, rel=1e-9, abs=1e-9)
