"""Prints the public surface of the installed package as JSON. Save that when a release is made."""

import argparse
import dataclasses
import inspect
import json

import quartz_eqsat
from quartz_eqsat.cli import build_parser
from quartz_eqsat.interop import qiskit
from quartz_eqsat.optimizer.options import Options


def names():
    """Each public name, and each argument of a function with its place and its default."""
    for module in quartz_eqsat, qiskit:
        for name in module.__all__:
            yield (full := f"{module.__name__}.{name}")
            if inspect.isfunction(function := getattr(module, name)):
                for place, each in enumerate(inspect.signature(function).parameters.values()):
                    where = place if each.kind is each.POSITIONAL_OR_KEYWORD else "keyword"
                    default = "" if each.default is each.empty else f"={each.default!r}"
                    yield f"{full} {where} {each.name}{default}"


def flags():
    (action,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for command, parser in action.choices.items():
        for flag, each in parser._option_string_actions.items():
            yield f"{command} {flag}"
            yield from (f"{command} {flag} {choice}" for choice in each.choices or ())


def keys(report):
    for key, value in report.items():
        yield key
        if key == "passes":  # Their names may change.
            value = next(iter(value.values()))
        yield from (f"{key}.{inner}" for inner in (value if isinstance(value, dict) else ()))


def surface():
    circuit = quartz_eqsat.loads('OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; h q; h q;')
    return {
        "names": sorted(names()),
        "options": sorted(field.name for field in dataclasses.fields(Options)),
        "flags": sorted(flags()),
        "report": sorted(keys(quartz_eqsat.optimize(circuit, sweeps=1).report())),
    }


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
