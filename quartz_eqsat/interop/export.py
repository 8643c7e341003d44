"""Rule sets as text for other tools. The entry point is `export_set`."""

from __future__ import annotations

from collections.abc import Callable

from quartz_eqsat.interop.export_egg import dumps_egg
from quartz_eqsat.interop.export_egglog import dumps_egglog
from quartz_eqsat.ruleset.quartz import dumps_quartz
from quartz_eqsat.ruleset.rules import EccSet, Rule, RuleSet
from quartz_eqsat.ruleset.store import dumps_set


def export_set(
    rules: EccSet | RuleSet, format: str, warn: Callable[[str], None] = lambda _: None
) -> str:
    """As "egglog", "egg", "quartz" or "json". Raises InputError if that cannot state them.

    For "quartz" it is enough that some can be stated, and `warn` is told how much was left out.
    """
    if format in ("quartz", "json"):
        return dumps_quartz(rules, warn) if format == "quartz" else dumps_set(rules)
    directed = rules if isinstance(rules, RuleSet) else _rewrites_of(rules)
    return {"egglog": dumps_egglog, "egg": dumps_egg}[format](directed)


def _rewrites_of(ecc: EccSet) -> RuleSet:
    """The transformations that a match determines, once each whatever their qubits are called."""
    applicable = filter(Rule.is_applicable, ecc.transformations())
    return RuleSet(ecc.gate_set, tuple(dict.fromkeys(map(Rule.renumbered, applicable))))
