"""Sums of many global phases."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable

from quartz_eqsat.circuit.angle import ZERO, Angle, sum_of_terms


def total_phase(phases: Iterable[Angle]) -> Angle:
    """The sum modulo a whole turn, in linear time. A `Counter` says how often each phase comes."""
    exact, rests = ZERO, []
    terms: defaultdict[str, list[float]] = defaultdict(list)
    for (num, den, rest, symbols), count in Counter(phases).items():
        if num:
            exact += Angle.of_pi(num * count, den)
        if rest:
            rests += [Angle(rest=rest).wrap()[0].rest] * count
        for name, coefficient in symbols:
            terms[name] += [coefficient] * count
    # Whole turns come off inside the exact sum, so that no digits are lost to its size.
    turns = round(math.fsum(rests) / math.tau)
    rest = math.fsum(rests + [-math.copysign(math.tau, turns)] * abs(turns))
    symbols = tuple(term for name in sorted(terms) for term in sum_of_terms(name, terms[name]))
    return Angle(exact.num, exact.den, rest, symbols).wrap()[0]
