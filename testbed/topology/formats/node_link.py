"""Node-link JSON, as networkx, D3 and TopoHub write it, and its kin from Cytoscape and MiniEdit."""

import re
from typing import Any

from testbed.support.documents import as_list, parse_json
from testbed.support.errors import InputError, quoted
from testbed.topology.formats.simulators import MININET_UNITS
from testbed.topology.listing import (
    ENDS,
    Listing,
    attributes_from,
    graph_attributes,
    numbered,
    stated_direction,
)
from testbed.topology.measures import measure_named

SIGN = re.compile(r'^[ \t]*+\{\s*+["}]|\A\s*+\[\s*+[{\]]', re.MULTILINE)
_END_KEYS = (("source", "from", "src"), ("target", "to", "dst", "dest"))


def _lower(table: object, place: str) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f"{place}: expected an object with keys")
    return {str(key).lower(): value for key, value in table.items()}


def _identity(value: object) -> str:
    # A tuple, which names the nodes of networkx's grids, comes back from JSON as a list.
    return str(tuple(value) if isinstance(value, list) else value).strip()


def _from_cytoscape(graph: dict[str, Any]) -> dict[str, Any]:
    """Its elements are in one list or in two, and keep their attributes under `data`."""
    elements = graph["elements"]
    if isinstance(elements, dict):
        groups = (as_list(elements.get(key, []), f'"{key}"') for key in ("nodes", "edges"))
        elements = [element for group in groups for element in group]
    nodes: list[object] = []
    links: list[object] = []
    for place, element in numbered("Cytoscape element", as_list(elements, '"elements"')):
        data = _lower(_lower(element, place).get("data"), place)
        (links if "source" in data and "target" in data else nodes).append(data)
    return graph | {"nodes": nodes, "links": links, "graph": graph.get("data")}


def _from_miniedit(graph: dict[str, Any]) -> dict[str, Any]:
    def with_options(key: str) -> list[dict[str, Any]]:
        entries = (
            _lower(entry, f'MiniEdit\'s "{key}"') for entry in as_list(graph.get(key, []), key)
        )
        return [entry | _lower(entry.pop("opts", {}), f"MiniEdit's {key}") for entry in entries]

    nodes = [
        node | {"id": node.get("hostname")}
        for node in with_options("hosts") + with_options("switches")
    ]
    return {"nodes": nodes, "links": with_options("links"), "directed": False, **MININET_UNITS}


def _top_level(document: object) -> dict[str, Any]:
    if isinstance(document, list):
        is_cytoscape = any(isinstance(entry, dict) and "data" in entry for entry in document)
        return {"elements" if is_cytoscape else "links": document}
    graph = _lower(document, "the top level")
    if graph.get("links") and graph.get("edges") and graph["links"] != graph["edges"]:
        raise InputError('holds both "links" and "edges"; keep one of them')
    return graph


def _declared_direction(graph: dict[str, Any]) -> bool | None:
    directed = graph.get("directed")
    if not isinstance(directed, int | None):
        raise InputError('"directed" must be true or false')
    if directed is None:
        about = graph_attributes(graph.get("options")) | graph_attributes(graph.get("graph"))
        return stated_direction(about)
    return bool(directed)


def read(text: str) -> Listing:
    graph = _top_level(parse_json(text))
    kind = "node-link JSON"
    if "elements" in graph:
        kind, graph = "Cytoscape JSON", _from_cytoscape(graph)
    elif {"hosts", "switches"} & graph.keys() and "nodes" not in graph and "links" in graph:
        kind, graph = "MiniEdit", _from_miniedit(graph)
    elif "features" in graph:
        raise InputError("GeoJSON does not say which nodes a line joins; convert it to GraphML")
    links = graph.get("links") or graph.get("edges", graph.get("links"))
    if links is None:
        raise InputError('node-link JSON needs a list named "links" or "edges"')
    listing = Listing(kind, declares_parallel_links=graph.get("multigraph") is True)
    listing.attributes = graph_attributes(graph) | graph_attributes(graph.get("graph"))
    for index, entry in enumerate(as_list(graph.get("nodes", []), '"nodes"')):
        place = f"node {index + 1}"
        node = _lower(entry if isinstance(entry, dict) else {"id": entry}, place)
        # Without ids, links name their ends by position in the list, or by name.
        identity = _identity(node.pop("id", index))
        listing.add_node(identity, attributes_from(node.items()), place)
    by_name = {n.attributes["name"]: n.id for n in listing.nodes if "name" in n.attributes}
    ids = by_name | {node.id: node.id for node in listing.nodes}
    directed = _declared_direction(graph)
    if measure_named(metric := listing.attributes.get("metric", "")):
        listing.doubt_about_delays = (
            f"its metric is {quoted(metric)}, in no stated unit; pass --delay-from cost:UNIT"
        )
    for place, entry in numbered("link", as_list(links, '"links"')):
        is_pair = isinstance(entry, list) and len(entry) == 2
        link = dict(zip(ENDS, entry, strict=True)) if is_pair else _lower(entry, place)
        written = [next((link.pop(k) for k in keys if k in link), None) for keys in _END_KEYS]
        ends = [None if end is None else ids.get(_identity(end), _identity(end)) for end in written]
        attributes = attributes_from(link.items())
        is_directed = stated_direction(attributes) if directed is None else directed
        listing.add_link(ends, attributes, place, is_directed)
    if not listing.nodes:
        listing.add_nodes_from_links()
    if "elements" in graph:
        listing.leave_out_groups({node.attributes.get("parent", "") for node in listing.nodes})
    return listing
