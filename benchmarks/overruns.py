"""How far `quartz-eqsat optimize` passes its timeout on inputs that are long in one way.

python benchmarks/overruns.py [--cases trotter rotations] [--timeout 1]

It runs one job, and needs Linux or macOS. docs/design.md lists what the timeout does not cover.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

QASM2 = 'OPENQASM 2.0; include "qelib1.inc";'
QASM3 = 'OPENQASM 3.0; include "stdgates.inc";'


def trotter(steps: int) -> list[str]:
    return [QASM2, "qreg q[2];", *["rzz(0.02) q[0], q[1]; rx(0.03) q[0];"] * steps]


def parameters(count: int) -> list[str]:
    inputs = [f"input float p{i};" for i in range(count)]
    gates = [f"ry(p{i}) q[{i % 20}]; cx q[{i % 20}], q[{(i + 1) % 20}];" for i in range(count)]
    return [QASM3, *inputs, "qubit[20] q;", *gates]


def branches(count: int) -> list[str]:
    step = "h q[{0}]; c[{0}] = measure q[{0}]; if (c[{0}]) {{ x q[{1}]; cx q[{1}], q[{0}]; }}"
    steps = [step.format(i % 20, (i + 1) % 20) for i in range(count)]
    return [QASM3, "qubit[20] q; bit[20] c;", *steps]


def wide_conditions(count: int) -> list[str]:
    step = "measure q[{1}] -> c[{0}]; if(c=={0}) x q[{2}];"
    steps = [step.format(i, i % 20, (i + 1) % 20) for i in range(count)]
    return [QASM2, f"qreg q[20]; creg c[{count}];", *steps]


def distinct_u3(count: int) -> list[str]:
    angle = random.Random(0).random
    step = "u3({2}, {3}, {4}) q[{0}]; cx q[{0}], q[{1}];"
    steps = [step.format(i % 20, (i + 1) % 20, angle(), angle(), angle()) for i in range(count)]
    return [QASM2, "qreg q[20];", *steps]


def rotations(count: int) -> list[str]:
    angle = random.Random(0).random
    step = "rz({2}) q[{0}]; h q[{0}]; cx q[{0}], q[{1}];"
    return [
        QASM2,
        "qreg q[20];",
        *(step.format(i % 20, (i + 1) % 20, angle()) for i in range(count)),
    ]


CASES = {
    "trotter": (trotter(3000), []),
    "parameters": (parameters(20_000), []),
    "branches": (branches(15_000), []),
    "wide_conditions": (wide_conditions(6000), []),
    "distinct_u3": (distinct_u3(50_000), []),
    "rotations": (rotations(2000), ["--gate-set", "clifford-t", "--tolerance", "1e-3"]),
}


def measured(lines: list[str], flags: list[str], limit: float) -> str:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "in.qasm")
        source.write_text("\n".join(lines))
        command = [sys.executable, "-m", "quartz_eqsat", "optimize", source, "-o", os.devnull]
        measure = [sys.executable, Path(__file__).with_name("measure.py"), str(limit)]
        before = os.times()
        output = subprocess.run([*measure, *command, *flags], capture_output=True, check=True)
        cpu = os.times().children_user - before.children_user
    run = json.loads(output.stdout)
    failure = f", status {run['status']}" if run["status"] else ""
    return f"{run['seconds']:.1f} s, {cpu:.1f} s of user time, {run['peak_mb']:.0f} MB{failure}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--timeout", type=float, default=1)
    parser.add_argument("--limit", type=float, default=120, help="seconds until a run is killed")
    args = parser.parse_args()
    for name in args.cases:
        lines, flags = CASES[name]
        flags = [*flags, "--timeout", str(args.timeout), "--jobs", "1"]
        print(f"{name}: {measured(lines, flags, args.limit)}", flush=True)


if __name__ == "__main__":
    main()
