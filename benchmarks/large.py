"""Speed on large circuits: beside tzap, and as the circuit grows tenfold.

python benchmarks/large.py [FILE.qasm ...] [--family adder:500000 gf2:500000] [--timeout 120]

Each file is run as given and after plain lowering, on one job, with twice tzap's time as the
timeout and then with next to none. Each family is run at its size and at ten times that, with next
to no timeout, which leaves one turn of `three_wires`. The larger is then run with the full timeout.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from families import generate

LEAST = 0.001
TZAP = Path(sys.executable).with_name("tzap")


def measured(*command):
    """Its wall time and peak memory."""
    script = Path(__file__).with_name("measure.py")
    arguments = map(str, (sys.executable, script, 600, *command))
    done = subprocess.run(list(arguments), capture_output=True, text=True, check=True)
    result = json.loads(done.stdout)
    if result["status"]:
        sys.exit(done.stderr)
    return result


def ours(source, output, timeout):
    report = output.with_suffix(".json")
    flags = "-o", output, "--report", report, "--gate-set", "nam", "--jobs", 1, "--timeout", timeout
    result = measured(sys.executable, "-m", "quartz_eqsat", "optimize", source, *flags)
    return result | {"report": json.loads(report.read_text())}


def show(label, result):
    report = result["report"]
    before, after = report["before"]["gates"], report["after"]["gates"]
    print(
        f"{label}: {before:,} to {after:,} gates ({1 - after / before:.2%} fewer), "
        f"{result['seconds']:.1f} s, {result['peak_mb']:,.0f} MB, {report['check']['final']}",
        flush=True,
    )


def beside_tzap(path, folder):
    lowered, output = folder / "lowered.qasm", folder / "out.qasm"
    ours(path, lowered, 0)
    for label, source in (path.stem, path), (f"{path.stem}, lowered", lowered):
        flags = "-O3", "--decompose-ccx", "--decompose-cz", "-o", output
        seconds = measured(TZAP, source, *flags)["seconds"]
        gates = ours(output, output, 0)["report"]["after"]["gates"]
        print(f"{label}, tzap: {gates:,} gates, {seconds:.1f} s")
        for timeout in 2 * seconds, LEAST:
            show(f"{label}, timeout {timeout:.3g}", ours(source, output, timeout))


def growth(family, size, timeout, folder):
    source, output, seconds = folder / "in.qasm", folder / "out.qasm", []
    for gates in size, 10 * size:
        source.write_text(generate(family, gates))
        show(f"{family}:{gates}, timeout {LEAST}", result := ours(source, output, LEAST))
        seconds.append(result["seconds"])
    print(f"{family}: ten times the gates take {seconds[1] / seconds[0]:.1f} times the time")
    show(f"{family}:{gates}, timeout {timeout:g}", ours(source, output, timeout))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--family", nargs="*", default=["adder:500000"], metavar="NAME:GATES")
    parser.add_argument("--timeout", type=float, default=120)
    args = parser.parse_args()
    if args.files and not TZAP.exists():
        parser.error("files are compared with tzap: pip install tzap")
    measured(sys.executable, "-m", "quartz_eqsat.optimizer.loops")
    with tempfile.TemporaryDirectory() as folder:
        for path in args.files:
            beside_tzap(path, Path(folder))
        for family, _, size in (each.partition(":") for each in args.family):
            growth(family, int(size), args.timeout, Path(folder))


if __name__ == "__main__":
    main()
