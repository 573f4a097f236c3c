"""The first step of `fastest`: which pairs get a coefficient, and which are held back by z.

Each sink is given ω edge-disjoint paths, and the code is confined to the pairs on them. Paths of
different sinks interfere: one may open a short cut for another, and a short cut makes a sink wait
longer (δ = C_ω − C_(ω−1)). So every pattern is scored as a whole, as if its values were generic.
"""

import math
import random
from collections import Counter
from collections.abc import Iterable
from typing import TypeAlias

from testbed.design.problem import Pair, Problem, Score
from testbed.theory.bounds import within
from testbed.theory.generic import PairGraph

Pattern: TypeAlias = dict[Pair, int]
"""The pairs with a coefficient, each with its valuation."""

# Effort is counted in arcs visited, not in seconds, so that a seed always gives the same code.
_WORK = 6_000_000
_MOST_STEPS = 2000
_STEPS_ONCE_IDEAL = 150
# Gives edges with no delay a cost, so that a cheapest flow has no cycle.
_HOP_COST = 1e-3


class PatternSearch:
    def __init__(self, problem: Problem, longest_hold: int, stream: random.Random) -> None:
        self._problem, self._longest_hold, self._random = problem, longest_hold, stream
        self._walks: dict[int, list[float]] = {}
        self._work = 0

    def best_pattern(self) -> tuple[Pattern, Score]:
        pattern = dict.fromkeys(sorted(self._search_routes()), 0)
        self._work = _WORK // 2
        return self._refine(pattern)

    def _evaluate(self, pattern: Pattern) -> tuple[Score, list[list[int]]]:
        problem = self._problem
        breakers = problem.cycle_breakers(pair for pair, held in pattern.items() if not held)
        lags = {
            pair: problem.edges[pair[1]].delay + held + (pair in breakers)
            for pair, held in pattern.items()
        }
        graph = PairGraph(lags, problem.messages, problem.sink_inputs)
        valuations = [graph.valuations(sink) for sink in range(len(problem.sinks))]
        self._work += len(pattern) * (3 + 2 * problem.rate * len(problem.sinks))
        return Score.of(valuations, problem.rate, len(pattern)), valuations

    def _search_routes(self) -> set[Pair]:
        """Simulated annealing from the min-cost flows. A step reroutes one sink, or two."""
        problem, stream = self._problem, self._random
        sinks = range(len(problem.sinks))
        routes: list[list[Pair]] = []
        shared = Counter[Pair]()
        for sink in sinks:
            routes.append(self._route(sink, [d + _HOP_COST for d in problem.reach.delays], shared))
            shared.update(routes[-1])
        self._work = 0
        score, valuations = self._evaluate(dict.fromkeys(shared, 0))
        best, best_score, improved_at = set(shared), score, 0
        for step in range(_MOST_STEPS):
            is_ideal = best_score.delays == problem.ideal
            if self._work > _WORK or (is_ideal and step > improved_at + _STEPS_ONCE_IDEAL):
                break
            excess = [0.5 + v[-1] - b for v, b in zip(valuations, problem.bounds, strict=True)]
            chosen = stream.choices(sinks, excess) + stream.choices(sinks, k=stream.randrange(2))
            moved = list(dict.fromkeys(chosen))
            trial = shared - Counter(pair for sink in moved for pair in routes[sink])
            new_routes = {}
            for sink in moved:
                costs = self._varied_costs(sink, valuations[sink][-1], trial)
                new_routes[sink] = self._route(sink, costs, trial) or routes[sink]
                trial.update(new_routes[sink])
            trial_score, trial_valuations = self._evaluate(dict.fromkeys(trial, 0))
            progress = max(step / _MOST_STEPS, self._work / _WORK)
            if self._accepts(trial_score, score, temperature=0.6 * (1 - progress)):
                shared, score, valuations = trial, trial_score, trial_valuations
                routes = [new_routes.get(sink, route) for sink, route in enumerate(routes)]
                if score < best_score:
                    best, best_score, improved_at = set(shared), score, step
        return best

    def _accepts(self, trial: Score, current: Score, temperature: float) -> bool:
        if trial <= current:
            return True
        worse_by = (
            2 * max(0, trial.worst - current.worst)
            + max(0, trial.total - current.total) / 2
            + max(0, trial.coefficients - current.coefficients) / 8
        )
        return temperature > 0 and self._random.random() < math.exp(-worse_by / temperature)

    def _varied_costs(self, sink: int, delay: int, shared: Counter[Pair]) -> list[float]:
        """Noisy delays that favour or shun the edges in use, maybe with long detours barred."""
        problem, stream = self._problem, self._random
        delays = problem.reach.delays
        noise = stream.choice((0.0, 0.2, 0.6, 2.0))
        novelty = stream.choice((-0.5, 0.0, 0.3, 1.0)) * max(1, sum(delays) / len(delays))
        used = {edge for _, edge in shared}
        costs = [
            (d + _HOP_COST) * (1 + noise * stream.random())
            + max(0, -novelty if edge in used else novelty)
            for edge, d in enumerate(delays)
        ]
        self._work += len(delays) * (2 + problem.rate)
        if stream.random() < 0.5:
            return costs
        if sink not in self._walks:
            self._walks[sink] = problem.reach.shortest_walks(problem.sinks[sink])
        return within(self._walks[sink], costs, stream.randint(problem.bounds[sink], delay))

    def _route(self, sink: int, costs: list[float], shared: Counter[Pair]) -> list[Pair]:
        """The pairs on ω cheapest disjoint paths, or none if these costs bar too many edges."""
        problem, stream = self._problem, self._random
        flow = problem.reach.flow(problem.sinks[sink], problem.rate, costs)
        if len(flow.totals) < problem.rate:
            return []
        arriving: dict[str, list[int]] = {problem.source: list(problem.messages)}
        leaving: dict[str, list[int]] = {}
        for edge in sorted(flow.arcs):
            arriving.setdefault(problem.edges[edge].head, []).append(edge)
            leaving.setdefault(problem.edges[edge].tail, []).append(edge)
        # Where paths cross, any matching of ways in to ways out gives disjoint paths.
        reuse = stream.random() < 0.75
        route: list[Pair] = []
        for node, outputs in leaving.items():
            options = [(d, e) for d in arriving[node] for e in outputs]
            stream.shuffle(options)
            route += _matching(sorted(options, key=lambda pair: reuse and pair not in shared))
        return route

    def _refine(self, pattern: Pattern) -> tuple[Pattern, Score]:
        """Drop a pair where paths merge, or hold it back, for as long as either helps."""
        problem = self._problem
        score, _ = self._evaluate(pattern)
        has_improved = True
        while has_improved:
            has_improved = False
            merging = Counter(edge for _, edge in pattern)
            for pair in [pair for pair in pattern if merging[pair[1]] > 1]:
                for hold in (None, *self._holds(score)):
                    if self._work > _WORK or pair not in pattern:
                        break
                    trial = dict(pattern)
                    if hold is None:
                        del trial[pair]
                        trial = {kept: trial[kept] for kept in sorted(problem.useful(trial))}
                    else:
                        trial[pair] = min(trial[pair] + hold, self._longest_hold)
                    if (trial_score := self._evaluate(trial)[0]) < score:
                        pattern, score, has_improved = trial, trial_score, True
        return pattern, score

    def _holds(self, score: Score) -> list[int]:
        excess = min(score.total - self._problem.ideal[2], self._longest_hold)
        return [1 << power for power in range(excess.bit_length())]


def _matching(options: Iterable[Pair]) -> list[Pair]:
    """Each pair in turn whose stream and edge are both still free."""
    chosen: dict[int, int] = {}
    for stream, edge in options:
        if stream not in chosen and edge not in chosen.values():
            chosen[stream] = edge
    return list(chosen.items())
