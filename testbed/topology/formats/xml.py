"""XML, with or without namespaces. SNDlib's and FNSS's are read here, and the rest handed on."""

import io
import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from testbed.support import limits
from testbed.support.documents import TOO_DEEP
from testbed.support.errors import InputError, quoted
from testbed.topology.formats import gexf, graphml
from testbed.topology.listing import (
    Attributes,
    ListedLink,
    ListedNode,
    Listing,
    attributes_from,
    required,
)

_START = re.compile(
    r"\s*+<(?:\?xml|!--|!doctype|(?:\w+:)?(?:graphml|network|gexf|html|topology|graph)\b"
    r"|[\w:]++\s++[\w:]++=)",
    re.IGNORECASE,
)
_DECLARATION = re.compile(r"\A(\s*+)<\?xml[^>]*+>")
_FOREIGN_ROOTS = {
    "platform": "a SimGrid platform",
    "mxfile": "a draw.io drawing",
    "osm": "an OpenStreetMap extract",
    "graph": "XGMML",
    "html": "a web page",
}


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
                limits.at_most(count := count + 1, limits.XML_ELEMENTS, "elements")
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
        return graphml.read(root)
    if root.tag == "gexf":
        return gexf.read(root)
    if root.find("networkstructure") is not None:
        return _read_sndlib(root)
    if root.tag == "topology" and root.find("link/from") is not None:
        return _read_fnss(root)
    kind = _FOREIGN_ROOTS.get(root.tag, f"XML whose root is {quoted(root.tag)}")
    raise InputError(f"{kind} is not read; convert it to GraphML, GEXF or a list of links")


def _read_fnss(root: Element) -> Listing:
    def properties(element: Element) -> Attributes:
        return attributes_from((p.get("name"), p.text) for p in element.iterfind("property"))

    listing = Listing("FNSS", attributes=properties(root))
    for number, node in enumerate(root.iterfind("node"), 1):
        place = f"FNSS node {number}"
        listing.add_node(ListedNode(required(node.get("id"), "id", place), properties(node), place))
    directed = root.get("linkdefault") == "directed"
    for number, link in enumerate(root.iterfind("link"), 1):
        place = f"FNSS link {number}"
        source, target = (required(link.findtext(end), end, place) for end in ("from", "to"))
        listing.add_link(ListedLink(source, target, properties(link), place, directed))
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
            listing.add_node(ListedNode(required(node.get("id"), "id", place), attributes, place))
    for number, link in enumerate(root.iterfind("networkstructure/links/link"), 1):
        place = f"link {number}"
        source, target = (required(link.findtext(end), end, place) for end in ("source", "target"))
        listing.add_link(ListedLink(source, target, {}, place, directed=False))
    return listing
