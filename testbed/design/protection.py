"""`--protect K`: a pattern with which every sink decodes soon after any K links fail.

Each sink has ω + K disjoint paths, of which any failure leaves ω. That alone can be slow, since
the longest path may be needed. So a sink may also have detours: ω paths around one bad failure.
"""

import random
from collections import Counter
from itertools import chain, combinations
from math import comb
from typing import NamedTuple, TypeAlias

from testbed.design.patterns import MOST_STEPS, WORK, Pattern, PatternSearch, holds_up_to
from testbed.design.problem import Pair, Problem, Score, on_cycles
from testbed.design.scoring import distinct_failures
from testbed.scenario.code import reachable
from testbed.support import limits
from testbed.theory.bounds import within
from testbed.theory.generic import PairGraph

Routes: TypeAlias = list[list[Pair]]
"""Those of one sink: its disjoint paths, and then its detours."""

_MOST_FAILURES = 20_000
_STEPS_IN_VAIN = 400
_DETOURS_AT_ONCE = 12


class _Survival(NamedTuple):
    """How one sink fares."""

    fatal_failures: int
    intact: int
    worst: int
    worst_failure: list[list[tuple[int, ...]]]
    """For each link of that failure, the links that would do the same harm."""


class ProtectedSearch(PatternSearch):
    def __init__(self, problem: Problem, longest_hold: int, stream: random.Random) -> None:
        super().__init__(problem, longest_hold, stream)
        self._survivals: dict[tuple[int, frozenset[tuple[Pair, int]]], _Survival] = {}
        self._floor = problem.ideal.worst
        """What some failure is known to cost every code."""

    def _score(self, pattern: Pattern) -> Score:
        return self._assess(pattern)[0]

    def _assess(self, pattern: Pattern) -> tuple[Score, list[_Survival]]:
        lags = self._lags(pattern)
        sinks = [self._survival(sink, lags) for sink in range(len(self._problem.sinks))]
        score = Score(
            missing_rank=sum(sink.fatal_failures for sink in sinks),
            feedback=len(on_cycles(pattern)),
            worst_failed=max(sink.worst for sink in sinks),
            worst=max(sink.intact for sink in sinks),
            total=sum(sink.intact for sink in sinks),
            coefficients=len(pattern),
        )
        return score, sinks

    def _survival(self, sink: int, lags: dict[Pair, int]) -> _Survival:
        """It depends only on the pairs upstream of the sink, which most steps leave alone."""
        upstream = reachable(self._problem.sink_inputs[sink], [(e, d) for d, e in lags])
        own = {pair: lag for pair, lag in lags.items() if pair[1] in upstream}
        key = sink, frozenset(own.items())
        self._work += len(lags) // 2
        if key not in self._survivals:
            self._survivals[key] = self._try_failures(sink, own)
        return self._survivals[key]

    def _try_failures(self, sink: int, lags: dict[Pair, int]) -> _Survival:
        problem, inputs = self._problem, self._problem.sink_inputs[sink]
        groups = distinct_failures(problem, lags, inputs)
        sizes = range(problem.protect + 1)
        count = sum(comb(len(groups), size) for size in sizes)
        limits.at_most(count, _MOST_FAILURES, "failures to try at one sink for this --protect")
        self._work += count * len(lags) * problem.rate
        graph, delays = PairGraph(lags, problem.messages, [inputs]), {}
        for failure in chain.from_iterable(combinations(groups, size) for size in sizes):
            valuations = graph.valuations(0, chain.from_iterable(failure))
            if len(valuations) == problem.rate:
                delays[failure] = valuations[-1]
        worst = max(delays, key=delays.__getitem__, default=())
        links = [groups[silenced] for silenced in worst]
        return _Survival(count - len(delays), delays.get((), 0), delays.get(worst, 0), links)

    def _search_routes(self) -> set[Pair]:
        """Simulated annealing from the min-cost flows. A step changes the routes of one sink."""
        problem, paths = self._problem, self._paths
        routes: list[Routes] = []
        shared = Counter[Pair]()
        for sink in range(len(problem.sinks)):
            routes.append([paths.route(sink, paths.plain_costs, shared, problem.protect)])
            shared.update(routes[sink][0])
        score, sinks = self._assess(dict.fromkeys(shared, 0))
        best, best_score, improved_at = set(shared), score, 0
        for step in range(MOST_STEPS):
            if self._work > WORK or step > improved_at + _STEPS_IN_VAIN:
                break
            sink = self._choose_sink(score, sinks, routes, shared)
            others = shared - Counter(chain.from_iterable(routes[sink]))
            changed = self._changed(sink, sinks[sink], routes[sink], others)
            trial = others + Counter(chain.from_iterable(changed))
            trial_score, trial_sinks = self._assess(dict.fromkeys(trial, 0))
            progress = max(step / MOST_STEPS, self._work / WORK)
            if trial_score.is_accepted(score, progress, self._random):
                shared, score, sinks, routes[sink] = trial, trial_score, trial_sinks, changed
                if score < best_score:
                    best, best_score, improved_at = set(shared), score, step
        return best

    def _choose_sink(
        self, score: Score, sinks: list[_Survival], routes: list[Routes], shared: Counter[Pair]
    ) -> int:
        """Mostly one that stands in the way of the first aim that is still to be met."""
        stream, numbers = self._random, range(len(sinks))
        if score.feedback and stream.random() < 0.8:
            cyclic = on_cycles(shared)
            return stream.choice([k for k in numbers if cyclic.intersection(chain(*routes[k]))])
        slowest = stream.choice([k for k in numbers if sinks[k].worst == score.worst_failed])
        if score.worst_failed > self._floor and stream.random() < 0.7:
            return slowest
        bounds = self._problem.bounds
        return stream.choices(numbers, [0.5 + sinks[k].intact - bounds[k] for k in numbers])[0]

    def _changed(self, sink: int, now: _Survival, routes: Routes, others: Counter[Pair]) -> Routes:
        stream, paths, (disjoint, *detours) = self._random, self._paths, routes
        shared = others + Counter(chain.from_iterable(routes))
        self._work += len(paths.plain_costs) * (2 + self._problem.rate)
        move = stream.random()
        if move < 0.15 and detours:
            del detours[stream.randrange(len(detours))]
            return [disjoint, *detours]
        if move < 0.35:
            fastest = paths.route(sink, paths.varied_costs(sink, now.intact, shared), shared)
            return [*routes, fastest] if fastest else routes
        if move < 0.75:
            costs = paths.varied_costs(sink, now.worst, others)
            routes = [paths.route(sink, costs, others, self._problem.protect) or disjoint]
        return self._with_detours(sink, routes, others, max(self._floor, now.worst - 1))

    def _with_detours(self, sink: int, routes: Routes, others: Counter[Pair], goal: int) -> Routes:
        """Go around the worst failure, and the next, until none costs more than `goal`."""
        problem, stream, name = self._problem, self._random, self._problem.sinks[sink]
        for _ in range(_DETOURS_AT_ONCE):
            shared = others + Counter(chain.from_iterable(routes))
            now = self._survival(sink, self._lags(dict.fromkeys(shared, 0)))
            if now.worst <= goal:
                break
            left = problem.reach.without(
                [e for alike in now.worst_failure for e in stream.choice(alike)]
            )
            self._work += len(left.delays) * 4 * (1 + problem.rate)
            self._floor = max(self._floor, left.lower_bound(name, problem.rate) or 0)
            costs = within(left.shortest_walks(name), self._paths.noisy_costs(shared), goal)
            detour = self._paths.route(sink, costs, shared)
            if shared.keys() >= set(detour):
                break
            routes = [*routes, detour]
        return routes

    def _holds(self, score: Score) -> list[int]:
        excess = max(score.total - self._problem.ideal.total, score.worst_failed - self._floor)
        return holds_up_to(min(excess, self._longest_hold))
