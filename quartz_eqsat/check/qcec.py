"""MQT QCEC's decision diagrams, for what the built-in methods leave open.

It runs in a process of its own, where it can be interrupted and its memory can be capped.
"""

from __future__ import annotations

import importlib.util
import json
import sys
from collections.abc import Sequence
from pathlib import Path

from quartz_eqsat.check.budget import Budget, Finding
from quartz_eqsat.check.primitives import primitives
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.errors import UndecidedError

_METHOD = "MQT QCEC"
_SECONDS_TO_START = 0.3
_SECONDS_PER_GATE = 2e-5


def compare_with_qcec(
    a: Sequence[Gate], b: Sequence[Gate], width: int, tolerance: float, budget: Budget
) -> Finding:
    import subprocess

    if not all(map(importlib.util.find_spec, ("mqt", "mqt.qcec"))):
        raise UndecidedError(f"{_METHOD} may decide it: pip install 'quartz-eqsat[qcec]'")
    budget.require(_SECONDS_TO_START + (len(a) + len(b)) * _SECONDS_PER_GATE, _METHOD)
    sides = [list(primitives(a)), list(primitives(b))]
    try:
        done = subprocess.run(
            [sys.executable, "-P", Path(__file__).with_name("qcec_worker.py")],
            input=json.dumps([sides, width, tolerance, budget.remaining()]),
            capture_output=True,
            text=True,
            timeout=budget.remaining(),
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise UndecidedError(f"{_METHOD} ran out of time") from None
    answer = done.stdout.strip()
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or f"status {done.returncode}"
        raise UndecidedError(f"{_METHOD} failed: {cause}")
    if answer == "close":
        raise UndecidedError(f"{_METHOD} shows agreement only to about {2 * tolerance**0.5:.0e}")
    if answer in ("equivalent", "equivalent_up_to_global_phase", "not_equivalent"):
        return Finding(answer != "not_equivalent", _METHOD)
    raise UndecidedError(f"{_METHOD} answered {answer.replace('_', ' ')!r}")
