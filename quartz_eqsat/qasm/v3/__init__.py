"""The OpenQASM 3 reader. Its one entry point is `read`.

The parser is the openqasm3 package's. pyqasm supplies the scopes and variables, the operators and
the checked casts. Its unroller is not used: it drops global phase, rounds angles, and miscounts
ranges and slices. So `interpreter` walks the statements, and `expansion` and `modifiers` expand
gates exactly.
"""

from __future__ import annotations

import gc
import sys
from collections.abc import Container, Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import RLock

from pyqasm import ValidationError

from quartz_eqsat.circuit.circuit import Circuit
from quartz_eqsat.errors import InputError
from quartz_eqsat.qasm.v3.program import Program
from quartz_eqsat.qasm.v3.variables import Place

__all__ = ["read"]

_FRAMES = 10_000  # The reference parser needs some thirty for each level of nesting.
_MOST_READINGS = 200
_SETTINGS_LOCK = RLock()


def read(
    text: str,
    file: str | None,
    include_dir: Path | None,
    u_phase: str | None = None,
    whole: Container[str] = (),
) -> Circuit:
    """The circuit of a decoded OpenQASM 3 program. Without `include_dir` no file is opened."""
    deferred: set[Place] = set()
    program, may_sample = Program(file, deferred, u_phase, whole), True
    with _process_settings():
        try:
            for _ in range(_MOST_READINGS):
                program.interpreter.loops.may_sample = may_sample
                if not _run(program, text, include_dir):
                    steps = program.budget.steps
                elif program.interpreter.loops.sampled:
                    may_sample, steps = False, 0
                else:
                    program.interpreter.loops.may_sample = False
                    return program.circuit()
                program = Program(file, deferred, u_phase, whole)
                program.budget.steps = steps
            raise InputError(
                f"the program has over the limit of {_MOST_READINGS} run-time variables"
            )
        except InputError as error:
            if error.line is not None:
                raise
            cause = error.cause
        except ValidationError as error:
            cause = str(error)[:200]
        except ZeroDivisionError:
            cause = "division by zero"
        except (OverflowError, ValueError):
            cause = "a number is too large"
        except RecursionError:
            cause = "the program is nested too deeply"
        except MemoryError:
            cause = "there is not enough memory to read the program"
        except Exception as error:  # The reference parser fails in many ways on odd text.
            cause = f"this statement cannot be read ({type(error).__name__})"
            raise InputError(cause, program.budget.file, program.budget.line) from error
    raise InputError(cause, program.budget.file, program.budget.line)


def _run(program: Program, text: str, include_dir: Path | None) -> bool:
    """False if this reading is void, having found a variable or a loop that belongs to the run."""
    deferred = program.evaluator.variables.deferred
    known = len(deferred)
    try:
        program.run_file(text, include_dir)
        if not program.outputs:
            program.evaluator.variables.defer_results()
    except InputError:
        if len(deferred) == known:
            raise
    return len(deferred) == known


@contextmanager
def _process_settings() -> Iterator[None]:
    """Allow deep trees, pause the collector, and undo pyqasm's silencing of tracebacks."""
    with _SETTINGS_LOCK:
        frames, collecting = sys.getrecursionlimit(), gc.isenabled()
        tracebacks = {key: value for key, value in vars(sys).items() if key == "tracebacklimit"}
        sys.setrecursionlimit(frames + _FRAMES)
        gc.disable()
        try:
            yield
        finally:
            sys.setrecursionlimit(frames)
            vars(sys).pop("tracebacklimit", None)
            vars(sys).update(tracebacks)
            if collecting:
                gc.enable()
