"""The search for the best circuit on a device. Candidates are judged after routing, not before.

They are the input, optimized on its own pairs and on all pairs, each routed with several seeds, and
syntheses straight onto the device. The likeliest are optimized within the couplers, and the best of
those goes on.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from threading import Event

from quartz_eqsat.circuit.circuit import Circuit
from quartz_eqsat.circuit.cost import gates_in
from quartz_eqsat.circuit.gates import Gate
from quartz_eqsat.collector import rare_collections
from quartz_eqsat.deadline import Deadline
from quartz_eqsat.errors import CheckError, UndecidedError
from quartz_eqsat.optimizer.approximation import approximated
from quartz_eqsat.optimizer.options import Options
from quartz_eqsat.optimizer.result import PassReport, Result
from quartz_eqsat.optimizer.run import as_written, optimize_part
from quartz_eqsat.optimizer.runner import Log
from quartz_eqsat.optimizer.scheduler import Scheduler
from quartz_eqsat.optimizer.target import target_of, with_standard_gates
from quartz_eqsat.passes.pauli_network import suited
from quartz_eqsat.routing.device import Device
from quartz_eqsat.routing.direct import Recipe, Synthesizer
from quartz_eqsat.routing.placement import Placement, Proposal, tally, without_swaps
from quartz_eqsat.routing.sabre import Router

# Each phase's share of the time that is left when it begins. Fitted on chemistry, spin models,
# variational and arithmetic circuits, at ten seconds each on a heavy-hex device.
_TIDYING, _PROBING, _LOGICAL, _SEEDS, _WIDENING, _TRIAL = 0.05, 0.15, 0.25, 0.25, 0.65, 0.2
_FIRST_PROBE = 0.75  # It is given up early unless it is on course to be of use.
_MOST_SEEDS = 8
_PROBE_WIDTH, _WIDTH_GROWTH, _WIDTH_PER_SWEEP = 3, 8, 12
_DECISIVE = 0.4  # A synthesis this much of the routed input's cost will not be beaten by routing.
_WORTH_WIDENING = 1.35  # A synthesis may be so far behind and still get wider beams,
_WORTH_A_TRIAL = 1.35  # and any candidate so far, and still be optimized for a moment.
_CHECK_GRACE_SECONDS = 1.5

ROUTING, SYNTHESIS = "routing", "direct_synthesis"  # The names that gains are credited to.


@dataclass(frozen=True)
class _Candidate:
    """A proposal that is not yet checked. `runs` are the optimizer's runs that led to it."""

    proposal: Proposal
    rank: tuple[float, ...]
    origin: str
    runs: Sequence[Result[Circuit]]


@dataclass(frozen=True)
class _Finalist:
    """A candidate that has been checked. Once optimized on the device, it is its last run's."""

    placement: Placement
    rank: tuple[float, ...]
    origin: str
    runs: Sequence[Result[Circuit]]


def route_circuit(circuit: Circuit, options: Options) -> Result[Circuit]:
    """The result is on the qubits of `options.coupling_map`, and has both layouts."""
    result = placed(circuit, Device.of_pairs(options.coupling_map or ()), options)
    layouts = result.initial_layout or (), result.final_layout or ()
    initial, final = (places[: circuit.num_qubits] for places in layouts)
    return replace(result, initial_layout=initial, final_layout=final).beside(*as_written(circuit))


@rare_collections()
def placed(
    circuit: Circuit,
    device: Device,
    options: Options,
    by_risk: bool = False,
    midway: Callable[[int], None] = lambda count: None,
    reserve: float = 0.0,
) -> Result[Circuit]:
    """The best circuit found on the device. Its layouts list the spare qubits after the input's.

    `by_risk` puts the chance of success first. `midway` is told the fewest two-qubit gates of the
    first candidates, and the time that it takes comes off the search's. A slow first synthesis is
    given up in time to leave it `reserve` seconds.
    """
    device.require(circuit.num_qubits)
    options = replace(options, coupling_map=None, preserve_connectivity=False)
    search = _Search(with_standard_gates(circuit, options), device, options, by_risk)
    return search.run(midway, reserve)


class _Search:
    def __init__(self, circuit: Circuit, device: Device, options: Options, by_risk: bool) -> None:
        self._began, self._device, self._by_risk = time.monotonic(), device, by_risk
        seconds = options.timeout if options.sweeps is None else math.inf
        self._deadline = Deadline.after(seconds, options.interrupt or Event())
        self._target = target = target_of(circuit, options)
        self._goal, self._seconds = target.goal(True, "none"), {ROUTING: 0.0, SYNTHESIS: 0.0}
        self._warnings = list(circuit.warnings)
        if options.gate_set is None and options.rules is None:
            options = replace(options, gate_set=target.gate_set.name)
        near = approximated(circuit, target, options.tolerance, Log(), Scheduler(self._deadline))
        self._options, self._bound = replace(options, tolerance=None), near.bound
        self._source = replace(
            circuit, operations=tuple(near.operations), phase=circuit.phase + near.phase
        )
        self._bare, self._ends = without_swaps(self._source)
        self._nam = self._lowered(self._bare, self._in_nam())

    def run(self, midway: Callable[[int], None], reserve: float) -> Result[Circuit]:
        near = replace(self._working(), preserve_connectivity=True, engine="none")
        start = self._optimized(self._bare, near, _TIDYING)
        routers = [(Router(start.circuit, self._device), start)]
        best = [self._routed(*routers[0], 0)]
        synthesizer = Synthesizer(self._nam.circuit, self._device)
        most_cx = _WORTH_WIDENING * tally(best[0].proposal.gates, self._device)[0]
        probe = self._probed(synthesizer, most_cx, reserve)
        if is_open := not probe or probe[0].rank[0] > _DECISIVE * best[0].rank[0]:
            logical = self._optimized(self._bare, self._working(), _LOGICAL)
            if logical.after != start.after:
                routers.append((Router(logical.circuit, self._device), logical))
                best.append(self._routed(*routers[1], 0))
        midway(min(tally(c.proposal.gates, self._device)[0] for c in [*best, *(probe or ())[:1]]))
        if is_open:
            self._reseed(routers, best, self._deadline.share(_SEEDS))
        if probe and probe[0].rank[0] < _WORTH_WIDENING * min(each.rank[0] for each in best):
            best.append(self._widened(synthesizer, *probe, self._deadline.share(_WIDENING)))
        return self._result(self._winner(best), self._ends)

    def _in_nam(self) -> Options:
        return replace(self._options, gate_set="nam", rules=None, weights=None)

    def _working(self) -> Options:
        """Nam, unless the target has no free angle, or has an entangler with one."""
        tables, kinds = self._goal.target_tables, self._target.gate_set.gates.values()
        differs = tables.links.has_free_angle or not tables.words.continuous
        is_narrow = all(kind.num_qubits < 3 for kind in kinds)
        return self._options if differs and is_narrow else self._in_nam()

    def _lowered(self, circuit: Circuit, options: Options) -> Result[Circuit]:
        return optimize_part(
            circuit, replace(options, timeout=0, sweeps=None, jobs=1, scheduler=None)
        )

    def _optimized(self, circuit: Circuit, options: Options, share: float) -> Result[Circuit]:
        if options.sweeps is None:
            options = replace(options, timeout=share * self._deadline.remaining())
        return optimize_part(circuit, options)

    def _rank(self, gates: Sequence[Gate]) -> tuple[float, ...]:
        count, depth, risk = tally(gates, self._device)
        if self._by_risk:
            return risk + 1e-9 * count, count, depth
        return (depth, count, risk) if self._options.cost == "depth" else (count, depth, risk)

    def _routed(self, router: Router, run: Result[Circuit], attempt: int) -> _Candidate:
        began = time.monotonic()
        proposal = router.route((self._options.seed * _MOST_SEEDS + attempt) % 2**32, not attempt)
        self._seconds[ROUTING] += time.monotonic() - began
        return _Candidate(proposal, self._rank(proposal.gates), ROUTING, [run])

    def _reseed(
        self,
        routers: Sequence[tuple[Router, Result[Circuit]]],
        best: list[_Candidate],
        deadline: Deadline,
    ) -> None:
        """Route each again while it has swaps to lose, and is not far behind."""
        each = self._seconds[ROUTING] / len(routers)
        for attempt in range(1, _MOST_SEEDS):
            for k in sorted(range(len(routers)), key=lambda k: best[k].rank):
                is_close = best[k].rank[0] <= _WORTH_A_TRIAL * min(c.rank[0] for c in best)
                has_swaps = any(gate.name == "swap" for gate in best[k].proposal.gates)
                if is_close and has_swaps and deadline.remaining() > each:
                    best[k] = min(best[k], self._routed(*routers[k], attempt), key=_rank_of)

    def _synthesized(
        self, synthesizer: Synthesizer, recipe: Recipe, width: int, deadline: Deadline
    ) -> tuple[_Candidate | None, float]:
        began = time.monotonic()
        recipe = recipe._replace(ranking=suited(recipe.ranking, self._goal))
        seed = (self._options.seed * 4096 + width) % 2**32
        proposal = synthesizer.propose(recipe, width, seed, deadline)
        self._seconds[SYNTHESIS] += (seconds := time.monotonic() - began)
        if proposal is None:
            return None, seconds
        return _Candidate(proposal, self._rank(proposal.gates), SYNTHESIS, [self._nam]), seconds

    def _probed(
        self, synthesizer: Synthesizer, most_cx: float, reserve: float
    ) -> tuple[_Candidate, Recipe, float] | None:
        """The best that narrow beams find, with its recipe and seconds. The first gets longer."""
        found, seconds = list[tuple[_Candidate, Recipe, float]](), 0.0
        soft = self._deadline.share(_PROBING)
        for number, recipe in enumerate(synthesizer.recipes(most_cx)):
            if soft.remaining() < seconds:
                break
            limit = soft if number else self._deadline.less(reserve).share(_FIRST_PROBE)
            candidate, seconds = self._synthesized(synthesizer, recipe, _PROBE_WIDTH, limit)
            found += [(candidate, recipe, seconds)] if candidate else []
        return min(found, key=lambda probe: probe[0].rank, default=None)

    def _widened(
        self,
        synthesizer: Synthesizer,
        best: _Candidate,
        recipe: Recipe,
        seconds: float,
        deadline: Deadline,
    ) -> _Candidate:
        """A narrow beam's time is mostly overhead, so each further state is taken to cost less."""
        width, slope, widest = _PROBE_WIDTH, seconds / 16, synthesizer.widest_beam
        if (sweeps := self._options.sweeps) is not None:
            widest = min(widest, _WIDTH_PER_SWEEP * sweeps)
        while True:
            fitting = min(widest, width + (0.85 * deadline.remaining() - seconds) / slope)
            wider = int(fitting if fitting < _WIDTH_GROWTH**1.5 * width else _WIDTH_GROWTH * width)
            if wider < 1.3 * width:
                return best
            candidate, taken = self._synthesized(synthesizer, recipe, wider, deadline)
            if candidate is None:
                return best
            best = min(best, candidate, key=_rank_of)
            slope = max(taken - seconds, taken / 4) / (wider - width)
            width, seconds = wider, taken

    def _winner(self, candidates: Sequence[_Candidate]) -> _Finalist:
        """The best two get a short trial if they are close, and the winner the rest of the time."""
        finalists: list[_Finalist] = []
        for candidate in sorted(candidates, key=_rank_of):
            is_close = not finalists or candidate.rank[0] < _WORTH_A_TRIAL * finalists[0].rank[0]
            if is_close and len(finalists) < 2 and (checked := self._checked(candidate)):
                finalists.append(checked)
        if finalists[1:]:
            finalists = [self._polished(finalist, _TRIAL) for finalist in finalists]
        return self._polished(min(finalists, key=_rank_of), 1.0)

    def _checked(self, candidate: _Candidate) -> _Finalist | None:
        """A routing has nothing to fall back on, so its failure is raised."""
        began, origin = time.monotonic(), candidate.origin
        try:
            placement = candidate.proposal.checked(self._deadline.less(-_CHECK_GRACE_SECONDS))
        except (CheckError, UndecidedError) as error:
            if origin == ROUTING:
                raise
            why = "is wrong" if isinstance(error, CheckError) else "could not be checked"
            self._warnings.append(f"a result of {origin} {why} ({error}), and was dropped")
            return None
        finally:
            self._seconds[origin] += time.monotonic() - began
        return _Finalist(placement, candidate.rank, origin, candidate.runs)

    def _polished(self, finalist: _Finalist, share: float) -> _Finalist:
        options = replace(self._options, coupling_map=tuple(self._device.couplers))
        run = self._optimized(finalist.placement.circuit, options, share)
        rank = self._rank(gates := list(gates_in(run.circuit.operations)))
        if not self._by_risk:
            rank = self._target.cost.score(gates)[0], *rank
        placement = replace(finalist.placement, circuit=run.circuit)
        return _Finalist(placement, rank, finalist.origin, [*finalist.runs, run])

    def _result(self, winner: _Finalist, ends: Sequence[int]) -> Result[Circuit]:
        """What the runs do not account for is credited to the routing or the synthesis."""
        *earlier, result = winner.runs
        for run in earlier:
            result = result.with_work_of(run)
        plain = self._lowered(self._source, self._options)
        old, new = (
            self._target.cost.score(list(gates_in(run.circuit.operations)))
            for run in (plain, result)
        )
        passes = {name: PassReport(round(s, 4), 0, 0) for name, s in self._seconds.items() if s}
        gain = old[0] - new[0] - sum(entry.gain for entry in result.passes.values())
        gates = old[1] - new[1] - sum(entry.gates for entry in result.passes.values())
        passes[winner.origin] += PassReport(0, round(gain, 6), gates)
        check, final = result.check, winner.placement.final
        if self._bound and check.final != "skipped":
            check = replace(check, final="approximate")
        return replace(
            result,
            before=plain.before,
            seconds=time.monotonic() - self._began,
            saved_by_passes=old[1] - new[1] - result.saved_by_saturation,
            check=check,
            warnings=tuple(dict.fromkeys([*self._warnings, *result.warnings])),
            passes=passes | dict(result.passes),
            error_bound=self._bound,
            initial_layout=winner.placement.initial,
            final_layout=(*[final[end] for end in ends], *final[len(ends) :]),
        )


def _rank_of(candidate: _Candidate | _Finalist) -> tuple[float, ...]:
    return candidate.rank
