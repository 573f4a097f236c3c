"""Bundles, which are lost together, and links, which fail together: a bundle and its opposite."""

from collections import deque
from collections.abc import Hashable, Sequence

from testbed.scenario.model import Edge, bundle_key


def bundles_of(edges: Sequence[Edge]) -> list[tuple[int, ...]]:
    """The numbers of each bundle's edges. An edge that names no bundle is one by itself."""
    bundles: dict[Hashable, list[int]] = {}
    for number, edge in enumerate(edges):
        bundles.setdefault(bundle_key(edge), []).append(number)
    return list(map(tuple, bundles.values()))


def links_of(edges: Sequence[Edge]) -> list[tuple[int, ...]]:
    """The numbers of each link's edges. Among parallel bundles, the k-th each way are one link."""
    links: list[tuple[int, ...]] = []
    unpaired: dict[tuple[str, str], deque[int]] = {}
    for bundle in bundles_of(edges):
        edge = edges[bundle[0]]
        opposites = unpaired.get((edge.head, edge.tail))
        if opposites and edge.tail != edge.head:
            links[opposites.popleft()] += bundle
        else:
            unpaired.setdefault((edge.tail, edge.head), deque()).append(len(links))
            links.append(bundle)
    return links
