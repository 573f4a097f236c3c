"""How `adaptive` finds paths of spare edges, by distance vectors.

Each node offers each stream on all its outputs. An offer says how many ticks from the source its
path left the stream's route, and how many it takes in all. A node on the route draws on paths that
left it further up, so none runs in a circle. Any other node draws a stream only while it is asked.
"""

from collections.abc import Collection, Sequence
from typing import TypeAlias

from testbed.protocols.node import Node

Offer: TypeAlias = tuple[int, int]

MOST_STREAMS = 4
"""On one edge, so that their reports fit in a note."""


class SparePaths:
    def __init__(self, node: Node, paths: int) -> None:
        self._node, self._paths = node, paths
        self.on_route = set(node.streams.values())
        self.offers: list[Offer | None] = [(0, 0) if node.is_source else None] * node.rate
        self._delays = {edge.name: edge.delay for edge in node.inputs}
        self._heard: list[dict[str, Offer]] = [{} for _ in range(node.rate)]
        self._suppliers: list[list[str]] = [[] for _ in range(node.rate)]

    def hear(self, edge: str, offers: Sequence[Offer | None]) -> None:
        for stream, offer in enumerate(offers):
            if offer and not self._node.is_source:
                self._heard[stream][edge] = offer[0], offer[1] + self._delays[edge]
                self._choose(stream)

    def wanted(self, asked: Collection[int]) -> dict[str, list[int]]:
        """By input, the streams to draw on it. `asked` are those that the outputs carry."""
        streams = self._node.streams
        wanted = {edge: [streams[edge]] if edge in streams else [] for edge in self._delays}
        for stream in sorted({*self.on_route, *asked}):
            for edge in self._suppliers[stream]:
                if len(wanted[edge]) < MOST_STREAMS:
                    wanted[edge].append(stream)
        return {edge: drawn for edge, drawn in wanted.items() if drawn}

    def _choose(self, stream: int) -> None:
        heard, streams = self._heard[stream], self._node.streams
        spare = [e for e in heard if e not in streams and heard[e][1] <= self._node.deadline]
        if stream not in self.on_route:
            self._suppliers[stream] = best = sorted(spare, key=heard.__getitem__)[:1]
            self.offers[stream] = heard[best[0]] if best else None
        elif routes := [ticks for e, (_, ticks) in heard.items() if streams.get(e) == stream]:
            distance = min(routes)
            self.offers[stream] = distance, distance
            from_above = [edge for edge in spare if heard[edge][0] < distance]
            self._suppliers[stream] = sorted(from_above, key=lambda e: heard[e][1])[: self._paths]
