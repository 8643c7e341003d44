"""`quartz-eqsat verify`: prove a rule file again from scratch."""

from __future__ import annotations

import argparse
import math

from quartz_eqsat.cli.output import Status, print_verdict
from quartz_eqsat.cli.proving import add_worker_flags, proof_workers, stage_line
from quartz_eqsat.errors import InputError

_FAILURES_SHOWN = 10

_EPILOG = """\
exit status:
  0 everything is proved
  1 an equivalence is false: its two circuits are shown, with angles at which they differ
  2 the file cannot be read
  3 none is false, but some could not be proved

examples:
  quartz-eqsat verify my-set.json
  quartz-eqsat verify Nam_3_3_complete_ECC_set.json
"""


def register(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "verify",
        help="prove a rule file with Z3",
        description="Prove that a file's circuits are equivalent, up to a phase, at all angles.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("set", metavar="SET.json", help="our rule file, or Quartz's")
    parser.add_argument(
        "--gate-set", metavar="NAME|FILE", help="also require that it fits this gate set"
    )
    parser.add_argument(
        "--timeout",
        type=float,
        default=30.0,
        metavar="SECONDS",
        help="Z3's time for each proof (default: %(default)g)",
    )
    add_worker_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from quartz_eqsat.circuit.gateset_file import load_gate_set
    from quartz_eqsat.ecc import verify_set
    from quartz_eqsat.ruleset.store import read_set

    if not 0 < args.timeout < math.inf:
        raise InputError("--timeout must be a positive number of seconds")
    rules = read_set(args.set, None if args.gate_set is None else load_gate_set(args.gate_set))
    with proof_workers(args) as executor, stage_line() as progress:
        result = verify_set(rules, executor, progress, args.timeout)
    for failure in result.failures[:_FAILURES_SHOWN]:
        print_verdict(f"{args.set}: {failure}")
    if len(result.failures) > _FAILURES_SHOWN:
        print_verdict(f"... and {len(result.failures) - _FAILURES_SHOWN:,} more")
    if not result.failures:
        print_verdict(f"{args.set}: all {result.equivalences:,} equivalences proved")
        return Status.DONE
    false = sum(failure.verdict.status == "refuted" for failure in result.failures)
    print_verdict(
        f"{args.set}: of {result.equivalences:,} equivalences, {false:,} false and "
        f"{len(result.failures) - false:,} undecided"
    )
    return Status.CHECK_FAILED if false else Status.UNDECIDED
