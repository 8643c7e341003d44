"""Windows a second for each number of jobs, and where the time of saturation goes.

python benchmarks/scaling.py [FILE.qasm] [--timeout 20] [--jobs 1 2]

The runs use the paper's quick preprocessing, so that nearly all their time is search.
"""

import argparse
import time
from collections import Counter
from unittest.mock import patch

from families import generate

from quartz_eqsat import load, loads, optimize
from quartz_eqsat.egraph.saturation import Saturator

PARTS = {"_insert": "insertion", "_run_rules": "rules", "_read_out": "read-out"}


def timed(name, seconds):
    method = getattr(Saturator, name)

    def wrapper(*args):
        start = time.perf_counter()
        result = method(*args)
        seconds[name] += time.perf_counter() - start
        return result

    return wrapper


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", help="default: a multiplier of about 15,000 gates")
    parser.add_argument("--timeout", type=float, default=20)
    parser.add_argument("--jobs", type=int, nargs="+", default=[1, 2])
    args = parser.parse_args()
    circuit = load(args.file) if args.file else loads(generate("gf2", 15_000))

    seconds, first_rate = Counter(), None
    with patch.multiple(Saturator, **{name: timed(name, seconds) for name in PARTS}):
        for jobs in args.jobs:
            result = optimize(
                circuit, gate_set="nam", preprocess="paper", timeout=args.timeout, jobs=jobs
            )
            rate = result.windows / result.seconds
            first_rate = first_rate or rate
            print(
                f"jobs {jobs}: {rate:,.0f} windows a second ({rate / first_rate:.2f} times the "
                f"first), {result.before.gates:,} gates to {result.after.gates:,}"
            )
    for name, label in PARTS.items():
        print(f"{label}: {seconds[name] / seconds.total():.0%} of saturation in this process")


if __name__ == "__main__":
    main()
