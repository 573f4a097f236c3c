"""Codes written on networkx graphs."""

from numbers import Integral
from typing import Any

from testbed.scenario.model import Edge
from testbed.support.errors import InputError


def _plain(value: Any) -> Any:
    """Graphs built with numpy or pandas hold their own kinds of integer."""
    return int(value) if isinstance(value, Integral) and not isinstance(value, bool) else value


def coded_edges(graph: Any) -> list[Edge]:
    """An edge's default name is `tail-head`, and `tail-head-key` for a multigraph's key above 0."""
    if not graph.is_directed():
        raise InputError("a code needs a directed graph; design_code takes an undirected one")
    if len({str(node) for node in graph}) < len(graph):
        raise InputError("two nodes of the graph have the same name when written as text")
    if not any("mix" in data for _, _, data in graph.edges(data=True)):
        raise InputError("no edge of the graph has a mix; design_code makes a code for a topology")
    if graph.is_multigraph():
        arcs = list(graph.edges(keys=True, data=True))
    else:
        arcs = [(tail, head, 0, data) for tail, head, data in graph.edges(data=True)]
    edges = []
    for tail, head, key, data in arcs:
        name = data.get("name", f"{tail}-{head}" + (f"-{key}" if key else ""))
        mix = data.get("mix", {})
        if isinstance(mix, dict):
            mix = {stream: _plain(coefficient) for stream, coefficient in mix.items()}
        edges.append(Edge(name, str(tail), str(head), _plain(data.get("delay", 0)), mix))
    return edges
