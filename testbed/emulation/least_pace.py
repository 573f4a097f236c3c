"""The shortest tick that the real paths between hosts allow.

Where lost frames are sent again, a slow path only shifts what lies behind it, unless it is part of
a cycle. Then each turn must take no longer than the ticks that the cycle holds. Where the code
repairs losses, every frame must cross within its own edge's ticks, or it is lost.

networkx is imported late, as only a run across hosts asks.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from testbed.coding.stages import order_of_steps
from testbed.emulation.plan import Plan
from testbed.scenario.model import inputs_of

_PRECISION = 1e-7


class _Wait(NamedTuple):
    """What one step waits for: another, so many ticks back, and then a real transit."""

    ticks: int
    seconds: float


def of_slowest_edge(plan: Plan, transits: Mapping[int, float]) -> float:
    allowed = {e: plan.wires[e].hold + share for e, share in plan.cutoffs.items()}
    return max((transits.get(edge, 0.0) / ticks for edge, ticks in allowed.items()), default=0)


def of_slowest_cycle(plan: Plan, transits: Mapping[int, float]) -> float:
    import networkx as nx

    graph = _waits(plan, transits, nx.DiGraph())
    parts = (graph.subgraph(part) for part in nx.strongly_connected_components(graph))
    return max((_slowest_cycle(part) for part in parts), default=0.0)


def _waits(plan: Plan, transits: Mapping[int, float], graph: Any) -> Any:
    """A graph of the nodes' steps and the edges. A node waits also for inputs that it ignores."""
    scenario, busy = plan.scenario, set(plan.wires)
    outputs: dict[str, list[int]] = {node: [] for node in inputs_of(scenario)}
    for edge in sorted(busy):
        outputs[scenario.edges[edge].tail].append(edge)
    for node, inputs in inputs_of(scenario).items():
        steps = order_of_steps(plan.code, inputs, outputs[node])
        places = [(node, place) for place in range(len(steps))]
        graph.add_edges_from(pairwise(places), wait=_Wait(0, 0.0))
        if places:
            graph.add_edge(places[-1], places[0], wait=_Wait(1, 0.0))
        for place, (read, written) in zip(places, steps, strict=True):
            graph.add_edges_from(((edge, place) for edge in read & busy), wait=_Wait(0, 0.0))
            for edge in written:
                graph.add_edge(
                    place, edge, wait=_Wait(plan.code.holds[edge], transits.get(edge, 0))
                )
    return graph


def _slowest_cycle(part: Any) -> float:
    """The greatest ratio of seconds to ticks around any cycle."""
    import networkx as nx

    waits = list(part.edges.data("wait"))
    too_fast, enough = 0.0, float(sum(wait.seconds for _, _, wait in waits))
    slack = nx.DiGraph()
    while enough - too_fast > _PRECISION:
        pace = (too_fast + enough) / 2
        slack.add_weighted_edges_from((a, b, w.ticks * pace - w.seconds) for a, b, w in waits)
        too_fast, enough = (pace, enough) if nx.negative_edge_cycle(slack) else (too_fast, pace)
    return enough
