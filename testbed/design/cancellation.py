"""Codes that beat every generic pattern, because terms cancel in them.

Disjoint paths can be slow where paths that share an edge would be fast. The shared edge carries
the sum of its streams. Further on, a node that has heard the unwanted stream by another way
subtracts it, held back by just the right power of z.

The search gives every stream a path to every sink within a limit on its delay, and lets the
paths haggle over the edges that they would share. `subtraction` codes each outcome.
"""

import math
from collections import Counter
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import product

from testbed.design.problem import Coefficients, Problem, Score
from testbed.design.subtraction import Paths, SubtractingCoder
from testbed.support.progress import advance
from testbed.support.seeds import random_stream

# Effort is counted in edges visited. A worst delay above the bound earns more of it.
_WORK = 150_000
_WORK_FOR_WORST = 1_200_000
_MOST_TRIES = 150
_ROUNDS = 8
# Streams that meet on the way to one sink must be parted by it, or before it.
_PRICE_WITHIN_SINK = 4


class CancellationSearch:
    def __init__(self, problem: Problem, most_digits: int, seed: int) -> None:
        self._problem, self._most_digits = problem, most_digits
        self._random = random_stream(seed, "cancellation")
        self._work = 0

    def improve(self, score: Score, delays: list[int]) -> Coefficients | None:
        """A code faster than the one that has this score and these delays, if any is found."""
        problem, best, tried = self._problem, None, set()
        for _ in range(_MOST_TRIES):
            allowed = _WORK_FOR_WORST if score.worst > problem.ideal.worst else _WORK
            if problem.is_ideal(score) or self._work > allowed:
                break
            limits = self._limits(delays)
            for paths in self._haggle(limits):
                if self._work > allowed:
                    break
                advance("of the effort to make terms cancel", 100 * self._work // allowed, 100)
                if (paths, limits) in tried and self._random.random() < 0.8:
                    continue
                tried.add((paths, limits))
                coder = SubtractingCoder(problem, self._most_digits, self._random)
                coefficients, valuations = coder.build(paths, limits)
                self._work += coder.work
                found = Score.of(valuations, problem.rate, len(coefficients))
                if found.delays < score.delays:
                    best, score, delays = coefficients, found, [sink[-1] for sink in valuations]
        return best

    def _limits(self, delays: list[int]) -> tuple[int, ...]:
        """Delays to aim at, which would be an improvement: at the worst sinks, or at one."""
        problem, stream = self._problem, self._random
        if stream.random() < 0.25:
            return tuple(problem.bounds)
        if max(delays) > problem.ideal.worst and stream.random() < 0.7:
            worst = self._below(max(delays), problem.ideal.worst)
            return tuple(stream.choice((min(delay, worst), worst)) for delay in delays)
        sink = stream.choice([k for k, bound in enumerate(problem.bounds) if delays[k] > bound])
        limits = list(delays)
        limits[sink] = self._below(delays[sink], problem.bounds[sink])
        return tuple(limits)

    def _below(self, delay: int, bound: int) -> int:
        return self._random.choice((bound, delay - 1, self._random.randrange(bound, delay)))

    def _haggle(self, limits: tuple[int, ...]) -> Iterator[Paths]:
        """In each round every path is chosen anew, and the edges still shared get dearer."""
        problem, stream = self._problem, self._random
        prices = [stream.lognormvariate(0, 1) for _ in problem.edges]
        sinks, streams = range(len(problem.sinks)), range(problem.rate)
        paths = [[tuple[int, ...]()] * problem.rate for _ in sinks]
        users = [Counter[int]() for _ in streams]
        turns = list(product(sinks, streams))
        for _ in range(_ROUNDS):
            stream.shuffle(turns)
            for sink, message in turns:
                users[message] -= Counter(paths[sink][message])
                rivals = [rival for rival in streams if rival != message]
                tolls = {edge: prices[edge] for rival in rivals for edge in users[rival]}
                for edge in (edge for rival in rivals for edge in paths[sink][rival]):
                    tolls[edge] *= _PRICE_WITHIN_SINK
                paths[sink][message] = self._cheapest_path(sink, tolls, limits[sink])
                users[message].update(paths[sink][message])
            yield tuple(map(tuple, paths))
            streams_on = Counter(edge for used in users for edge in used)
            for edge in (edge for edge, count in streams_on.items() if count > 1):
                prices[edge] *= stream.uniform(1, 4)

    def _cheapest_path(self, sink: int, tolls: dict[int, float], limit: int) -> tuple[int, ...]:
        """Of the paths within the limit, one that pays the least in tolls, and then is fastest."""
        reach, remaining = self._problem.reach, self._problem.to_sinks[sink]
        end = reach.numbers[self._problem.sinks[sink]]
        earliest: dict[int, float] = {}
        heap: list[tuple[float, float, int, tuple[int, ...]]] = [(0, 0, 0, ())]
        self._work += len(tolls)
        while True:
            paid, elapsed, node, path = heappop(heap)
            if node == end:
                return path
            # Whatever came here before paid no more, so only an earlier arrival is of use.
            if elapsed >= earliest.get(node, math.inf):
                continue
            earliest[node] = elapsed
            self._work += 2 * len(reach.graph.leaving[node])
            for edge, head in reach.graph.leaving[node]:
                arrival = elapsed + reach.delays[edge]
                if arrival + remaining[head] <= limit:
                    heappush(heap, (paid + tolls.get(edge, 0), arrival, head, (*path, edge)))
