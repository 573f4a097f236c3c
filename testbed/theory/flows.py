"""Cheapest arc-disjoint paths, by successive shortest paths.

One pass gives every C_j, the least total cost of j disjoint paths. networkx solves each j from
nothing, which is too slow for the inner loop of a search; the tests use it as the reference.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple


class Flow(NamedTuple):
    totals: list[float]
    """C_1, C_2, …, as far as paths exist."""
    arcs: set[int]
    """The arcs that the last of these uses."""


class ArcGraph:
    """Nodes 0 … size−1 and arcs of capacity one. An arc is left out by giving it infinite cost."""

    def __init__(self, size: int, arcs: Iterable[tuple[int, int]]) -> None:
        self.arcs = list(arcs)
        self.leaving: list[list[tuple[int, int]]] = [[] for _ in range(size)]
        for arc, (tail, head) in enumerate(self.arcs):
            self.leaving[tail].append((arc, head))

    @cached_property
    def reversed(self) -> "ArcGraph":
        return ArcGraph(len(self.leaving), ((head, tail) for tail, head in self.arcs))

    def distances(self, costs: Sequence[float], source: int) -> list[float]:
        return self.shortest_paths(costs, source)[0]

    def shortest_paths(self, costs: Sequence[float], source: int) -> tuple[list[float], list[int]]:
        """Each node's distance and, where that is finite, the last arc on the way to it."""
        return self._search(costs, source, -1, [0] * len(self.leaving), {})

    def _search(
        self,
        costs: Sequence[float],
        source: int,
        target: int,
        potential: Sequence[float],
        undoing: dict[int, list[tuple[int, int]]],
    ) -> tuple[list[float], list[int]]:
        """Dijkstra's algorithm on reduced costs. `~arc` stands for a used arc, taken backward."""
        leaving = self.leaving
        distance = [inf] * len(leaving)
        via = [0] * len(leaving)
        done = [False] * len(leaving)
        distance[source] = 0
        heap: list[tuple[float, int]] = [(0, source)]
        while heap:
            reached, node = heappop(heap)
            if node == target:
                break
            if done[node]:
                continue
            done[node] = True
            base = reached + potential[node]
            for arc, head in leaving[node] + undoing[node] if node in undoing else leaving[node]:
                through = base + costs[arc] - potential[head]
                if through < distance[head] and not done[head]:
                    distance[head], via[head] = through, arc
                    heappush(heap, (through, head))
        return distance, via

    def cheapest_flow(self, costs: Sequence[float], source: int, target: int, most: int) -> Flow:
        # Index ~arc counts from the end of the list, where the costs of going backward lie.
        residual = [*costs, *[inf] * len(costs)]
        potential: list[float] = [0] * len(self.leaving)
        used: set[int] = set()
        totals: list[float] = []
        while len(totals) < most:
            undoing: dict[int, list[tuple[int, int]]] = {}
            for arc in used:
                undoing.setdefault(self.arcs[arc][1], []).append((~arc, self.arcs[arc][0]))
            distance, via = self._search(residual, source, target, potential, undoing)
            reach = distance[target]
            if reach == inf:
                break
            node = target
            while node != source:
                step = via[node]
                residual[step], residual[~step] = inf, -residual[step]
                used ^= {max(step, ~step)}
                node = self.arcs[step][0] if step >= 0 else self.arcs[~step][1]
            totals.append(sum(costs[arc] for arc in used))
            if len(totals) < most:
                potential = [
                    p + (d if d < reach else reach)
                    for p, d in zip(potential, distance, strict=True)
                ]
        return Flow(totals, used)
