"""Measure how fast OpenQASM 2 is read and written, and that time and memory grow linearly.

    python benchmarks/read_speed.py [--gates N] [--only KIND ...]

Each kind of program is generated with N / 10 and with N gates. Times are CPU seconds, the best of
three; memory is the peak that reading allocates. The exit status is 1 if a kind is read at under
100,000 gates a second, or if ten times the gates take over twelve times the time or memory.
"""

from __future__ import annotations

import argparse
import random
import sys
import time
import tracemalloc
from collections.abc import Callable

from quartz_eqsat.qasm import dumps, loads

LEAST_RATE = 100_000
MOST_GROWTH = 12


def clifford_t(rng: random.Random, width: int = 100) -> str:
    a, b = rng.sample(range(width), 2)
    name = rng.choice(["h", "x", "rz(pi/4)", "rz(-pi/4)", "cx", "cx"])
    return f"cx q[{a}],q[{b}];" if name == "cx" else f"{name} q[{a}];"


def dynamic(rng: random.Random) -> str:
    a = rng.randrange(100)
    fences = [f"measure q[{a}] -> c[{a % 4}];", f"reset q[{a}];", f"if(c=={a % 16}) x q[{a}];"]
    return rng.choice([*fences, clifford_t(rng)])


# For each kind: a random statement, the gates that it makes, and what follows it.
KINDS: dict[str, tuple[Callable[[random.Random], str], int, str]] = {
    "clifford-t": (clifford_t, 1, "\n"),
    "one-line": (clifford_t, 1, " "),
    "commented": (clifford_t, 1, " // a remark\r\n"),
    "wide": (lambda rng: clifford_t(rng, 100_000), 1, "\n"),
    "floats": (lambda rng: f"rz({rng.uniform(-3, 3)}) q[{rng.randrange(100)}];", 1, "\n"),
    "half-turns": (lambda rng: f"rz(pi*{rng.random():.10f}) q[{rng.randrange(100)}];", 1, "\n"),
    "three-floats": (
        lambda rng: f"u3({rng.random()},{rng.random()},{rng.random()}) q[0];",
        1,
        "\n",
    ),
    "defined": (lambda rng: f"zz({rng.random()}) q[{rng.randrange(99)}],q[99];", 3, "\n"),
    "dynamic": (dynamic, 1, "\n"),
}
HEADER = """OPENQASM 2.0; include "qelib1.inc"; qreg q[100000]; creg c[4];
gate zz(angle) a,b { cx a,b; rz(angle) b; cx a,b; }
"""


def program(kind: str, gates: int) -> str:
    statement, size, end = KINDS[kind]
    rng = random.Random(0)
    return HEADER + "".join(statement(rng) + end for _ in range(gates // size))


def seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
        del result
    return min(times)


def measure(text: str) -> tuple[float, float, int]:
    """Seconds to read, seconds to write, and peak bytes."""
    reading = seconds(lambda: loads(text))
    tracemalloc.start()
    circuit = loads(text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return reading, seconds(lambda: dumps(circuit)), peak


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--gates", type=int, default=200_000)
    parser.add_argument("--only", nargs="+", choices=KINDS, default=list(KINDS), metavar="KIND")
    args = parser.parse_args()
    print("| Kind | Read, gates/s | Written, gates/s | Peak MB | Time, 10x | Memory, 10x |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    missed = False
    for kind in args.only:
        small_time, _, small_peak = measure(program(kind, args.gates // 10))
        reading, writing, peak = measure(program(kind, args.gates))
        rate, growth = args.gates / reading, (reading / small_time, peak / small_peak)
        missed |= rate < LEAST_RATE or max(growth) > MOST_GROWTH
        print(
            f"| {kind} | {round(rate, -4):,.0f} | {round(args.gates / writing, -4):,.0f} "
            f"| {peak / 1e6:.0f} | {growth[0]:.1f} | {growth[1]:.1f} |",
            flush=True,
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
