"""Listings that come from no file of the user's: graphs, generators and TopoHub."""

from pathlib import Path
from typing import Any

from testbed.support.errors import InputError, choose, quoted
from testbed.support.reading import read_text
from testbed.topology.formats import node_link
from testbed.topology.generators import FAMILIES, generate
from testbed.topology.listing import Listing, attributes_from, graph_attributes


def from_graph(graph: Any, kind: str) -> Listing:
    if not hasattr(graph, "is_directed"):
        raise InputError(f"expected a networkx graph, a path or a name, not {type(graph).__name__}")
    listing = Listing(kind, declares_parallel_links=True)
    listing.attributes = graph_attributes(graph.graph)
    for node, data in graph.nodes(data=True):
        listing.add_node(str(node), attributes_from(data.items()), f"node {quoted(node)}")
    for u, v, data in graph.edges(data=True):
        attributes, place = attributes_from(data.items()), f"edge {quoted(u)} to {quoted(v)}"
        listing.add_link((str(u), str(v)), attributes, place, graph.is_directed())
    return listing


def from_specification(text: str, seed: int) -> Listing:
    kind, _, arguments = text.partition(":")
    kind = choose(kind, [*FAMILIES, "topohub"], "file or generator")
    if kind == "topohub":
        return _from_topohub(arguments)
    graph = generate(kind, arguments, seed)
    listing = from_graph(graph, "generator")
    listing.defaults = {"source": str(next(iter(graph))), **graph.graph}
    return listing


def _from_topohub(key: str) -> Listing:
    try:
        import topohub
    except ImportError:
        raise InputError("needs the topohub package, the `topohub` extra of dvr-testbed") from None
    # Only keys that the package lists are passed on, so a key cannot name a file outside it.
    folder = Path(topohub.__file__).parent / "data"
    files = sorted(folder.rglob("*.json"))
    keys = {p.relative_to(folder).with_suffix("").as_posix(): p for p in files}
    match = choose(key, keys, "network of TopoHub")
    listing = node_link.read(read_text(keys[match]))
    listing.format = "TopoHub"
    # TopoHub's positions are longitude and latitude, except in its synthetic networks.
    if not match.startswith("gabriel") and not listing.place_on_globe():
        listing.notes.append("TopoHub took this network's lengths from pixels; they are not real")
    return listing
