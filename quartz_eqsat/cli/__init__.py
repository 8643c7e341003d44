"""The `quartz-eqsat` command. Each subcommand has its own module with a `register` function."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout

from quartz_eqsat.cli.output import PROGRAM, Status, print_verdict, report_error, tell
from quartz_eqsat.errors import QuartzError

_SUBCOMMANDS = ("optimize", "check", "generate", "verify", "export")
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

_EPILOG = """\
examples:
  quartz-eqsat optimize in.qasm -o out.qasm
  quartz-eqsat check in.qasm out.qasm

exit status:
  0 done, 1 a check failed, 2 bad input or usage, 3 undecided, 130 interrupted
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    for variable in _THREAD_VARIABLES:  # The matrices are tiny, and --jobs decides the cores used.
        os.environ.setdefault(variable, "1")
    if sys.stderr is None:  # It is closed, and `print` would fall back on standard output.
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    try:
        return int(_dispatch(argv))
    except KeyboardInterrupt:
        tell(f"{PROGRAM}: interrupted")
        return Status.INTERRUPTED
    except (QuartzError, OSError, MemoryError) as error:
        return report_error(error)


def _dispatch(argv: Sequence[str] | None) -> int:
    try:
        with redirect_stdout(io.StringIO()) as printed:  # argparse would hide a failed write.
            args = build_parser().parse_args(argv)
    except SystemExit as stop:  # After the help, the version or a usage error.
        if not stop.code:
            print_verdict(printed.getvalue().rstrip())
        return Status.BAD_INPUT if stop.code else Status.DONE
    status: int = args.run(args)
    return status


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=PROGRAM,
        description="Optimize quantum circuits with proved rewrite rules and equality saturation.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _SUBCOMMANDS:
        importlib.import_module(f"{__name__}.{name}").register(subparsers)
    return parser


class _Version(argparse.Action):
    """Reads the package's metadata only when asked, since that is slow."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(PROGRAM, version(PROGRAM))
        parser.exit()
