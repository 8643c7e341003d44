import tracemalloc

import pytest

from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import limits, load, loads

HEADER = 'OPENQASM 2.0; include "qelib1.inc";\n'


def tower(base, height, calls=2):
    """Definitions g0 to g<height>, each calling the one below with angles that never repeat."""
    lines = [f"gate g0(t) a {{ {base} }}"]
    for n in range(height):
        body = "".join(f"g{n}(2*t+{k}) a;" for k in range(calls))
        lines.append(f"gate g{n + 1}(t) a {{ {body} }}")
    return "\n".join(lines) + "qreg q[1];"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        pytest.param(tower("rz(t) a;", 40) + "g40(1) q;", "10,000,000 gates", id="doubling"),
        pytest.param(tower("", 60) + "g60(1) q[0];", "size limit", id="empty bodies"),
        pytest.param(tower("rz(t) a;", 20) + "g20(1) q[0];" * 10, "size limit", id="in sum"),
        pytest.param(tower("x a;", 200, calls=1), "nested", id="deep"),
        pytest.param("qreg q[1000000];" + "h q;" * 11, "10,000,000 gates", id="broadcast"),
        pytest.param("qreg q[1000000];" + "barrier q;" * 101, "size limit", id="barriers"),
        pytest.param(
            "qreg q[1]; creg c[1000000];" + "if(c==1) x q;" * 101, "size limit", id="conditions"
        ),
        pytest.param("qreg q[600000]; qreg r[600000];", "1,000,000 qubits", id="qubits"),
        pytest.param(f"creg c[{10**30}];", "1,000,000 bits", id="bits"),
        pytest.param(f"qreg q[{'9' * 5000}];", "4,000 digits", id="digits"),
        pytest.param(f"qreg q[1]; rz({'(' * 101}1{')' * 101}) q;", "nested", id="parentheses"),
    ],
)
def test_a_program_past_a_limit_is_refused_before_it_is_built(text, cause):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            loads(HEADER + text)
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()


def test_the_limits_are_above_real_use():
    doubled = "".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; }}" for n in range(20))
    circuit = loads(
        HEADER + f"gate g0 a {{ t a; }} {doubled} qreg q[100000];" + "g20 q[99999];" * 5
    )
    assert (circuit.num_qubits, len(circuit.operations)) == (100_000, 5 << 20)


def test_nesting_up_to_the_limit_is_read():
    angle = "-(1+2*" * 100 + "0" + ")" * 100
    circuit = loads(HEADER + tower("x a;", 99, calls=1) + f"g99({angle}) q;")
    assert len(circuit.operations) == 1


def test_a_huge_definition_that_is_never_called_costs_nothing():
    assert loads(HEADER + tower("x a;", 60)).operations == ()


def test_too_many_statements_or_terms(monkeypatch):
    monkeypatch.setattr(limits, "MAX_OPERATIONS", 10)
    monkeypatch.setattr(limits, "MAX_TERMS", 10)
    with pytest.raises(InputError, match="10 statements"):
        loads(HEADER + "qreg q[1];" + "x q[0];" * 10)
    with pytest.raises(InputError, match="10 terms"):
        loads(HEADER + f"qreg q[1]; rz(1{'+1' * 10}) q[0];")


def test_a_file_that_is_too_large_is_not_read(tmp_path):
    with (tmp_path / "big.qasm").open("wb") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="512 MiB"):
        load(tmp_path / "big.qasm")
    with pytest.raises(InputError, match="512 MiB"):
        loads(HEADER + 'include "big.qasm";', include_dir=tmp_path)


@pytest.mark.parametrize(
    ("height", "copies", "cause"), [(20, 1, "nested"), (10, 2, "100 includes")]
)
def test_includes_are_limited_in_depth_and_number(tmp_path, height, copies, cause):
    (tmp_path / "0.inc").touch()
    for n in range(height):
        (tmp_path / f"{n + 1}.inc").write_text(f'include "{n}.inc";' * copies)
    with pytest.raises(InputError, match=cause):
        loads(HEADER + f'include "{height}.inc";', include_dir=tmp_path)
