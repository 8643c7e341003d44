import io
import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from quartz_eqsat.cli import main
from quartz_eqsat.errors import CheckError
from quartz_eqsat.optimizer import run
from quartz_eqsat.problem.options import Options
from quartz_eqsat.qasm import load, loads
from tests.oracle import same_up_to_phase

QUICK = ["--sweeps", "1", "--jobs", "1"]
HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[4];\n'
SOURCE = HEADER + "h q[3]; h q[3]; ccx q[0],q[1],q[2]; ccx q[1],q[2],q[3]; ccx q[0],q[1],q[2];\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.qasm").write_text(SOURCE)


@pytest.fixture
def spy(monkeypatch):
    """`spy(action)` calls `action(options)` in place of each search."""
    real = run.optimize_circuit

    def install(action):
        def optimize_circuit(circuit, options):
            action(options)
            return real(circuit, Options(engine="none", timeout=0, interrupt=options.interrupt))

        monkeypatch.setattr(run, "optimize_circuit", optimize_circuit)

    return install


def assert_equivalent(circuit):
    assert same_up_to_phase(loads(SOURCE).operations, circuit.operations, 4)


def test_in_place_with_a_summary_and_a_report(capsys):
    assert main(["optimize", "in.qasm", "-o", "in.qasm", "--report", "r.json", *QUICK]) == 0
    after, report = load("in.qasm"), json.loads(Path("r.json").read_text())
    assert_equivalent(after)
    assert report["before"]["gates"] == 47 > report["after"]["gates"] == len(after.operations)
    assert report["check"]["final"] == "equivalent"
    printed = capsys.readouterr()
    assert printed.out == "" and "\r" not in printed.err
    assert f"gates 47 {len(after.operations)}" in " ".join(printed.err.split())
    assert report["check"]["final_method"] in printed.err


def test_verbose_prints_what_the_report_says_of_each_pass(capsys):
    assert (
        main(["optimize", "in.qasm", "-o", "o.qasm", "--report", "r.json", "--verbose", *QUICK])
        == 0
    )
    passes = json.loads(Path("r.json").read_text())["passes"]
    rows = {words[0]: words[1:] for words in map(str.split, capsys.readouterr().err.splitlines())}
    assert {"decompose", "saturate"} <= passes.keys()
    for name, entry in passes.items():
        assert rows[name][1:] == [f"{entry['gain']:g}", str(entry["gates"])]


def test_standard_streams_and_the_same_bytes_for_one_seed(monkeypatch, capsys):
    outputs = []
    for _ in range(2):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SOURCE.encode("utf-16"))))
        assert main(["optimize", "-", "--format", "qasm3", "--seed", "4", *QUICK]) == 0
        outputs.append(capsys.readouterr().out)
    assert outputs[0] == outputs[1] and outputs[0].startswith("OPENQASM 3")


def test_every_flag_reaches_the_options(spy):
    seen = []
    spy(seen.append)
    Path("map").write_text("0 1\n")
    flags = """--gate-set ibm --rules r --cost 2q --weight cx=3 --weight u3=0.5 --engine backtrack
        --preprocess paper --gamma 1.5 --timeout 0 --sweeps 3 --seed 9 --jobs 2 --scheduler s
        --preserve-connectivity --coupling-map map --no-check"""
    assert main(["optimize", "in.qasm", *flags.split()]) == 0
    assert replace(seen[0], interrupt=None) == Options(
        gate_set="ibm",
        rules="r",
        cost="2q",
        weights={"cx": 3, "u3": 0.5},
        engine="backtrack",
        preprocess="paper",
        gamma=1.5,
        timeout=0,
        sweeps=3,
        seed=9,
        jobs=2,
        scheduler="s",
        preserve_connectivity=True,
        coupling_map=((0, 1),),
        check=False,
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.qasm", "absent.qasm: cannot read"),
        ("in.qasm -o missing/out.qasm", "missing/out.qasm: cannot write"),
        ("in.qasm --report missing/r.json", "missing/r.json: cannot write"),
        ("in.qasm --report in.qasm", "would overwrite an input"),
        ("in.qasm -o out --dump-egraph ./out", "would overwrite the circuit's output"),
        ("in.qasm --report -", "cannot both go to standard output"),
        ("in.qasm in.qasm", "need --out-dir"),
        ("in.qasm other/in.qasm --out-dir out", "would both be written"),
        ("in.qasm --out-dir in.qasm", "cannot make the folder"),
        ("- --out-dir out", "standard input has no name"),
        ("in.qasm --timeout -1", "timeout must be"),
        ("in.qasm --weight cx", "expected GATE=W"),
        ("in.qasm --time 1", "unrecognized arguments"),
        ("unbound.qasm --format qasm2", "unbound.qasm: OpenQASM 2 cannot state"),
    ],
)
def test_bad_usage_is_reported_before_the_search(spy, capsys, arguments, message):
    spy(lambda _: pytest.fail("the search started"))
    Path("unbound.qasm").write_text("OPENQASM 3; input float a; qubit q; U(a,0,0) q;")
    assert main(["optimize", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert sorted(os.listdir()) == ["in.qasm", "unbound.qasm"]


@pytest.mark.parametrize(("reading", "left"), [(0.1, 10), (4.5, 6), (60, 0.25)])
def test_slow_reading_comes_off_the_timeout(spy, monkeypatch, reading, left):
    seen, clock = [], SimpleNamespace(monotonic=iter([0, reading]).__next__)
    spy(seen.append)
    monkeypatch.setattr("quartz_eqsat.cli.optimize.time", clock)
    assert main(["optimize", "in.qasm"]) == 0
    assert seen[0].timeout == pytest.approx(left, abs=1e-3)


def test_one_bad_file_does_not_stop_a_batch(capsys):
    Path("bad.qasm").write_text(HEADER + "nonsense q;")
    arguments = ["bad.qasm", "in.qasm", "--out-dir", "new/out", "--report", "-"]
    assert main(["optimize", *arguments, *QUICK]) == 2
    bad, good = json.loads(capsys.readouterr().out)["files"]
    assert bad["input"] == "bad.qasm" and bad["error"].startswith("bad.qasm:4: ")
    assert os.listdir("new/out") == ["in.qasm"]
    assert_equivalent(load(good["output"]))


def test_a_failed_check_writes_no_circuit(spy, capsys):
    def fail(_):
        raise CheckError("the result differs")

    spy(fail)
    assert main(["optimize", "in.qasm", "-o", "in.qasm"]) == 1
    assert "no circuit was written" in capsys.readouterr().err
    assert Path("in.qasm").read_text() == SOURCE


def test_an_interrupted_batch_keeps_the_current_file_and_skips_the_rest(spy):
    handler = signal.getsignal(signal.SIGINT)  # A background job starts with it ignored.
    spy(lambda _: signal.raise_signal(signal.SIGINT))
    Path("next.qasm").write_text(SOURCE)
    assert main(["optimize", "in.qasm", "next.qasm", "--out-dir", "out", "--report", "r"]) == 130
    assert os.listdir("out") == ["in.qasm"]
    assert json.loads(Path("r").read_text())["files"][1]["error"] == "interrupted"
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize(("number", "jobs"), [(signal.SIGINT, "2"), (signal.SIGTERM, "1")])
def test_a_signal_writes_the_best_circuit_so_far(number, jobs):
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "quartz_eqsat", "optimize", "in.qasm", "-o", "out.qasm"]
    command += ["--sweeps", "1000000", "--jobs", jobs, "--report", "r.json"]
    with subprocess.Popen(command, stderr=terminal, start_new_session=True) as process:
        os.close(terminal)
        try:
            assert b"gates" in os.read(screen, 1000)  # The progress line: the search is on.
            os.killpg(process.pid, number)
            assert process.wait(60) == 130
            assert b"Traceback" not in os.read(screen, 100_000)
        finally:
            process.kill()
            os.close(screen)
    assert_equivalent(load("out.qasm"))
    assert json.loads(Path("r.json").read_text())["stop_reason"] == "interrupted"


def test_a_closed_pipe_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "quartz_eqsat", "optimize", "in.qasm", "--engine", "none"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize(
    ("stream", "flags", "files"),
    [("stdout", [], ["r"]), ("stderr", ["b", "--out-dir", "out"], ["r", "out/in.qasm", "out/b"])],
)
def test_a_closed_pipe_skips_no_work(stream, flags, files, unbuffered):
    Path("b").write_text(SOURCE)
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "quartz_eqsat", "optimize", "in.qasm", *flags, "--report", "r"]
    env = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    status = subprocess.call([*command, "--timeout", "0"], env=env, **{stream: writer})
    os.close(writer)
    assert status == 0 and all(map(os.path.exists, files))


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("words", ["optimize in.qasm --timeout 0", "check in.qasm in.qasm", "-h"])
def test_standard_output_that_is_cut_off_is_an_error(words, unbuffered):
    resource = pytest.importorskip("resource")
    with open("cut", "wb") as file:
        done = subprocess.run(
            [sys.executable, "-B", "-m", "quartz_eqsat", *words.split()],
            stdout=file,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20)),
            check=False,
        )
    assert done.returncode == 2 and done.stderr.endswith(b"cannot write: File too large\n")


def test_a_weight_that_would_overflow_is_refused(capsys):
    assert main(["optimize", "in.qasm", "--cost", "depth", "--weight", "h=1e308"]) == 2
    assert "weight of h must be at most" in capsys.readouterr().err


@pytest.mark.parametrize("flags", [[], ["--no-check"]])
def test_a_rotation_between_two_huge_ones_is_kept(capsys, flags):
    head = 'OPENQASM 3.0; include "stdgates.inc"; input float b; qubit q;'
    Path("in.qasm").write_text(head + "rz(-3e20*b) q; rz(0.5*b) q; rz(3e20*b) q;")
    assert main(["optimize", "in.qasm", *QUICK, *flags]) == 0
    assert loads(capsys.readouterr().out).operations == loads(head + "rz(b/2) q;").operations


def test_a_report_does_not_overwrite_the_gate_set(capsys):
    text = (Path(__file__).parents[2] / "examples" / "ecr.toml").read_text()
    Path("mine.toml").write_text(text)
    assert main(["optimize", "in.qasm", "--gate-set", "mine.toml", "--report", "mine.toml"]) == 2
    assert "would overwrite an input" in capsys.readouterr().err
    assert Path("mine.toml").read_text() == text


def test_a_closed_standard_output_matters_only_if_it_is_written_to(monkeypatch, capsys):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        assert main(["optimize", "in.qasm", "-o", "out.qasm", *QUICK]) == 0
        assert main(["optimize", "in.qasm", *QUICK]) == 2
    assert capsys.readouterr().err.endswith("error: standard output is closed\n")


def test_with_standard_error_closed_the_circuit_is_still_written_alone(monkeypatch, capsys):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", None)
        assert main(["optimize", "in.qasm", *QUICK]) == 0
        sys.stderr.close()
    assert loads(capsys.readouterr().out).num_qubits == 4


@pytest.mark.parametrize(("name", "start"), [("window.json", "{"), ("window.dot", "digraph")])
def test_the_dump_format_follows_the_file_name(name, start):
    assert main(["optimize", "in.qasm", "--dump-egraph", name, *QUICK]) == 0
    assert Path(name).read_text().startswith(start)


def test_version_and_missing_command(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out.startswith("quartz-eqsat 0.")
    assert main([]) == 2
