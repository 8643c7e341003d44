"""egglog's compiled core, loaded without the Python front end around it."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import LazyLoader, find_spec, module_from_spec
from types import ModuleType

_PACKAGE, _CORE = "egglog", "egglog.bindings"


def load_bindings() -> ModuleType:
    """`import egglog` takes over half a second, for a formatter and widgets that we never use.

    So the package is left to load on first use, in case the caller's program wants it too.
    """
    if _CORE in sys.modules:
        return sys.modules[_CORE]
    outer = None if _PACKAGE in sys.modules else find_spec(_PACKAGE)
    inner = outer and PathFinder.find_spec(_CORE, outer.submodule_search_locations)
    if not (outer and outer.loader and inner and inner.loader):
        return import_module(_CORE)
    core = sys.modules[_CORE] = module_from_spec(inner)
    inner.loader.exec_module(core)
    outer.loader = LazyLoader(outer.loader)
    package = sys.modules[_PACKAGE] = module_from_spec(outer)
    vars(package)["bindings"] = core
    outer.loader.exec_module(package)
    return core
