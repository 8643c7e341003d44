"""Run our engines beside other optimizers, check every output, and write tables and a plot.

examples:
  python benchmarks/compare.py circuits/ --timeout 1 10 -o results
  python benchmarks/compare.py --family adder:2000 qft:100000 --engines eqsat -o results
  python benchmarks/compare.py --rows a/results.csv b/results.csv -o results

exit status: 0 done, 1 one of our engines failed or was wrong, 2 bad input or usage
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from importlib import metadata, util
from itertools import product
from pathlib import Path

import families
import peers
import tables
from tables import Row

from quartz_eqsat import qasm
from quartz_eqsat.check import compare
from quartz_eqsat.circuit.angle import HALF_PI
from quartz_eqsat.circuit.body import flatten, unflatten
from quartz_eqsat.circuit.circuit import Circuit, Operation, wires_of
from quartz_eqsat.circuit.counts import Counts, gates_in
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.circuit.gateset import BUILT_IN
from quartz_eqsat.circuit.gateset_file import load_gate_set
from quartz_eqsat.circuit.lower import expand_toffolis, lower
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import InputError, QuartzError
from quartz_eqsat.problem.cost import COST_KINDS
from quartz_eqsat.problem.options import ENGINES, PREPROCESSING

HERE = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Case:
    """One circuit, and the files in which its runs take place."""

    args: argparse.Namespace
    circuit: Circuit
    source: Path  # What our engines read.
    decomposed: Path  # What the other tools read.
    output: Path
    report: Path

    def our_command(self, *flags: object) -> list[object]:
        files = [self.source, "-o", self.output, "--report", self.report]
        target = ["--gate-set", self.args.gate_set, "--cost", self.args.cost]
        return [sys.executable, "-m", "quartz_eqsat", "optimize", *files, *target, *flags]


def in_nam(circuit: Circuit) -> Circuit:
    """The plain translation to {h, x, rz, cx}, with nothing optimized."""
    body, fences = flatten(circuit.operations, circuit.num_qubits, circuit.num_bits)
    body = expand_toffolis(lower(body))
    return replace(circuit, operations=unflatten(body, fences), phase=circuit.phase + body.phase)


def in_gate_set(circuit: Circuit, gate_set: str) -> Circuit:
    """Other tools write some gates under other names, such as t for rz(pi/4)."""
    if gate_set == "rigetti":
        operations = [
            Gate("rx", op.qubits, (HALF_PI,)) if isinstance(op, Gate) and op.name == "sx" else op
            for op in circuit.operations
        ]
        return replace(circuit, operations=tuple(operations))
    return fuse_neighbours(in_nam(circuit)) if gate_set == "nam" else circuit


def fuse_neighbours(circuit: Circuit) -> Circuit:
    """Join adjacent rz and drop adjacent h, so that no tool pays for spelling a gate as `s t`."""
    kept: dict[int, Operation] = {}
    lines: list[list[int]] = [[] for _ in range(circuit.num_qubits)]
    for index, op in enumerate(circuit.operations):
        if isinstance(op, Gate) and op.name in ("h", "rz") and (line := lines[op.qubits[0]]):
            last = kept[line[-1]]
            if isinstance(last, Gate) and last.name == op.name:
                del kept[line.pop()]
                if op.name == "h" or not (angle := last.params[0] + op.params[0]).wrap()[0]:
                    continue
                op = op._replace(params=(angle,))
        kept[index] = op
        for qubit in wires_of(op)[0]:
            lines[qubit].append(index)
    return replace(circuit, operations=tuple(kept.values()))


def execute(case: Case, row: Row, command: Sequence[object]) -> tuple[Row, bool]:
    """The row with its time and memory, and whether the command succeeded."""
    case.output.unlink(missing_ok=True)
    limit = case.args.limit + (row.timeout or 0)
    wrapper = [sys.executable, "-S", HERE / "measure.py", limit]
    done = subprocess.run(list(map(str, [*wrapper, *command])), capture_output=True, text=True)
    usage = json.loads(done.stdout or '{"status": 1, "seconds": 0, "peak_mb": 0}')
    row = replace(row, seconds=round(usage["seconds"], 3), peak_mb=round(usage["peak_mb"], 1))
    if usage["seconds"] >= limit:
        return replace(row, verdict="timed out", note=f"stopped after {limit:g} s"), False
    if usage["status"]:
        last_line = done.stderr.strip().rpartition("\n")[2][:200]
        return replace(row, note=last_line or f"exit status {usage['status']}"), False
    return row, True


def measure(case: Case, row: Row, command: Sequence[object]) -> Row:
    """Run one tool, then count and check what it wrote."""
    row, succeeded = execute(case, row, command)
    if not succeeded:
        return row
    try:
        result = qasm.load(case.output)
    except InputError as error:
        return replace(row, note=f"unreadable output: {error.cause}")
    if row.tool in peers.PEERS:
        result = in_gate_set(result, row.gate_set)
    counts = asdict(Counts.of(result))
    own_seconds = round(json.loads(case.report.read_text())["seconds"], 3)
    row = replace(row, after=cost_in(counts, row.cost), own_seconds=own_seconds, **counts)
    gate_set = load_gate_set(row.gate_set)
    if strangers := {gate.name for gate in gates_in(result.operations) if gate not in gate_set}:
        return replace(row, note=f"outside the gate set: {', '.join(sorted(strangers))}")
    verdict = compare(case.circuit, result, Deadline.after(case.args.check_seconds))
    words = {True: tables.EQUIVALENT, False: "different", None: tables.UNDECIDED}
    return replace(row, verdict=words[verdict.equivalent], note=verdict.method)


def cost_in(counts: dict[str, int], cost: str) -> int:
    return counts["two_qubit" if cost == "2q" else cost]


def baseline(case: Case, row: Row) -> int:
    """The cost of the plain translation to the gate set."""
    row, succeeded = execute(case, row, case.our_command("--engine", "none", "--timeout", 0))
    if not succeeded:
        raise InputError(row.note)
    return cost_in(json.loads(case.report.read_text())["before"], row.cost)


def run_circuit(
    args: argparse.Namespace, path: Path, versions: dict[str, str], scratch: Path
) -> Iterator[Row]:
    circuit, decomposed = qasm.load(path), scratch / "decomposed.qasm"
    if versions or args.decompose:
        decomposed.write_text(qasm.dumps(in_nam(circuit), "qasm2"))
    source = decomposed if args.decompose else path
    case = Case(args, circuit, source, decomposed, scratch / "out.qasm", scratch / "report.json")
    blank = Row(path.stem, args.gate_set, args.cost, 0, "")
    blank = replace(blank, before=baseline(case, blank))
    ours = replace(blank, version=metadata.version("quartz-eqsat"))
    for engine, preprocess, jobs in product(args.engines, args.preprocess, args.jobs):
        tool = engine if preprocess == "full" else f"{engine} ({preprocess})"
        for timeout in [max(args.timeout)] if engine == "none" else args.timeout:
            flags = ["--engine", engine, "--preprocess", preprocess, "--seed", args.seed]
            command = case.our_command(*flags, "--jobs", jobs, "--timeout", timeout)
            yield measure(case, replace(ours, tool=tool, timeout=timeout, jobs=jobs), command)
    for tool, version in versions.items():
        command = [args.peer_python, HERE / "peers.py", tool, args.gate_set, args.cost]
        command += [decomposed, case.output, case.report]
        yield measure(case, replace(blank, tool=tool, version=version), command)


def find_peers(args: argparse.Namespace) -> dict[str, str]:
    """The version of each wanted tool that is installed and can target the gate set."""
    if not args.peers:
        return {}
    command = [args.peer_python, str(HERE / "peers.py")]
    listing = subprocess.run(command, capture_output=True, text=True)
    if listing.returncode:
        raise InputError("it cannot run peers.py", args.peer_python)
    installed, versions = json.loads(listing.stdout), {}
    for tool in args.peers:
        if tool not in installed:
            print(f"skipping {tool}: it is not installed", file=sys.stderr)
        elif args.gate_set not in peers.PEERS[tool].gate_sets:
            print(f"skipping {tool}: it cannot target {args.gate_set}", file=sys.stderr)
        else:
            versions[tool] = installed[tool]
    return versions


def find_circuits(args: argparse.Namespace, scratch: Path) -> list[Path]:
    paths = []
    for path in args.circuits:
        found = sorted(path.glob("*.qasm")) if path.is_dir() else [path] * path.exists()
        if not found:
            raise InputError("no .qasm file is there", str(path))
        paths += found
    for family, gates in args.family:
        paths.append(scratch / f"{family}_{gates}.qasm")
        paths[-1].write_text(families.generate(family, gates))
    if len({path.stem for path in paths}) < len(paths):
        raise InputError("two circuits have the same name; compare them in separate runs")
    return paths


def run_all(args: argparse.Namespace, rows: list[Row]) -> bool:
    """Adds to `rows`, and saves them after each run. Says whether our engines always worked."""
    versions, worked = find_peers(args), True
    with tempfile.TemporaryDirectory() as scratch:
        for path in find_circuits(args, Path(scratch)):
            try:
                for row in run_circuit(args, path, versions, Path(scratch)):
                    rows.append(row)
                    tables.save_rows(args.output / "results.csv", rows)
                    worked &= row.usable or row.tool in peers.PEERS
                    outcome = f"{row.before} -> {row.after}" if row.usable else row.note
                    run = f"{row.circuit}, {row.label}: {outcome}"
                    print(f"{run}, {row.seconds:.1f} s, {row.verdict}", file=sys.stderr)
            except InputError as error:
                print(f"skipping {path.name}: {error}", file=sys.stderr)
                worked = False
    return worked


def draw(args: argparse.Namespace, rows: list[Row]) -> None:
    if not rows:
        raise InputError("there are no results to show")
    tables.save_rows(args.output / "results.csv", rows)
    if args.published:
        rows = tables.with_published(rows, args.published, args.columns, args.baseline)
    text = tables.markdown(rows)
    (args.output / "results.md").write_text(text)
    print(text)
    if util.find_spec("matplotlib"):
        tables.plot(rows, args.output / f"results.{args.plot}")
    else:
        print("no plot: matplotlib is not installed", file=sys.stderr)


def family_and_size(text: str) -> tuple[str, int]:
    name, _, gates = text.partition(":")
    if name not in families.FAMILIES or not gates.isdecimal():
        raise argparse.ArgumentTypeError(f"give one of {', '.join(families.FAMILIES)}, and :GATES")
    return name, int(gates)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("circuits", nargs="*", type=Path, help="OpenQASM files, or folders of them")
    add("--family", nargs="+", default=[], type=family_and_size, metavar="NAME:GATES")
    add("--rows", nargs="+", default=[], type=Path, metavar="CSV", help="saved results to include")
    add("-o", "--output", type=Path, required=True, metavar="FOLDER")
    add("--engines", nargs="*", default=ENGINES, choices=ENGINES)
    add("--preprocess", nargs="+", default=["full"], choices=PREPROCESSING)
    add("--timeout", nargs="+", default=[10.0], type=float, metavar="SECONDS")
    add("--jobs", nargs="+", default=[1], type=int, metavar="N")
    add("--seed", default=0, type=int)
    add("--gate-set", default="nam", choices=BUILT_IN)
    add("--cost", default="gates", choices=COST_KINDS)
    add("--decompose", action="store_true", help="give our engines the file that peers get")
    add("--peers", nargs="*", default=list(peers.PEERS), choices=peers.PEERS)
    add("--peer-python", default=sys.executable, metavar="PYTHON", help="one that has the peers")
    add("--limit", default=300.0, type=float, help="seconds past any timeout before a run is ended")
    add("--check-seconds", default=60.0, type=float, help="the time allowed to check one output")
    add("--published", type=Path, metavar="CSV", help="counts by others, with a column `circuit`")
    add("--columns", nargs="+", default=[], metavar="NAME", help="which published columns to show")
    add("--baseline", metavar="NAME", help="the published column to measure reductions from")
    add("--plot", default="png", choices=["png", "svg", "pdf"])
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    parser = build_parser()
    args = parser.parse_args(argv)
    if not (args.circuits or args.family or args.rows):
        parser.error("give circuits, --family or --rows")
    if bool(args.published) != bool(args.columns or args.baseline):
        parser.error("--published goes with --columns or --baseline")
    try:
        rows = [row for path in args.rows for row in tables.load_rows(path)]
        if args.published:  # Find a mistake in it before the runs, not after them.
            tables.with_published([], args.published, args.columns, args.baseline)
        args.output.mkdir(parents=True, exist_ok=True)
        worked = run_all(args, rows) if args.circuits or args.family else True
        draw(args, rows)
    except (QuartzError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted; draw the finished runs with --rows", file=sys.stderr)
        return 130
    return 0 if worked else 1


if __name__ == "__main__":
    sys.exit(main())
