"""Codes written on networkx graphs."""

from typing import Any

from testbed.scenario.model import OPTIONAL_KEYS, Edge
from testbed.support.errors import InputError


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
        stated = {key: data[key] for key in ("delay", "mix", *OPTIONAL_KEYS) if key in data}
        edges.append(Edge(name, str(tail), str(head), **stated))
    return edges
