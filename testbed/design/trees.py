"""Routings, in which each message stream has a tree of its own, and a quick search for one.

A sink has its messages when the slowest stream arrives. The search proves nothing. It gives the
solver something to beat, and is all that there is on a network too large for the solver.
"""

import math
import random
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from testbed.design.annealing import anneal
from testbed.design.paths import PathFinder, paths_of
from testbed.design.problem import Coefficients, Problem, Score
from testbed.support.seeds import random_stream

# Effort is counted in edges visited.
_WORK = 8_000_000
_MOST_STEPS = 1500


class Routing(NamedTuple):
    score: Score
    carried: dict[int, int]
    """For each edge in use, the number of its message stream."""
    delays: list[int | None]

    def coefficients(self, problem: Problem) -> Coefficients:
        edges, carried = problem.edges, self.carried
        feeding = {(problem.source, k): message for k, message in enumerate(problem.messages)}
        feeding |= {(edges[edge].head, k): edge for edge, k in carried.items()}
        return {(feeding[edges[e].tail, k], e): problem.ring.one for e, k in carried.items()}


def grow_trees(
    problem: Problem, reserved: Mapping[int, int], order: Iterable[int] | None
) -> Routing:
    """Each stream's shortest paths over the edges reserved for it.

    Given an `order`, the streams also take in turn what they want of the edges that are left.
    """
    reach, carried = problem.reach, dict(reserved)
    ends = [reach.numbers[sink] for sink in problem.sinks]
    arrivals = []
    for stream in order or range(problem.rate):
        if_free = stream if order else None
        costs = [
            delay if carried.get(edge, if_free) == stream else math.inf
            for edge, delay in enumerate(reach.delays)
        ]
        distance, via = reach.graph.shortest_paths(costs, 0)
        carried = {edge: other for edge, other in carried.items() if other != stream}
        for node in (end for end in ends if distance[end] < math.inf):
            while node and via[node] not in carried:
                carried[via[node]] = stream
                node = reach.graph.arcs[via[node]][0]
        arrivals.append([distance[end] for end in ends])
    times = [sorted(int(t) for t in sink if t < math.inf) for sink in zip(*arrivals, strict=True)]
    delays = [sink[-1] if len(sink) == problem.rate else None for sink in times]
    return Routing(Score.of(times, problem.rate, len(carried)), carried, delays)


def search_trees(problem: Problem, seed: int, *, any_will_do: bool = False) -> Routing | None:
    """Simulated annealing. A step gives one sink disjoint paths, and lets the trees regrow."""
    stream = random_stream(seed, "trees")
    finder, sinks = PathFinder(problem, stream), range(len(problem.sinks))

    def neighbour(now: Routing) -> Routing:
        unserved = [sink for sink in sinks if now.delays[sink] is None]
        excess = [0.1 + (d or b) - b for d, b in zip(now.delays, problem.bounds, strict=True)]
        sink = stream.choice(unserved) if unserved else stream.choices(sinks, excess)[0]
        in_use = now.coefficients(problem)
        costs = finder.varied_costs(sink, now.delays[sink] or 2 * problem.bounds[sink], in_use)
        paths = paths_of(problem, finder.route(sink, costs, in_use))
        reserved = now.carried | _streams_for(paths, now.carried, stream)
        return grow_trees(problem, reserved, stream.sample(range(problem.rate), problem.rate))

    def is_enough(best: Score, _: int) -> bool:
        return not best.missing_rank if any_will_do else problem.is_ideal(best)

    steps = min(_MOST_STEPS, _WORK // (len(problem.edges) * (2 + 3 * problem.rate)))
    shortest = grow_trees(problem, {}, range(problem.rate))
    best = anneal("a routing", shortest, neighbour, stream, steps, is_enough)
    return None if best.score.missing_rank else best


def _streams_for(
    paths: list[list[int]], carried: Mapping[int, int], stream: random.Random
) -> dict[int, int]:
    """A different stream for each path: where it can be, one that the path carries already."""
    free, reserved = list(range(len(paths))), dict[int, int]()
    stream.shuffle(free)
    for path in stream.sample(paths, len(paths)):
        present = Counter(carried.get(edge) for edge in path)
        chosen = max(free, key=present.__getitem__) if stream.random() < 0.8 else free[0]
        free.remove(chosen)
        reserved |= dict.fromkeys(path, chosen)
    return reserved
