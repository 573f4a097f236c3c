"""GraphML, with what yEd adds to it."""

from xml.etree.ElementTree import Element

from testbed.support import limits
from testbed.support.errors import InputError
from testbed.topology.listing import (
    Attributes,
    ListedLink,
    ListedNode,
    Listing,
    attributes_from,
    required,
)

MOST_DEFAULTS = 50
_ENDS = ("source", "target")


def read(root: Element) -> Listing:
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise InputError(f"holds {len(graphs)} graphs, not one")
    if root.find(".//hyperedge") is not None:
        raise InputError("holds a hyperedge; a link joins exactly two nodes")
    keys = root.findall("key")
    # Every node and link gets its own copy of the defaults.
    limits.at_most(len(root.findall("key/default")), MOST_DEFAULTS, "keys with a default")
    names = {key.get("id"): key.get("attr.name", key.get("id")) for key in keys}
    defaults = {
        kind: attributes_from(
            (names[key.get("id")], key.findtext("default"))
            for key in keys
            if key.get("for", "all") in (kind, "all")
        )
        for kind in ("graph", "node", "edge")
    }

    def attributes(element: Element) -> Attributes:
        data = element.findall("data")
        pairs = [(names.get(item.get("key"), item.get("key")), item.text) for item in data]
        # yEd keeps a node's label and position in elements of its own.
        pairs += [("label", label.text) for label in element.iterfind(f"data/*/{element.tag}label")]
        pairs += [(k, box.get(k)) for box in element.iterfind("data/*/geometry") for k in "xy"]
        return defaults[element.tag] | attributes_from(pairs)

    listing = Listing("GraphML", attributes=attributes(graphs[0]))
    for number, node in enumerate(graphs[0].iter("node"), 1):
        place = f"node {number}"
        listing.add_node(ListedNode(required(node.get("id"), "id", place), attributes(node), place))
    by_default = graphs[0].get("edgedefault", "").lower() == "directed"
    for number, edge in enumerate(graphs[0].iter("edge"), 1):
        place = f"edge {number}"
        source, target = (required(edge.get(end), end, place) for end in _ENDS)
        directed = edge.get("directed", str(by_default)).lower() in ("true", "1")
        link = ListedLink(source, target, attributes(edge), place, directed)
        if directed and (arrows := edge.find("data/*/arrows")) is not None:
            link.follow_arrowheads(*(arrows.get(end, "none") != "none" for end in _ENDS))
        listing.add_link(link)
    if by_default and graphs[0].find(".//edge/data/*/arrows") is not None:
        listing.note_two_way_links()
    listing.leave_out_groups(
        {
            node.get("id", "").strip()
            for node in graphs[0].iter("node")
            if node.get("yfiles.foldertype") or node.find("graph/node") is not None
        }
    )
    return listing
