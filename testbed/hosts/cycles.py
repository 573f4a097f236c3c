"""Keeping tight cycles on one host.

A cycle that holds k ticks and leaves its host cannot turn faster than the real round trip, so no
pace below a k-th of that can be kept. A node waits even for the inputs that it ignores, so these
are cycles of the network's busy edges, whatever the code mixes.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import networkx as nx

from testbed.hosts.partition import partition

TIGHT_TICKS = 8
# The search from each node ends after this many others, so that its time is linear in all.
_NODES_SEARCHED = 64
# A host may get this many nodes beyond an even share, or this part of the share if that is more.
_EXTRA_NODES = 4
_EXTRA_SHARE = 0.25
# A partition depends on the node that it grows from, so a small network tries several.
_NODES_OF_ALL_ATTEMPTS = 500

Ends = tuple[str, str]


class Hop(NamedTuple):
    tail: str
    head: str
    ticks: int


def tight_edges(hops: Iterable[Hop]) -> dict[Ends, int]:
    """The ends of each edge on a tight cycle, with the ticks that its tightest cycle holds."""
    onward: dict[str, dict[str, int]] = {}
    for tail, head, ticks in hops:
        if tail != head and ticks <= TIGHT_TICKS:
            heads = onward.setdefault(tail, {})
            heads[head] = min(ticks, heads.get(head, ticks))
    tight = {}
    for head in onward:
        for tail, back in _nearest(head, onward).items():
            if (ticks := back + onward.get(tail, {}).get(head, TIGHT_TICKS + 1)) <= TIGHT_TICKS:
                # With no delay at all, a cycle still turns once in each tick.
                tight[tail, head] = max(1, ticks)
    return tight


def _nearest(start: str, onward: Mapping[str, Mapping[str, int]]) -> dict[str, int]:
    """Dijkstra's search, which networkx cannot end after a count of nodes."""
    found: dict[str, int] = {}
    frontier = [(0, 0, start)]
    while frontier and len(found) < _NODES_SEARCHED:
        ticks, steps, node = heapq.heappop(frontier)
        if node not in found:
            found[node] = ticks
            for head, more in onward.get(node, {}).items():
                if head not in found and ticks + more <= TIGHT_TICKS:
                    heapq.heappush(frontier, (ticks + more, steps + 1, head))
    return found


def partition_around_cycles(
    nodes: Sequence[str],
    edges: Sequence[Ends],
    tight: Mapping[Ends, int],
    pinned: Mapping[str, int],
    hosts: int,
) -> dict[str, int]:
    """All cycles up to some number of ticks stay whole, and that number is as large as fits.

    The tightest cycle that is cut sets the pace, so saving only some of its equals gains nothing.
    """
    # Counting an edge many times steers the even partition away from it.
    ties = [*edges, *(ends for ends, ticks in tight.items() for _ in range(TIGHT_TICKS // ticks))]
    attempts = max(1, min(len(nodes), _NODES_OF_ALL_ATTEMPTS // len(nodes))) if tight else 1
    orders = ([*nodes[first:], *nodes[:first]] for first in range(attempts))
    even = min(
        (partition(order, ties, pinned, hosts) for order in orders),
        key=lambda host_of: sum(host_of[tail] != host_of[head] for tail, head in ties),
    )
    for most_ticks in sorted(set(tight.values()), reverse=True):
        kept = [ends for ends, ticks in tight.items() if ticks <= most_ticks]
        if all(even[tail] == even[head] for tail, head in kept):
            break
        groups = nx.connected_components(nx.Graph(kept))
        if gathered := _gather(groups, pinned, even, hosts):
            return partition(nodes, ties, gathered, hosts)
    return {node: even[node] for node in nodes}


def _gather(
    groups: Iterable[set[str]], pinned: Mapping[str, int], even: Mapping[str, int], hosts: int
) -> dict[str, int] | None:
    """The pins, and one host for each group, unless a host would be overfull or empty."""
    share = math.ceil(len(even) / hosts)
    most_nodes = share + max(_EXTRA_NODES, _EXTRA_SHARE * share)
    placed, sizes = dict(pinned), Counter(pinned.values())
    for group in sorted(groups, key=lambda group: (group.isdisjoint(pinned), -len(group))):
        required = {pinned[node] for node in group if node in pinned}
        if len(required) > 1:
            return None
        free = [node for node in group if node not in pinned]
        already = Counter(even[node] for node in group)
        size, _, host = min(
            (max(share, sizes[host] + len(free)), -already[host], host)
            for host in required or range(hosts)
        )
        if free and size > most_nodes:
            return None
        placed.update(dict.fromkeys(sorted(free), host))
        sizes[host] += len(free)
    empty_hosts = hosts - len(sizes)
    return placed if empty_hosts <= len(even) - len(placed) else None
