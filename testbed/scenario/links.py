"""Bundles, which are lost together, and links, which fail together: a bundle and its opposite."""

from collections import Counter, deque
from collections.abc import Hashable, Sequence

from testbed.scenario.model import Edge, bundle_key


def bundles_of(edges: Sequence[Edge]) -> list[tuple[int, ...]]:
    """The numbers of each bundle's edges. An edge that names no bundle is one by itself."""
    bundles: dict[Hashable, list[int]] = {}
    for number, edge in enumerate(edges):
        bundles.setdefault(bundle_key(edge), []).append(number)
    return list(map(tuple, bundles.values()))


def bundle_names(edges: Sequence[Edge]) -> list[str]:
    """For each edge, a name that only its bundle has: the bundle's own, or its first edge's."""
    bundles, names = [[edges[edge] for edge in bundle] for bundle in bundles_of(edges)], {}
    claims = Counter(
        name for bundle in bundles for name in {bundle[0].bundle, *(edge.name for edge in bundle)}
    )
    for first, *_ in bundles:
        is_unique = first.bundle and claims[first.bundle] == 1
        names[bundle_key(first)] = str(first.bundle) if is_unique else first.name
    return [names[bundle_key(edge)] for edge in edges]


def bundles_by_name(edges: Sequence[Edge]) -> dict[str, list[str]]:
    """What a user's name stands for: an edge's bundle, or else every bundle that bears it."""
    pairs, named = list(zip(edges, bundle_names(edges), strict=True)), dict[str, list[str]]()
    for borne, bundle in dict.fromkeys((edge.bundle, bundle) for edge, bundle in pairs):
        if borne:
            named.setdefault(borne, []).append(bundle)
    return named | {edge.name: [bundle] for edge, bundle in pairs}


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
