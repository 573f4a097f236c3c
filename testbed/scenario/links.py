"""Links, which are what fails: an edge, together with its opposite if it has one."""

from collections import deque
from collections.abc import Sequence

from testbed.scenario.model import Edge


def links_of(edges: Sequence[Edge]) -> list[tuple[int, ...]]:
    """The numbers of each link's edges. Among parallel edges, the k-th each way are one link."""
    links: list[tuple[int, ...]] = []
    unpaired: dict[tuple[str, str], deque[int]] = {}
    for number, edge in enumerate(edges):
        opposites = unpaired.get((edge.head, edge.tail))
        if opposites and edge.tail != edge.head:
            links[opposites.popleft()] += (number,)
        else:
            unpaired.setdefault((edge.tail, edge.head), deque()).append(len(links))
            links.append((number,))
    return links
