"""Opening a topology, wherever it comes from: a file, a generator, TopoHub, or a Python object."""

import dataclasses
import os
import re
from pathlib import Path
from typing import Any

from testbed.scenario.files import find_file, is_scenario_text, parse_scenario
from testbed.scenario.model import Edge, Scenario, inputs_of
from testbed.scenario.topology.formats import node_link, read_listing
from testbed.scenario.topology.interpret import interpret
from testbed.scenario.topology.listing import ListedLink, ListedNode, Listing, attributes_from
from testbed.scenario.topology.model import Node, Topology
from testbed.support import limits
from testbed.support.errors import InputError, choose, located, quoted, suggestion
from testbed.support.reading import read_text
from testbed.support.units import as_exact_seconds

_SPECIFICATION = re.compile(r"([A-Za-z]{2,}):(.*)")


def open_network(
    origin: Any, *, tick_length: str | float | None = None, directed: bool = False, seed: int = 0
) -> Topology | Scenario:
    """What `origin` names. A scenario stays one, so that the caller can keep its code."""
    limits.whole_number(seed, "--seed", 0, limits.SEED)
    length = None
    if tick_length is not None:
        with located("--tick-length"):
            if not (length := as_exact_seconds(tick_length)):
                raise InputError("must be above 0")
    is_named = isinstance(origin, str | os.PathLike)
    is_file = is_named and (os.path.exists(origin) or not _SPECIFICATION.fullmatch(str(origin)))
    path = find_file(origin) if is_file else None
    with located(origin if is_named else "the graph"):
        if path:
            text = read_text(path)
            is_scenario = is_scenario_text(text) or path.suffix.lower() == ".toml"
            found = parse_scenario(text) if is_scenario else read_listing(text)
        elif is_named:
            found, defaults = _from_specification(str(origin), seed)
            return dataclasses.replace(
                interpret(str(origin), found, length, directed), defaults=defaults
            )
        else:
            found = (
                origin if isinstance(origin, Scenario) else _from_graph(origin, "networkx graph")
            )
        if isinstance(found, Listing):
            return interpret(path.stem if path else "graph", found, length, directed)
        if length or directed:
            raise InputError("a scenario's edges are already directed and in ticks")
        return found


def as_topology(network: Topology | Scenario, name: str) -> Topology:
    if isinstance(network, Topology):
        return network
    return Topology(
        name,
        "scenario",
        [Node(node, node, node) for node in inputs_of(network)],
        len(network.edges),
        [Edge(edge.name, edge.tail, edge.head, edge.delay) for edge in network.edges],
        positions=network.positions,
        geographic=network.geographic,
        defaults={
            key: getattr(network, key) for key in ("source", "sinks", "rate", "ring", "digits")
        },
    )


def _from_graph(graph: Any, kind: str) -> Listing:
    if not hasattr(graph, "is_directed"):
        raise InputError(f"expected a networkx graph, a path or a name, not {type(graph).__name__}")
    listing = Listing(kind, declares_parallel_links=True)
    for node, data in graph.nodes(data=True):
        listing.add_node(
            ListedNode(str(node), attributes_from(data.items()), f"node {quoted(node)}")
        )
    for u, v, data in graph.edges(data=True):
        attributes, place = attributes_from(data.items()), f"edge {quoted(u)} to {quoted(v)}"
        listing.add_link(ListedLink(str(u), str(v), attributes, place, graph.is_directed()))
    return listing


def _from_specification(text: str, seed: int) -> tuple[Listing, dict[str, object]]:
    from testbed.scenario.topology.generators import FAMILIES, generate

    kind, _, arguments = text.partition(":")
    kind = choose(kind, [*FAMILIES, "topohub"], "file or generator")
    if kind == "topohub":
        return _from_topohub(arguments), {}
    graph = generate(kind, arguments, seed)
    return _from_graph(graph, "generator"), {"source": str(next(iter(graph))), **graph.graph}


def _from_topohub(key: str) -> Listing:
    try:
        import topohub
    except ImportError:
        raise InputError("needs the topohub package, the `topohub` extra of dvr-testbed") from None
    # Only keys that the package lists are passed on, so a key cannot name a file outside it.
    folder = Path(topohub.__file__).parent / "data"
    keys = {p.relative_to(folder).with_suffix("").as_posix(): p for p in folder.rglob("*.json")}
    match = next((known for known in keys if known.lower() == key.strip().lower()), None)
    if match is None:
        raise InputError(f"TopoHub has no such network; {suggestion(key, sorted(keys))}")
    listing = node_link.read(read_text(keys[match]))
    listing.format = "TopoHub"
    # TopoHub's positions are longitude and latitude, except in its synthetic networks.
    if not match.startswith("gabriel") and not listing.place_on_globe():
        listing.notes.append("TopoHub took this network's lengths from pixels; they are not real")
    return listing
