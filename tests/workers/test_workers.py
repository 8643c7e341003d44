import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from quartz_eqsat import InputError, load, optimize
from quartz_eqsat.workers import open_executor
from quartz_eqsat.workers.local import WorkerLost
from tests.oracle import faults

EXAMPLE = Path(__file__).parents[2] / "examples" / "adder.qasm"


def wait_until(condition):
    for _ in range(600):
        if condition():
            return True
        time.sleep(0.05)
    return False


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_dead_worker_costs_only_its_task():
    with open_executor(1, None) as executor:
        tasks = [(os._exit, 1), (abs, -2), (int, "x"), (abs, -3)]
        died, first, raised, second = (executor.submit(*task) for task in tasks)
        assert isinstance(died.exception(), WorkerLost)
        assert isinstance(raised.exception(), ValueError)
        assert (first.result(), second.result()) == (2, 3)


def test_a_busy_worker_ends_with_its_executor():
    with open_executor(1, None) as executor:
        pid = executor.submit(os.getpid).result()
        executor.submit(time.sleep, 600)
    assert is_gone(pid)


def test_a_busy_worker_ends_when_its_parent_is_killed():
    script = (
        "import os, time; from quartz_eqsat.workers.local import ProcessExecutor\n"
        "pool = ProcessExecutor(1); pid = pool.submit(os.getpid).result()\n"
        "task = pool.submit(time.sleep, 600); print(pid, flush=True); task.result()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        pid = int(parent.stdout.readline())
        parent.kill()
    assert wait_until(lambda: is_gone(pid))


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from quartz_eqsat import load, optimize\nprint('start')\n"
        f"print(optimize(load({str(EXAMPLE)!r}), jobs=2, sweeps=1).warnings[:-1])\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, cwd=tmp_path)
    assert done.stdout == "start\n()\n"  # The last warning is that Toffolis were lowered.


def test_the_search_survives_the_death_of_a_local_worker():
    others, killed = set(psutil.Process().children()), []

    def kill_once(_):
        if not killed:
            killed.extend(set(psutil.Process().children()) - others)
            killed[0].kill()

    result = optimize(load(EXAMPLE), jobs=2, sweeps=8, progress=kill_once)
    assert faults(result) == ("workers failed on 1 of their tasks",)
    assert result.check.final == "equivalent"


def test_the_search_survives_the_death_of_a_dask_worker():
    from distributed import Client, LocalCluster

    from quartz_eqsat.circuit.gates import Gate
    from tests.oracle import same_up_to_phase

    settings = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        victim, rounds = min(client.run(os.getpid).values()), []

        def kill_once(gates):
            if not rounds:
                os.kill(victim, signal.SIGKILL)
            rounds.append(gates)

        circuit = load(EXAMPLE)
        result = optimize(
            circuit, scheduler=cluster.scheduler_address, sweeps=8, progress=kill_once
        )
    assert len(rounds) > 1
    assert result.after.gates < result.before.gates
    sides = ([op for op in c.operations if isinstance(op, Gate)] for c in (circuit, result.circuit))
    assert same_up_to_phase(*sides, circuit.num_qubits)


def test_a_bad_scheduler_address_is_refused():
    with pytest.raises(InputError, match="cannot reach the Dask scheduler"):
        optimize(load(EXAMPLE), scheduler="nonsense://127.0.0.1:1")


def test_a_worker_leaves_its_standard_input_free_for_native_libraries():
    with open_executor(1, None) as executor:
        assert os.path.samestat(executor.submit(os.fstat, 0).result(), os.stat(os.devnull))
