"""Node-link JSON, as networkx, D3 and TopoHub write it."""

import re
from typing import Any

from testbed.support.documents import as_list, parse_json
from testbed.support.errors import InputError
from testbed.topology.listing import ListedLink, ListedNode, Listing, attributes_from

_START = re.compile(r'^[ \t]*+\{\s*+["}]|\A\s*+\[\s*+[\[{\]]', re.MULTILINE)


def recognises(text: str) -> bool:
    return bool(_START.search(text))


def _lower(table: object, place: str) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f"{place}: expected an object with keys")
    return {str(key).lower(): value for key, value in table.items()}


def _identity(value: object) -> str:
    # A tuple, which names the nodes of networkx's grids, comes back from JSON as a list.
    return str(tuple(value) if isinstance(value, list) else value).strip()


def read(text: str) -> Listing:
    graph = _lower(parse_json(text), "the top level")
    links = graph.get("links") or graph.get("edges", graph.get("links"))
    if links is None:
        raise InputError('node-link JSON needs a list named "links" or "edges"')
    listing = Listing("node-link JSON", declares_parallel_links=graph.get("multigraph") is True)
    for index, entry in enumerate(as_list(graph.get("nodes", []), '"nodes"')):
        place = f"node {index + 1}"
        node = _lower(entry if isinstance(entry, dict) else {"id": entry}, place)
        # Without ids, links name their ends by position in the list, or by name.
        identity = _identity(node.pop("id", index))
        listing.add_node(ListedNode(identity, attributes_from(node.items()), place))
    ids = {node.id for node in listing.nodes}
    by_name = {n.attributes["name"]: n.id for n in listing.nodes if "name" in n.attributes}
    directed = graph.get("directed")
    if not isinstance(directed, int | None):
        raise InputError('"directed" must be true or false')
    for number, entry in enumerate(as_list(links, '"links"'), 1):
        place = f"link {number}"
        link = _lower(entry, place)
        ends = []
        for key, other in (("source", "from"), ("target", "to")):
            if (end := link.pop(key, link.pop(other, None))) is None:
                raise InputError(f"{place}: has no {key}")
            name = _identity(end)
            ends.append(name if name in ids else by_name.get(name, name))
        is_directed = None if directed is None else bool(directed)
        attributes = attributes_from(link.items())
        listing.add_link(ListedLink(ends[0], ends[1], attributes, place, is_directed))
    if not listing.nodes:
        listing.add_nodes_from_links()
    return listing
