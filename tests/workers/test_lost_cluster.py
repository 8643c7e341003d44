"""Each test starts a loopback cluster of its own, and takes a part of it away."""

import json
import logging
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from threading import Event

import pytest

from quartz_eqsat import load, optimize
from tests.oracle import faults
from tests.workers.test_workers import EXAMPLE, wait_until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
HIDE_PACKAGE = "import sys; sys.modules['quartz_eqsat'] = None\n"


@pytest.fixture
def start_cluster(tmp_path):
    file = tmp_path / "scheduler.json"

    def dask(prelude, *arguments):
        script = f"{prelude}from dask.__main__ import main; main()"
        command = [sys.executable, "-c", script, *arguments, "--scheduler-file", file, *LOOPBACK]
        process = subprocess.Popen(
            command, stderr=subprocess.DEVNULL, cwd=Path(__file__).parents[2]
        )
        stack.enter_context(process)
        stack.callback(process.kill)
        return process

    def start(worker_prelude=""):
        processes = {
            "scheduler": dask(HIDE_PACKAGE, "scheduler", "--port", "0"),
            "worker": dask(worker_prelude, "worker", "--nthreads", "1", "--no-nanny"),
        }
        assert wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        return json.loads(file.read_text())["address"], processes

    with ExitStack() as stack:
        yield start


@pytest.mark.parametrize(
    ("victim", "cause"), [("scheduler", "scheduler at"), ("worker", "lost its last worker")]
)
def test_a_run_outlives_its_cluster(start_cluster, victim, cause, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("distributed.client"), "handlers", [caplog.handler])
    address, processes = start_cluster()
    result = optimize(
        load(EXAMPLE), scheduler=address, sweeps=6, progress=lambda _: processes[victim].kill()
    )
    (warning,) = faults(result)
    assert cause in warning and "finished locally" in warning
    assert "Traceback" not in caplog.text
    assert result.after.gates < result.before.gates and result.check.final == "equivalent"


def test_a_timed_run_searches_locally_if_the_cluster_lacks_the_package(start_cluster):
    address, _ = start_cluster(HIDE_PACKAGE)
    enough, turns = Event(), iter(range(20))
    result = optimize(
        load(EXAMPLE),
        scheduler=address,
        timeout=600,
        interrupt=enough,
        progress=lambda _: next(turns, None) is None and enough.set(),
    )
    (warning,) = faults(result)
    assert "cannot import quartz-eqsat" in warning
    assert result.windows > 0
