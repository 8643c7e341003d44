"""Hold the generator to the tables of the Quartz paper (Xu et al., PLDI 2022), on three qubits.

    python benchmarks/generator.py [GATE_SET:N ...] [--jobs N] [--recount]

Each row runs `generate`, proofs included. The exit status is 1 if a row has more transformations
than the paper, or misses its time or memory target. `--recount` counts Nam's classes again with
integers, sharing no code with the generator: circuits that it tells apart are certainly unequal.
"""

from __future__ import annotations

import argparse
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

# For each gate set and n: the paper's representatives and transformations.
PAPER = {
    "nam": {
        2: (397, 62),
        3: (4_179, 196),
        4: (36_177, 1_304),
        5: (269_846, 8_002),
        6: (1_777_219, 56_152),
    },
    "rigetti": {
        2: (361, 66),
        3: (3_143, 66),
        4: (22_043, 224),
        5: (134_423, 2_396),
        6: (729_842, 15_464),
    },
    "ibm": {2: (22_918, 1_912), 3: (224_281, 5_086), 4: (1_552_185, 16_748)},
}
MOST_SECONDS = {("nam", 5): 60, ("nam", 6): 600}
MOST_MEGABYTES = 4000
COLUMNS = (
    "Gate set | n | Representatives | Paper | After both prunings | Paper | Written "
    "| Seconds | CPU seconds | Peak MB"
)


def measure(name: str, n: int, jobs: int) -> bool:
    """Print one row, and say whether it meets its targets."""
    with tempfile.TemporaryDirectory() as folder:
        report_path = Path(folder, "report.json")
        flags = ["--gate-set", name, "-n", str(n), "-q", "3", "--jobs", str(jobs)]
        flags += ["-o", str(Path(folder, "set.json")), "--report", str(report_path)]
        start = time.perf_counter()
        command = [sys.executable, "-m", "quartz_eqsat", "generate", *flags]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            log = process.stderr.read()
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            sys.exit(log)
        report = json.loads(report_path.read_text())
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    representatives, transformations = PAPER[name][n]
    counts = [n, report["representatives"], representatives]
    counts += [report["after_common_subcircuits"], transformations, report["transformations"]]
    cells = [name, *(f"{count:,}" for count in counts)]
    cells += [f"{seconds:.1f}", f"{usage.ru_utime + usage.ru_stime:.1f}", f"{megabytes:.0f}"]
    print(f"| {' | '.join(cells)} |", flush=True)
    return (
        report["transformations"] <= transformations
        and seconds <= MOST_SECONDS.get((name, n), seconds)
        and megabytes <= MOST_MEGABYTES
    )


def recount_nam(max_gates: int) -> list[int]:
    """Classes of Nam circuits of up to 0, 1, ... gates, by breadth-first search modulo a prime.

    Up to a scalar, h is [[1, 1], [1, -1]] and rz(p) is diag(1, z). Equivalent circuits therefore
    take one integer vector to proportional vectors, whatever integers stand for each z.
    """
    prime, rng, index = 2**31 - 1, np.random.default_rng(0), np.arange(8)
    z0, z1 = rng.integers(2, prime, 2).tolist()
    rotations = [(z0, 1), (z1, 2), (z0 * z0 % prime, 1), (z1 * z1 % prime, 2), (z0 * z1 % prime, 3)]

    def successors(states):
        """Eight amplitudes and then a mask of the parameters used, in each row."""
        vector, used = states[:, :8], states[:, 8]
        for bit in (1, 2, 4):
            is_set = index & bit > 0
            yield vector[:, index ^ bit], used
            yield vector[:, index ^ bit] + np.where(is_set, -1, 1) * vector, used
            for z, mask in rotations:
                free = used & mask == 0
                yield vector[free] * np.where(is_set, z, 1), used[free] | mask
        for control, target in itertools.permutations((1, 2, 4), 2):
            yield vector[:, np.where(index & control, index ^ target, index)], used

    def normalised(vector):
        inverse, power = np.ones(len(vector), dtype=np.int64), vector[:, 0]
        assert power.all()
        for digit in f"{prime - 2:b}"[::-1]:
            inverse = inverse * power % prime if digit == "1" else inverse
            power = power * power % prime
        return vector * inverse[:, None] % prime

    frontier = np.array([[1, *rng.integers(2, prime, 7), 0]])
    seen, counts = {frontier[0, 1:8].tobytes()}, [1]
    for _ in range(max_gates):
        found = []
        for vector, used in successors(frontier):
            for row in np.column_stack([normalised(vector % prime), used]):
                if (key := row[1:8].tobytes()) not in seen:
                    seen.add(key)
                    found.append(row)
        frontier = np.array(found)
        counts.append(len(seen))
    return counts


def main() -> int:
    every = [f"{name}:{n}" for name, rows in PAPER.items() for n in rows]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", metavar="GATE_SET:N", help="default: every row")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--recount", action="store_true", help="only count Nam's classes exactly")
    args = parser.parse_args()
    if not set(args.rows) <= set(every):
        parser.error(f"the rows are {', '.join(every)}")
    if args.recount:
        print("Nam classes for n = 0 to 6:", *recount_nam(6))
        return 0
    print(f"| {COLUMNS} |\n|{' --- |' * (COLUMNS.count('|') + 1)}")
    rows = [row.split(":") for row in args.rows or every]
    met = [measure(name, int(n), args.jobs) for name, n in rows]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
