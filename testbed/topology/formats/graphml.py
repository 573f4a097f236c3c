"""GraphML, with what yEd adds to it."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from testbed.support import limits
from testbed.support.errors import InputError
from testbed.topology.listing import ENDS, Attributes, Listing, attributes_from, numbered
from testbed.topology.measures import measure_named, units_in

MOST_DEFAULTS = 50


class _Keys:
    """What a file's `key` elements say of the data that refer to them."""

    def __init__(self, root: Element) -> None:
        keys = root.findall("key")
        # Every node and link gets its own copy of the defaults.
        limits.at_most(len(root.findall("key/default")), MOST_DEFAULTS, "keys with a default")
        self._names = {key.get("id"): key.get("attr.name", key.get("id")) for key in keys}
        self._defaults = {
            kind: attributes_from(
                (self._names[key.get("id")], key.findtext("default"))
                for key in keys
                if key.get("for", "all") in (kind, "all")
            )
            for kind in ("graph", "node", "edge")
        }
        self.units = attributes_from(
            (f"{self._names[key.get('id')]}_unit", " or ".join(units_in(key.findtext("desc", ""))))
            for key in keys
        )

    def attributes(self, element: Element) -> Attributes:
        pairs: list[tuple[object, object]] = []
        for item in element.iterfind("data"):
            name = self._names.get(item.get("key"), item.get("key"))
            pairs += [(name, item.text), *((f"{name}.{part.tag}", part.text) for part in item)]
        # yEd keeps labels and positions in elements of its own.
        labels = [label.text or "" for label in element.iterfind(f"data/*/{element.tag}label")]
        labels += [label.text or "" for label in element.iterfind("data/list/label/label.text")]
        pairs += [("label", x) for x in ([" ".join(labels)] if element.tag == "edge" else labels)]
        pairs += [(k, box.get(k)) for box in element.iterfind("data/*/geometry") for k in "xy"]
        pairs += [(key, text) for key, text in element.items() if measure_named(key)]
        return self._defaults[element.tag] | attributes_from(pairs)


def _edges(element: Element, by_default: bool) -> Iterator[tuple[Element, bool]]:
    """Each edge, and whether the graph that holds it is directed."""
    if declared := element.get("edgedefault"):
        by_default = declared.lower() == "directed"
    for child in element:
        if child.tag == "edge":
            yield child, by_default
        yield from _edges(child, by_default)


def _arrowheads(edge: Element) -> list[bool] | None:
    """At the source and at the target, if yEd or yEd Live drew the edge."""
    if (arrows := edge.find("data/*/arrows")) is not None:
        return [arrows.get(end, "none") != "none" for end in ENDS]
    style = next((part for part in edge.iterfind("data/*") if part.tag.endswith("edgestyle")), None)
    if style is None:
        return None
    heads = []
    for end in ENDS:
        drawn = style.find(f"{style.tag}.{end}arrow/*")
        kind = style.get(f"{end}Arrow", "none") if drawn is None else drawn.get("type", "")
        heads.append("none" not in kind.lower())
    return heads


def read(root: Element, graph: Element) -> Listing:
    if root.find(".//hyperedge") is not None:
        raise InputError("holds a hyperedge; a link joins exactly two nodes")
    keys, groups = _Keys(root), set()
    listing = Listing("GraphML", attributes=keys.units | keys.attributes(graph))
    for place, node in numbered("node", graph.iter("node")):
        added = listing.add_node(node.get("id"), keys.attributes(node), place)
        if node.get("yfiles.foldertype") or node.find("graph/node") is not None:
            groups.add(added.id)
    has_drawn_links = False
    for place, (edge, by_default) in numbered("edge", _edges(graph, False)):
        directed = edge.get("directed", str(by_default)).lower() in ("true", "1")
        link = listing.add_link(map(edge.get, ENDS), keys.attributes(edge), place, directed)
        if directed and (heads := _arrowheads(edge)):
            link.follow_arrowheads(*heads)
            has_drawn_links = True
    if has_drawn_links:
        listing.note_two_way_links()
    # Only Shadow, before its version 2, gives nodes this attribute.
    if any("bandwidthup" in node.attributes for node in listing.nodes):
        listing.attributes.setdefault("packetloss_unit", "share")
    listing.leave_out_groups(groups)
    return listing
