"""`quartz-eqsat check`: whether two circuits are equivalent."""

from __future__ import annotations

import argparse
import math

from quartz_eqsat.cli.input import add_reading_flags, read_circuit
from quartz_eqsat.cli.output import STANDARD_STREAM, Status, print_verdict, warn
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import InputError

_DESCRIPTION = """\
Decide whether two OpenQASM programs act alike on every input state, to rounding. Barriers and the
global phase are ignored. Wide circuits that the built-in methods leave open go to MQT QCEC, if it
is installed.
"""

_EPILOG = """\
examples:
  quartz-eqsat check in.qasm out.qasm
  quartz-eqsat optimize in.qasm | quartz-eqsat check in.qasm -

exit status:
  0 equivalent, 1 different, 2 bad input or usage, 3 undecided
"""


def register(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "check",
        help="decide whether two circuits are equivalent",
        description=_DESCRIPTION,
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("first", metavar="A.qasm", help="a circuit, or - for standard input")
    parser.add_argument("second", metavar="B.qasm", help="the circuit to compare it with")
    parser.add_argument(
        "--timeout",
        type=float,
        default=60.0,
        metavar="SECONDS",
        help="answer undecided after this long (default: %(default)g)",
    )
    add_reading_flags(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from quartz_eqsat.check import compare

    if not 0 <= args.timeout < math.inf:
        raise InputError(f"timeout must be a finite number, 0 or more, not {args.timeout}")
    if args.first == args.second == STANDARD_STREAM:
        raise InputError("only one circuit can come from standard input")
    first, second = (read_circuit(path, args.u_phase) for path in (args.first, args.second))
    for warning in dict.fromkeys(first.warnings + second.warnings):
        warn(warning)
    verdict = compare(first, second, Deadline.after(args.timeout), conclusive=True)
    word, status = {
        True: ("equivalent", Status.DONE),
        False: ("different", Status.CHECK_FAILED),
        None: ("undecided", Status.UNDECIDED),
    }[verdict.equivalent]
    print_verdict(f"{word}: {verdict.method}")
    return status
