"""Spreading nodes evenly over hosts, with few edges cut.

networkx partitions only in two and cannot pin nodes. So each host grows a region from what it
has, and then nodes are swapped between hosts for as long as that cuts fewer edges.
"""

import heapq
import itertools
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

_SWAP_PASSES = 20
_SWAP_CANDIDATES = 12


def partition(
    nodes: Sequence[str], edges: Iterable[tuple[str, str]], pinned: Mapping[str, int], hosts: int
) -> dict[str, int]:
    ties: dict[str, Counter[str]] = {node: Counter() for node in nodes}
    for tail, head in edges:
        if tail != head:
            ties[tail][head] += 1
            ties[head][tail] += 1
    sizes = [list(pinned.values()).count(host) for host in range(hosts)]
    extra = [0] * hosts
    for _ in range(len(nodes) - len(pinned)):
        extra[min(range(hosts), key=lambda host: sizes[host] + extra[host])] += 1
    placement = dict(pinned)
    for host in sorted(range(hosts), key=lambda host: not sizes[host]):
        _grow(host, extra[host], ties, placement)
    free = [node for node in nodes if node not in pinned]
    for _ in range(_SWAP_PASSES):
        if not _swap_pass(free, ties, placement):
            break
    return {node: placement[node] for node in nodes}


def _grow(
    host: int, count: int, ties: Mapping[str, Counter[str]], placement: dict[str, int]
) -> None:
    pull: Counter[str] = Counter()
    order = itertools.count()
    frontier: list[tuple[int, int, str]] = []

    def attract_neighbours(member: str) -> None:
        for node, weight in ties[member].items():
            pull[node] += weight
            heapq.heappush(frontier, (ties[node].total() - 2 * pull[node], next(order), node))

    for member in [node for node, place in placement.items() if place == host]:
        attract_neighbours(member)
    unplaced = (node for node in ties if node not in placement)
    for _ in range(count):
        while frontier and frontier[0][2] in placement:
            heapq.heappop(frontier)
        node = frontier[0][2] if frontier else next(unplaced)
        placement[node] = host
        attract_neighbours(node)


def _swap_pass(
    free: Sequence[str], ties: Mapping[str, Counter[str]], placement: dict[str, int]
) -> bool:
    def gain(node: str, host: int) -> int:
        return sum(
            weight * ((placement[other] == host) - (placement[other] == placement[node]))
            for other, weight in ties[node].items()
        )

    border: dict[tuple[int, int], list[str]] = {}
    for node in free:
        for host in {placement[other] for other in ties[node]} - {placement[node]}:
            border.setdefault((placement[node], host), []).append(node)
    for (_, host), members in border.items():
        members.sort(key=lambda node: -gain(node, host))
    has_swapped = False
    for (here, there), members in border.items():
        others = border.get((there, here), [])[:_SWAP_CANDIDATES]
        for a, b in itertools.product(members[:_SWAP_CANDIDATES], others):
            is_unmoved = placement[a] == here and placement[b] == there
            if is_unmoved and gain(a, there) + gain(b, here) > 2 * ties[a][b]:
                placement[a], placement[b], has_swapped = there, here, True
    return has_swapped
