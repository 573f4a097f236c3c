"""What a lossy network can carry in the long run, whatever the scheme."""

from collections import defaultdict, deque
from collections.abc import Collection, Sequence
from typing import TypeAlias

from testbed.scenario.model import Scenario
from testbed.support.progress import advance

_Room: TypeAlias = dict[str, dict[str, float]]
"""For each node, how much more it can take from each neighbour."""

# Enough to make 0.1 + 0.2 equal to a load of 0.3.
_DECIMALS = 12


def capacities(
    scenario: Scenario, delivered: Sequence[float], edges: Collection[int] | None = None
) -> dict[str, float]:
    """Each sink's max-flow when edge e counts for `delivered[e]`, over all edges or those given."""
    inputs: _Room = defaultdict(lambda: defaultdict(float))
    for number in range(len(scenario.edges)) if edges is None else edges:
        edge = scenario.edges[number]
        inputs[edge.head][edge.tail] += delivered[number]
        inputs[edge.tail].setdefault(edge.head, 0)
    found: dict[str, float] = {}
    for sink in scenario.sinks:
        advance("sinks with their capacity", len(found), len(scenario.sinks))
        room = {node: dict(inputs[node]) for node in (sink, *inputs)}
        found[sink] = round(_max_flow(room, scenario.source, sink), _DECIMALS)
    return found


def _max_flow(room: _Room, source: str, sink: str) -> float:
    """Edmonds and Karp's method. It searches from the sink, whose own edges are often the limit."""
    total = 0.0
    while path := _path_with_room(room, source, sink):
        added = min(room[head][tail] for tail, head in path)
        for tail, head in path:
            room[head][tail] -= added
            room[tail][head] += added
        total += added
    return total


def _path_with_room(room: _Room, source: str, sink: str) -> list[tuple[str, str]]:
    onward, pending = {sink: sink}, deque([sink])
    while pending and source not in onward:
        head = pending.popleft()
        for tail, left in room[head].items():
            if left and tail not in onward:
                onward[tail] = head
                pending.append(tail)
    path, node = [], source if source in onward else sink
    while node != sink:
        path.append((node, onward[node]))
        node = onward[node]
    return path
