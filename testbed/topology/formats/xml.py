"""XML, with or without namespaces. FNSS's is read here, and the rest handed on."""

import io
import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from testbed.support import limits
from testbed.support.documents import TOO_DEEP
from testbed.support.errors import InputError, quoted
from testbed.topology.formats import gexf, graphml, sndlib
from testbed.topology.listing import Attributes, Listing, attributes_from, numbered

SIGN = re.compile(
    r"\A\s*+<(?:\?xml|!--|!doctype|(?:\w+:)?(?:graphml|network|gexf|html|topology|graph)\b"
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
                element.attrib = {key: text.strip() for key, text in element.items()}
    except ParseError as error:
        raise InputError(f"not valid XML: {error}") from None
    except DefusedXmlException:
        raise InputError("XML entities are refused, as they can expand without bound") from None
    root: Element = element
    return root


def read(text: str) -> Listing:
    root = _parse(text)
    if root.tag in ("graphml", "gexf"):
        graphs = root.findall("graph")
        if len(graphs) != 1:
            raise InputError(f"holds {len(graphs)} graphs, not one")
        return graphml.read(root, graphs[0]) if root.tag == "graphml" else gexf.read(graphs[0])
    if root.find("networkstructure") is not None:
        return sndlib.read_xml(root)
    if root.tag == "topology" and root.find("link/from") is not None:
        return _read_fnss(root)
    kind = _FOREIGN_ROOTS.get(root.tag, f"XML whose root is {quoted(root.tag)}")
    raise InputError(f"{kind} is not read; convert it to GraphML, GEXF or a list of links")


def _read_fnss(root: Element) -> Listing:
    def properties(element: Element) -> Attributes:
        return attributes_from((p.get("name"), p.text) for p in element.iterfind("property"))

    listing = Listing("FNSS", attributes=properties(root))
    for place, node in numbered("FNSS node", root.iterfind("node")):
        listing.add_node(node.get("id"), properties(node), place)
    directed = root.get("linkdefault") == "directed"
    for place, link in numbered("FNSS link", root.iterfind("link")):
        listing.add_link(map(link.findtext, ("from", "to")), properties(link), place, directed)
    return listing
