import os

import pytest

from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm import load, loads
from quartz_eqsat.qasm.source import Source, version_of

CLEAN = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\nh q[0];\ncx q[0],q[1];\n'
COMMENTED = "// café … 5 µs\n" + CLEAN


@pytest.mark.parametrize(
    "data",
    [
        *(COMMENTED.encode(name) for name in ("utf-8", "utf-8-sig", "cp1252", "mac-roman")),
        *(COMMENTED.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("\ufeff" + COMMENTED).encode("utf-16-be"),
        ("// 量子表\n" + CLEAN).encode("shift-jis"),
        "\ufeff" + COMMENTED,
        COMMENTED.replace("\n", "\r\n"),
        COMMENTED.replace("\n", "\r"),
        CLEAN.replace("\n", ""),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN + "// no final newline",
        CLEAN + "\x1a",
        CLEAN.removeprefix("OPENQASM 2.0;"),
    ],
    ids=lambda _: "",
)
def test_files_as_people_save_them(data):
    assert loads(data) == loads(CLEAN)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_lines_are_counted_whatever_ends_them(end):
    with pytest.raises(InputError, match="line 8: "):
        loads((CLEAN + "/* two\nlines */\nfrob q;").replace("\n", end))


def test_bytes_that_are_not_text_are_refused_outside_comments():
    with pytest.raises(InputError, match=r"line 6: .*not UTF-8"):
        loads(CLEAN.encode() + b"rz(\xe3) q[0];")


@pytest.mark.parametrize(
    ("text", "version"),
    [
        ("// OPENQASM 3;\nOPENQASM 2.0;", 2),
        ("/* OPENQASM 2.0; */ OPENQASM 3.1;", 3),
        ("OPENQASM 3;", 3),
        ("qreg q[1]; // a qubit", 2),
        ('include "qelib1.inc"; qreg qubit[1];', 2),
        ('include "stdgates.inc"; qreg q[1];', 3),
        ("qubit q;", 3),
        ("U(0,0,0) $0;", 3),
    ],
)
def test_the_version_is_found(text, version):
    assert version_of(Source(text)) == version


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no circuit"),
        ("// nothing\n", "no circuit"),
        ("OPENQASM 7.0;", "version 7.0"),
        ("OPENQASM 20;", "version 20"),
        ("OPENQASM;", "version is missing"),
    ],
)
def test_files_without_a_program_we_know(text, cause):
    with pytest.raises(InputError, match=cause):
        loads(text)


def test_a_path_that_cannot_be_read_is_an_input_error(tmp_path):
    for path in (tmp_path / "absent.qasm", tmp_path):
        with pytest.raises(InputError, match="cannot read") as caught:
            load(path)
        assert caught.value.file == str(path)


def test_includes_are_found_beside_their_file_then_beside_the_program(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/outer.inc").write_text('include "near.inc"; include "far.inc";', "utf-16")
    (tmp_path / "lib/near.inc").write_text("gate near a { x a; }")
    (tmp_path / "far.inc").write_text("gate far a { near a; }")
    (tmp_path / "main.qasm").write_text(CLEAN + 'include "lib//outer.inc"; far q[1];')
    assert load(tmp_path / "main.qasm").operations[-1] == Gate("x", (1,))


def test_a_fault_in_an_include_names_that_file(tmp_path):
    (tmp_path / "bad.inc").write_text("\nfrob q;")
    with pytest.raises(InputError, match=r"bad\.inc:2: unknown gate"):
        loads(CLEAN + 'include "bad.inc";', include_dir=tmp_path)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("absent.inc", "no such file"),
        ("nul\0.inc", "no such file"),
        ("long" * 200, "no such file"),
        ("ping.inc", "includes itself"),
        ("pipe", "not a regular file"),
        (".", "not a regular file"),
    ],
    ids=lambda text: repr(text[:12]),
)
def test_unusable_includes_are_refused(tmp_path, name, cause):
    (tmp_path / "ping.inc").write_text('include "pong.inc";')
    (tmp_path / "pong.inc").write_text('include "ping.inc";')
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match=cause):
        loads(CLEAN + f'include "{name}";', include_dir=tmp_path)


def test_text_opens_no_file_unless_given_a_folder(tmp_path):
    (tmp_path / "empty.inc").touch()
    with pytest.raises(InputError, match="no folder"):
        loads(CLEAN + f'include "{tmp_path}/empty.inc";')


@pytest.mark.parametrize(
    ("text", "version"),
    [
        ("pragma vendor on\nqreg q[1];", 3),
        ('#pragma vendor on\ninclude "qelib1.inc"; qreg q[1];', 3),
        ("// A comment.\ncal { }", 3),
        ('defcalgrammar "openpulse";', 3),
        ("qreg q[1]; box { U(0,0,1) q; }", 3),
        ("qreg q[1]; delay[1ns] q;", 3),
        ("qreg q[1]; creg c[1]; if (c == 1) { U(0,0,1) q; }", 3),
        ("gate cal(angle) bit { U(0,0,angle) bit; } qreg input[1]; cal(1) input;", 2),
        ("opaque delay(t) a; qreg q[1]; delay(1) q;", 2),
    ],
)
def test_the_version_without_a_version_line(text, version):
    assert version_of(Source(text)) == version
