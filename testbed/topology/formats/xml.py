"""GraphML and SNDlib's XML, with or without their namespaces."""

import io
import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from testbed.support import limits
from testbed.support.documents import TOO_DEEP
from testbed.support.errors import InputError, quoted
from testbed.topology.listing import (
    Attributes,
    ListedLink,
    ListedNode,
    Listing,
    attributes_from,
)

_START = re.compile(r"\s*+<(?:\?xml|!--|!doctype|(?:\w+:)?(?:graphml|network|gexf|html)\b)", re.I)
_DECLARATION = re.compile(r"\A(\s*+)<\?xml[^>]*+>")
_MOST_ELEMENTS = 1_000_000
_MOST_DEFAULTS = 50


def recognises(text: str) -> bool:
    return bool(_START.match(text))


def _parse(text: str) -> Element:
    # The text is already decoded, so the declaration could only mislead the parser.
    source = io.StringIO(_DECLARATION.sub(r"\1", text))
    depth = count = 0
    try:
        for event, element in iterparse(source, events=("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > limits.NESTING:
                raise InputError(TOO_DEEP)
            if event == "start":
                limits.at_most(count := count + 1, _MOST_ELEMENTS, "elements")
                element.tag = element.tag.rpartition("}")[2].lower()
    except ParseError as error:
        raise InputError(f"not valid XML: {error}") from None
    except DefusedXmlException:
        raise InputError("XML entities are refused, as they can expand without bound") from None
    root: Element = element
    return root


def read(text: str) -> Listing:
    root = _parse(text)
    if root.tag == "graphml":
        return _read_graphml(root)
    if root.find("networkstructure") is not None:
        return _read_sndlib(root)
    raise InputError(
        f"XML whose root is {quoted(root.tag)} is neither GraphML nor an SNDlib network"
    )


def _required(value: str | None, what: str, place: str) -> str:
    if not value or not value.strip():
        raise InputError(f"{place}: has no {what}")
    return value.strip()


def _read_graphml(root: Element) -> Listing:
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise InputError(f"holds {len(graphs)} graphs, not one")
    if root.find(".//hyperedge") is not None:
        raise InputError("holds a hyperedge; a link joins exactly two nodes")
    keys = root.findall("key")
    # Every node and link gets its own copy of the defaults.
    limits.at_most(len(root.findall("key/default")), _MOST_DEFAULTS, "keys with a default")
    names = {key.get("id"): key.get("attr.name", key.get("id")) for key in keys}
    defaults = {
        kind: attributes_from(
            (names[key.get("id")], key.findtext("default"))
            for key in keys
            if key.get("for", "all") in (kind, "all")
        )
        for kind in ("node", "edge")
    }

    def attributes(element: Element) -> Attributes:
        data = element.findall("data")
        pairs = [(names.get(item.get("key"), item.get("key")), item.text) for item in data]
        # yEd keeps a node's label and position in elements of its own.
        pairs += [("label", label.text) for label in element.iterfind("data/*/nodelabel")]
        pairs += [(k, box.get(k)) for box in element.iterfind("data/*/geometry") for k in "xy"]
        return defaults[element.tag] | attributes_from(pairs)

    listing = Listing("GraphML")
    for number, node in enumerate(graphs[0].iter("node"), 1):
        place = f"node {number}"
        listing.add_node(
            ListedNode(_required(node.get("id"), "id", place), attributes(node), place)
        )
    by_default = graphs[0].get("edgedefault", "").lower() == "directed"
    for number, edge in enumerate(graphs[0].iter("edge"), 1):
        place = f"edge {number}"
        source, target = (_required(edge.get(end), end, place) for end in ("source", "target"))
        directed = edge.get("directed", str(by_default)).lower() in ("true", "1")
        listing.add_link(ListedLink(source, target, attributes(edge), place, directed))
    return listing


def _read_sndlib(root: Element) -> Listing:
    listing = Listing("SNDlib XML")
    for nodes in root.iterfind("networkstructure/nodes"):
        is_geographic = nodes.get("coordinatesType", "").lower() == "geographical"
        names = ("longitude", "latitude") if is_geographic else ("x", "y")
        for number, node in enumerate(nodes.iterfind("node"), 1):
            place = f"node {number}"
            point = node.findtext("coordinates/x"), node.findtext("coordinates/y")
            attributes = attributes_from(zip(names, point, strict=True))
            listing.add_node(ListedNode(_required(node.get("id"), "id", place), attributes, place))
    for number, link in enumerate(root.iterfind("networkstructure/links/link"), 1):
        place = f"link {number}"
        source, target = (_required(link.findtext(end), end, place) for end in ("source", "target"))
        listing.add_link(ListedLink(source, target, {}, place, directed=False))
    return listing
