"""`quartz-eqsat generate`: make and prove the rules of a gate set."""

from __future__ import annotations

import argparse
import json
import os
import shlex
from typing import TYPE_CHECKING, Any

from quartz_eqsat.cli.output import (
    PROGRAM,
    STANDARD_STREAM,
    Status,
    check_writable,
    is_stream,
    tell,
    write_atomically,
)
from quartz_eqsat.cli.proving import add_worker_flags, proof_workers, stage_line, whole_number
from quartz_eqsat.errors import InputError

if TYPE_CHECKING:
    from quartz_eqsat.circuit.angle import Angle
    from quartz_eqsat.ecc.generation import GenerationJob

_RIGHT_ANGLES = "0,pi/2,pi,-pi/2"
_GATES, _QUBITS = whole_number(1, 100), whole_number(1, 8)

_EPILOG = """\
The angles are the Quartz paper's unless flags change them: p, 2p and p+q, each parameter used
once in a circuit. Every equivalence that is written has a Z3 proof.

examples:
  quartz-eqsat generate --gate-set nam -n 5 -q 3 -o nam-5-3.json --report report.json
  quartz-eqsat generate --gate-set mine.toml -n 4 -q 3 --negation --constants --distill -o mine.json
"""


def register(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "generate",
        help="make and prove the rules of a gate set",
        description="Find every equivalence between circuits of up to N gates on Q qubits.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "--gate-set", default="nam", metavar="NAME|FILE", help="built in, or TOML (default: nam)"
    )
    parser.add_argument("-n", type=_GATES, required=True, help="the most gates in a circuit")
    parser.add_argument("-q", type=_QUBITS, required=True, help="the number of qubits")
    parser.add_argument(
        "--also",
        type=_shape,
        action="append",
        default=[],
        metavar="N,Q",
        help="add the classes of another size; may be repeated",
    )
    parser.add_argument(
        "-o",
        "--output",
        default=STANDARD_STREAM,
        metavar="SET.json",
        help="default: standard output",
    )
    parser.add_argument("--report", metavar="R.json", help="write counts and times as JSON")
    _add_angle_flags(parser.add_argument_group("angles"))
    group = parser.add_argument_group("distillation")
    group.add_argument(
        "--distill",
        type=whole_number(1, 100_000),
        nargs="?",
        const=150,
        metavar="MAX",
        help="write up to MAX directed rules for the e-graph, not the classes (default: %(const)s)",
    )
    group.add_argument(
        "--steps",
        type=whole_number(1, 6),
        metavar="K",
        help="drop a rule that K rewrites by smaller rules derive (default: 3)",
    )
    add_worker_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from quartz_eqsat.ecc import generate
    from quartz_eqsat.ruleset.store import dumps_set

    job = _job(args)
    _check_outputs(args)
    with proof_workers(args) as executor, stage_line() as progress:
        result = generate(job, executor, progress)
    write_atomically(args.output, dumps_set(result.rules, _command(args)))
    if args.report is not None:
        write_atomically(args.report, json.dumps(result.report, indent=2) + "\n")
    tell(_summary(result.report))
    return Status.DONE


def _add_angle_flags(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "-m",
        type=whole_number(0, 8),
        help="the number of parameters (default: one more than any gate takes)",
    )
    group.add_argument("--negation", action="store_true", help="allow -p")
    group.add_argument("--no-doubles", action="store_true", help="leave out 2p")
    group.add_argument(
        "--constants",
        nargs="?",
        const=_RIGHT_ANGLES,
        metavar="A,B,...",
        help="allow these multiples of pi (default: %(const)s)",
    )
    group.add_argument(
        "--params-twice", action="store_true", help="let a circuit use a parameter twice"
    )


def _shape(text: str) -> tuple[int, int]:
    gates, comma, qubits = text.partition(",")
    if not comma:
        raise argparse.ArgumentTypeError(f"expected N,Q, as in 6,2, not {text!r}")
    return _GATES(gates.strip()), _QUBITS(qubits.strip())


def _job(args: argparse.Namespace) -> GenerationJob:
    from quartz_eqsat.circuit.gateset_file import load_gate_set
    from quartz_eqsat.ecc.alphabet import Grammar, default_num_params
    from quartz_eqsat.ecc.distillation import Distillation
    from quartz_eqsat.ecc.generation import GenerationJob

    if args.steps is not None and args.distill is None:
        raise InputError("--steps needs --distill")
    gate_set = load_gate_set(args.gate_set)
    grammar = Grammar(
        num_params=default_num_params(gate_set) if args.m is None else args.m,
        doubles=not args.no_doubles,
        negation=args.negation,
        constants=tuple(map(_constant, args.constants.split(","))) if args.constants else (),
        max_uses=2 if args.params_twice else 1,
    )
    distillation = args.distill and Distillation(args.distill, args.steps or Distillation.steps)
    return GenerationJob(gate_set, ((args.n, args.q), *args.also), grammar, distillation)


def _constant(text: str) -> Angle:
    from quartz_eqsat.circuit.pattern import parse_exact_angle

    try:
        angle = parse_exact_angle(text)
    except InputError as error:
        raise InputError(f"--constants: {error.cause}") from None
    if angle.symbols:
        raise InputError(f"--constants: {text!r} is not a multiple of pi")
    return angle


def _check_outputs(args: argparse.Namespace) -> None:
    taken = {os.path.realpath(args.gate_set): "--gate-set"} if os.path.isfile(args.gate_set) else {}
    for flag, path in (("-o", args.output), ("--report", args.report)):
        if path is not None:
            check_writable(path)
            other = taken.setdefault(os.path.realpath(path), flag)
            if other != flag and (path == STANDARD_STREAM or not is_stream(path)):
                raise InputError(f"{other} and {flag} name the same file", path)


def _command(args: argparse.Namespace) -> str:
    """The flags that decide the file's bytes."""
    words = [PROGRAM, "generate", "--gate-set", args.gate_set, "-n", args.n, "-q", args.q]
    for gates, qubits in args.also:
        words += ["--also", f"{gates},{qubits}"]
    for name in ("negation", "no_doubles", "params_twice"):
        words += [f"--{name.replace('_', '-')}"] if getattr(args, name) else []
    words += [f"--constants={args.constants}"] if args.constants else []
    for flag, value in (("-m", args.m), ("--distill", args.distill), ("--steps", args.steps)):
        words += [] if value is None else [flag, value]
    return shlex.join(map(str, [*words, "-o", args.output]))


def _summary(report: dict[str, Any]) -> str:
    lines = []
    for shape in (report, *report["also"]):
        lines += [
            f"{report['gate_set']} ({shape['n']}, {shape['q']}): characteristic "
            f"{shape['characteristic']:,}, {shape['representatives']:,} representatives",
            f"  transformations: {shape['before_pruning']:,} found, "
            f"{shape['after_simplification']:,} simplified, "
            f"{shape['after_common_subcircuits']:,} without common subcircuits, "
            f"{shape['after_renamings']:,} up to renaming",
        ]
    written = f"{report['transformations']:,} transformations in {report['classes']:,} classes"
    if report["rules"] is not None:
        written = f"{report['rules']:,} distilled rules"
    lines.append(
        f"wrote {written}: {report['proofs']:,} proofs, {report['seconds']['total']:.1f} s"
    )
    return "\n".join(lines)
