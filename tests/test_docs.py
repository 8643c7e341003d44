"""The documentation's Python examples run, and it names every flag and option."""

import argparse
import dataclasses
import re
import shlex
import shutil
from pathlib import Path

import pytest

from quartz_eqsat import dumps, loads, optimize
from quartz_eqsat.cli import build_parser, main
from quartz_eqsat.passes.base import Pass
from quartz_eqsat.problem.options import Options
from quartz_eqsat.search import table

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
RELEASED = sorted(ROOT.glob("tests/released/*.md"))
PYTHON_BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
SHIPPED_EXPORT = re.compile(r"^ *quartz-eqsat (export --.* -o .*)$", re.MULTILINE)


def text_of(page):
    return page.read_text(encoding="utf-8")


def subcommands():
    (action,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return action.choices


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES + RELEASED if PYTHON_BLOCK.search(text_of(page))],
    ids=lambda p: p.name,
)
def test_python_examples_run(page, tmp_path, monkeypatch):
    """A page's blocks share their variables and its exported files. Only their time is cut."""
    validate = Options.__post_init__

    def shorten(options):
        validate(options)
        object.__setattr__(options, "timeout", min(options.timeout, 0.3))
        object.__setattr__(options, "jobs", 1)

    monkeypatch.setattr(Options, "__post_init__", shorten)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text, variables = text_of(page), {}
    for arguments in SHIPPED_EXPORT.findall(text):
        assert main(shlex.split(arguments, comments=True)) == 0
    for block in PYTHON_BLOCK.finditer(text):
        padding = "\n" * text.count("\n", 0, block.start(1))
        exec(compile(padding + block[1], str(page), "exec"), variables)


@pytest.mark.parametrize("command", subcommands())
def test_every_flag_is_documented(command):
    documented = set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", " ".join(map(text_of, PAGES))))
    for action in subcommands()[command]._actions:
        assert not action.option_strings or documented & set(action.option_strings), action.dest


def test_every_flag_on_the_command_line_page_exists():
    parsers = [build_parser(), *subcommands().values()]
    flags = {flag for parser in parsers for flag in parser._option_string_actions}
    assert set(re.findall(r"(?<![\w-])--[a-z][\w-]*", text_of(ROOT / "docs/cli.md"))) <= flags


def test_every_option_is_documented():
    page = text_of(ROOT / "docs/python.md")
    assert [
        field.name for field in dataclasses.fields(Options) if f"`{field.name}`" not in page
    ] == []


def test_the_example_of_a_new_pass_is_its_file_and_works_with_its_one_row(monkeypatch):
    listing, row = re.findall(r"^```py\n(.*?)^```", text_of(ROOT / "docs/design.md"), re.S | re.M)
    assert listing == text_of(ROOT / "examples/flip_rotations.py")
    variables = {"Pass": Pass}
    exec(listing, variables)
    monkeypatch.setattr(table, "PASSES", [eval(row, variables)])
    circuit = loads('OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; x q; rz(0.3) q; x q;')
    result = optimize(circuit, gate_set="nam", sweeps=1)
    assert dumps(result.circuit).endswith("qreg q[1];\nrz(-0.3) q[0];\n")
    assert (result.passes["flip_rotations"].gain, result.check.final) == (2, "equivalent")


def test_every_pass_is_documented():
    page = text_of(ROOT / "docs/passes.md")
    assert [row.name for row in table.PASSES if f"`{row.name}`" not in page] == []


def test_the_worked_example_ends_on_the_device_with_the_counts_it_gives(monkeypatch, capsys):
    page = text_of(ROOT / "docs/design.md")
    (command,) = re.findall(r"^quartz-eqsat (optimize .* --route .*)$", page, re.M)
    (two_qubit,) = re.findall(r"\| native, placed \| (\d+) \|", page)
    monkeypatch.chdir(ROOT)
    assert main(shlex.split(command)) == 0
    pairs = [op.qubits for op in loads(capsys.readouterr().out).operations if op.qubits[1:]]
    assert len(pairs) == int(two_qubit) and all(abs(a - b) == 1 for a, b in pairs)
