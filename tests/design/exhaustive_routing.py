"""Exhaustive search over every routing of a small graph, in plain integers."""

import math
import random

import networkx

BUTTERFLY = ["sa", "sb", "at", "bu", "ac", "bc", "cd", "dt", "du"]


def routing_graphs(seed):
    """Edges, sinks and a rate that coding can serve. Half grow from the butterfly."""
    stream = random.Random(seed)
    while True:
        if stream.random() < 0.5:
            ends, sinks = BUTTERFLY + [stream.sample("sabcdtu", 2) for _ in range(2)], "tu"
            ends = ends[: stream.randint(9, 11)]
        else:
            ends = [("s", stream.choice("abt")) for _ in range(stream.randint(2, 3))]
            ends += [stream.sample("abtuv", 2) for _ in range(stream.randint(6, 8))]
            sinks = "tuv"[: stream.randint(1, 3)]
        edges = [(tail, head, stream.choice([0, 1, 1, 2, 5, 9])) for tail, head in ends]
        capacities = networkx.empty_graph("stuv", networkx.DiGraph)
        for tail, head in ends:
            before = capacities.get_edge_data(tail, head, {"capacity": 0})["capacity"]
            capacities.add_edge(tail, head, capacity=before + 1)
        rate = min(networkx.maximum_flow_value(capacities, "s", sink) for sink in sinks)
        if rate > 1:
            yield edges, list(sinks), rate


def _arrivals(edges, sinks):
    ticks, before = {"s": 0}, None
    while ticks != before:
        before = dict(ticks)
        for tail, head, delay in edges:
            if tail in ticks:
                ticks[head] = min(ticks.get(head, math.inf), ticks[tail] + delay)
    return [ticks.get(sink) for sink in sinks]


def best_routing_by_exhaustion(edges, sinks, rate):
    """The least (worst delay, total delay, edges), or None. A set of edges is an integer's bits."""
    serving = {}
    for chosen in range(1 << len(edges)):
        ticks = _arrivals([edge for k, edge in enumerate(edges) if chosen >> k & 1], sinks)
        if None not in ticks:
            serving[chosen] = ticks
    routings = {(0, (0,) * len(sinks))}
    for _ in range(rate):
        routings = {
            (taken | chosen, tuple(map(max, delays, ticks)))
            for taken, delays in routings
            for chosen, ticks in serving.items()
            if not taken & chosen
        }
    return min(((max(d), sum(d), taken.bit_count()) for taken, d in routings), default=None)
