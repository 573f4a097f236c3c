"""The routings that meet given limits, as an integer program.

Each edge has a 0/1 for each stream, of which at most one is set. Each sink draws a unit of flow
from each stream, over that stream's edges, and its delay is at least the length of each flow.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

from testbed.design.problem import Problem
from testbed.design.solver import IntegerProgram


def usable_edges(problem: Problem, limits: Sequence[float]) -> list[list[int]]:
    """For each sink, the edges that may lie on a path to it within its limit."""
    reach, usable = problem.reach, []
    for sink, limit in zip(problem.sinks, limits, strict=True):
        walks, end = reach.shortest_walks(sink), reach.numbers[sink]
        onward = (e for e, (u, v) in enumerate(reach.graph.arcs) if u != end and v not in (0, u))
        usable.append([edge for edge in onward if walks[edge] <= limit and walks[edge] < math.inf])
    return usable


class RoutingProgram(IntegerProgram):
    def __init__(self, problem: Problem, limits: Sequence[float], usable: list[list[int]]) -> None:
        super().__init__()
        self._problem = problem
        self.carries: dict[tuple[int, int], int] = {}
        """The variable of each edge and stream."""
        self._choose_streams(sorted(set().union(*usable)))
        self.delays = [self.variable(*ends) for ends in zip(problem.bounds, limits, strict=True)]
        """The variable of each sink's delay."""
        for sink, edges in enumerate(usable):
            for stream in range(problem.rate):
                length = self._add_flow(sink, stream, edges)
                if limits[sink] < math.inf:
                    self.require(length | {self.delays[sink]: -1}, most=0)

    def _choose_streams(self, edges: list[int]) -> None:
        problem = self._problem
        # Streams are alike, so they can be numbered in the order in which they leave the source.
        leaving = [edge for edge in edges if problem.edges[edge].tail == problem.source]
        leaving.sort(key=problem.reach.delays.__getitem__)
        last_stream = {edge: place for place, edge in enumerate(leaving)}
        for edge in edges:
            for stream in range(problem.rate):
                is_allowed = stream <= last_stream.get(edge, stream)
                self.carries[edge, stream] = self.variable(most=int(is_allowed))
            self.require({self.carries[edge, k]: 1 for k in range(problem.rate)}, most=1)

    def _add_flow(self, sink: int, stream: int, edges: list[int]) -> dict[int, float]:
        """Returns the terms of its length. On whole edges the shortest flow is a path."""
        reach = self._problem.reach
        supply = {0: 1, reach.numbers[self._problem.sinks[sink]]: -1}
        outflow: dict[int, dict[int, float]] = defaultdict(dict, {node: {} for node in supply})
        length = {}
        for edge in edges:
            flow, (tail, head) = self.variable(is_whole=False), reach.graph.arcs[edge]
            self.require({flow: 1, self.carries[edge, stream]: -1}, most=0)
            outflow[tail][flow], outflow[head][flow], length[flow] = 1, -1, reach.delays[edge]
        for node, terms in outflow.items():
            self.require(terms, least=supply.get(node, 0), most=supply.get(node, 0))
        return length

    def worst_delay(self) -> int:
        """A new variable that no sink's delay exceeds."""
        worst = self.variable(most=math.inf)
        for delay in self.delays:
            self.require({delay: 1, worst: -1}, most=0)
        return worst

    def carried(self, values: Sequence[float]) -> dict[int, int]:
        return {edge: k for (edge, k), variable in self.carries.items() if values[variable] > 0.5}
