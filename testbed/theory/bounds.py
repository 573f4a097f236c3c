"""What the topology alone allows, whatever the code."""

from bisect import bisect_left
from collections.abc import Hashable, Iterable, Sequence
from copy import copy
from functools import cached_property
from math import inf

from testbed.scenario.code import reachable
from testbed.scenario.model import Edge
from testbed.theory.flows import ArcGraph, Flow


class Reach:
    """A network of delays as seen from its source."""

    def __init__(self, edges: Sequence[tuple[Hashable, Hashable, int]], source: Hashable) -> None:
        names = dict.fromkeys([source, *(node for edge in edges for node in edge[:2])])
        self.source = source
        self.numbers = {name: number for number, name in enumerate(names)}
        self.delays: list[float] = [delay for _, _, delay in edges]
        arcs = ((self.numbers[tail], self.numbers[head]) for tail, head, _ in edges)
        self.graph = ArcGraph(len(names), arcs)

    @classmethod
    def of(cls, edges: Iterable[Edge], source: str) -> "Reach":
        return cls([(edge.tail, edge.head, edge.delay) for edge in edges], source)

    def without(self, dead: Iterable[int]) -> "Reach":
        """What is left when these edges fail. The others keep their numbers."""
        left = copy(self)
        left.delays = list(self.delays)
        for edge in dead:
            left.delays[edge] = inf
        vars(left).pop("_from_source", None)
        return left

    @cached_property
    def _from_source(self) -> list[float]:
        return self.graph.distances(self.delays, 0)

    def flow(self, sink: Hashable, most: int, costs: Sequence[float] | None = None) -> Flow:
        if sink not in self.numbers:
            return Flow([], set())
        return self.graph.cheapest_flow(costs or self.delays, 0, self.numbers[sink], most)

    def max_flow(self, sink: Hashable, most: int | None = None) -> int:
        """The max-flow to `sink`, counted no further than `most`."""
        inputs = self.graph.reversed.leaving[self.numbers[sink]] if sink in self.numbers else []
        return len(self.flow(sink, min(len(inputs), most or len(inputs))).totals)

    def least_cut(self, sink: Hashable) -> list[int]:
        """As few edges as part `sink` from the source; of such cuts, the one nearest the sink."""
        used = self.flow(sink, len(self.delays)).arcs
        arcs = list(enumerate(self.graph.arcs))
        backward = [(tail, head) if edge in used else (head, tail) for edge, (tail, head) in arcs]
        near = reachable([self.numbers[sink]], backward)
        return [edge for edge, (tail, head) in arcs if tail not in near and head in near]

    def distances_to(self, sink: Hashable) -> list[float]:
        return self.graph.reversed.distances(self.delays, self.numbers[sink])

    def shortest_walks(self, sink: Hashable) -> list[float]:
        """For each edge, the least delay of a walk from the source to `sink` through it."""
        before, after = self._from_source, self.distances_to(sink)
        arcs = zip(self.graph.arcs, self.delays, strict=True)
        return [before[tail] + delay + after[head] for (tail, head), delay in arcs]

    def lower_bound(self, sink: Hashable, rate: int) -> int | None:
        """The delay that no code can beat at `sink`, or None if none can serve it.

        The valuations add up to at least C_ω, so the largest is at least ⌈C_ω/ω⌉. And F mod
        z^(D+1) depends only on edges of walks no longer than D, so those must carry a flow of ω.
        """
        cheapest = self.flow(sink, rate)
        if len(cheapest.totals) < rate:
            return None
        mean = -(-int(cheapest.totals[-1]) // rate)
        walks = self.shortest_walks(sink)
        enough = max(walks[edge] for edge in cheapest.arcs)
        if enough <= mean:
            return mean
        candidates = sorted({mean, *(walk for walk in walks if mean < walk <= enough)})

        def carries_rate(limit: float) -> bool:
            costs = within(walks, self.delays, limit)
            return len(self.flow(sink, rate, costs).totals) == rate

        return int(candidates[bisect_left(candidates[:-1], True, key=carries_rate)])


def within(walks: Iterable[float], costs: Iterable[float], limit: float) -> list[float]:
    """`costs`, with every edge left out that is on no walk of delay up to `limit`."""
    return [cost if walk <= limit else inf for walk, cost in zip(walks, costs, strict=True)]
