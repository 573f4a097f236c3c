"""The first step of `fastest`: which pairs get a coefficient, and which are held back by z.

Each sink is given ω edge-disjoint paths, and the code is confined to the pairs on them. Paths of
different sinks interfere: one may open a short cut for another, and a short cut makes a sink wait
longer (δ = C_ω − C_(ω−1)). So every pattern is scored as a whole, as if its values were generic.
"""

import random
from collections import Counter
from typing import TypeAlias

from testbed.design.paths import PathFinder
from testbed.design.problem import Pair, Problem, Score
from testbed.theory.generic import PairGraph

Pattern: TypeAlias = dict[Pair, int]
"""The pairs with a coefficient, each with its valuation."""

# Effort is counted in arcs visited, not in seconds, so that a seed always gives the same code.
WORK = 6_000_000
MOST_STEPS = 2000
_STEPS_ONCE_IDEAL = 150


class PatternSearch:
    def __init__(self, problem: Problem, longest_hold: int, stream: random.Random) -> None:
        self._problem, self._longest_hold, self._random = problem, longest_hold, stream
        self._paths = PathFinder(problem, stream)
        self._known: dict[frozenset[tuple[Pair, int]], tuple[Score, list[list[int]]]] = {}
        self._work = 0

    def best_pattern(self) -> tuple[Pattern, Score]:
        pattern = dict.fromkeys(sorted(self._search_routes()), 0)
        self._work = WORK // 2
        return self._refine(pattern)

    def _lags(self, pattern: Pattern) -> dict[Pair, int]:
        problem = self._problem
        breakers = problem.cycle_breakers(pair for pair, held in pattern.items() if not held)
        return {
            pair: problem.edges[pair[1]].delay + held + (pair in breakers)
            for pair, held in pattern.items()
        }

    def _evaluate(self, pattern: Pattern) -> tuple[Score, list[list[int]]]:
        """The score, and each sink's valuations. The search meets many patterns again."""
        problem, key = self._problem, frozenset(pattern.items())
        self._work += len(pattern) * (3 + 2 * problem.rate * len(problem.sinks))
        if key not in self._known:
            graph = PairGraph(self._lags(pattern), problem.messages, problem.sink_inputs)
            valuations = [graph.valuations(sink) for sink in range(len(problem.sinks))]
            self._known[key] = Score.of(valuations, problem.rate, len(pattern)), valuations
        return self._known[key]

    def _score(self, pattern: Pattern) -> Score:
        return self._evaluate(pattern)[0]

    def _search_routes(self) -> set[Pair]:
        """Simulated annealing from the min-cost flows. A step reroutes one sink, or two."""
        problem, stream = self._problem, self._random
        sinks = range(len(problem.sinks))
        routes: list[list[Pair]] = []
        shared = Counter[Pair]()
        for sink in sinks:
            routes.append(self._paths.route(sink, self._paths.plain_costs, shared))
            shared.update(routes[-1])
        self._work = 0
        score, valuations = self._evaluate(dict.fromkeys(shared, 0))
        best, best_score, improved_at = set(shared), score, 0
        for step in range(MOST_STEPS):
            is_ideal = best_score.delays == problem.ideal.delays
            if self._work > WORK or (is_ideal and step > improved_at + _STEPS_ONCE_IDEAL):
                break
            excess = [0.5 + v[-1] - b for v, b in zip(valuations, problem.bounds, strict=True)]
            chosen = stream.choices(sinks, excess) + stream.choices(sinks, k=stream.randrange(2))
            moved = list(dict.fromkeys(chosen))
            trial = shared - Counter(pair for sink in moved for pair in routes[sink])
            new_routes = {}
            for sink in moved:
                costs = self._paths.varied_costs(sink, valuations[sink][-1], trial)
                self._work += len(costs) * (2 + problem.rate)
                new_routes[sink] = self._paths.route(sink, costs, trial) or routes[sink]
                trial.update(new_routes[sink])
            trial_score, trial_valuations = self._evaluate(dict.fromkeys(trial, 0))
            progress = max(step / MOST_STEPS, self._work / WORK)
            if trial_score.is_accepted(score, progress, self._random):
                shared, score, valuations = trial, trial_score, trial_valuations
                routes = [new_routes.get(sink, route) for sink, route in enumerate(routes)]
                if score < best_score:
                    best, best_score, improved_at = set(shared), score, step
        return best

    def _refine(self, pattern: Pattern) -> tuple[Pattern, Score]:
        """Drop a pair where paths merge, or hold it back, for as long as either helps."""
        problem = self._problem
        score = self._score(pattern)
        has_improved = True
        while has_improved:
            has_improved = False
            merging = Counter(edge for _, edge in pattern)
            for pair in [pair for pair in pattern if merging[pair[1]] > 1]:
                for hold in (None, *self._holds(score)):
                    if self._work > WORK or pair not in pattern:
                        break
                    trial = dict(pattern)
                    if hold is None:
                        del trial[pair]
                        trial = {kept: trial[kept] for kept in sorted(problem.useful(trial))}
                    else:
                        trial[pair] = min(trial[pair] + hold, self._longest_hold)
                    if (trial_score := self._score(trial)) < score:
                        pattern, score, has_improved = trial, trial_score, True
        return pattern, score

    def _holds(self, score: Score) -> list[int]:
        return holds_up_to(min(score.total - self._problem.ideal.total, self._longest_hold))


def holds_up_to(ticks: int) -> list[int]:
    return [1 << power for power in range(ticks.bit_length())]
