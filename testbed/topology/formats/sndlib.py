"""SNDlib's native format and its XML. Only their nodes and links matter here."""

import re
from xml.etree.ElementTree import Element

from testbed.support.errors import InputError, quoted
from testbed.topology.listing import ENDS, Attributes, Listing, attributes_from, numbered

SIGN = re.compile(r"^[ \t]*+(?:\?SNDlib|NODES[ \t]*+\([ \t]*+$)", re.IGNORECASE | re.MULTILINE)
_SECTION = re.compile(r"(\w++)\s*+\(")
_ENTRY = re.compile(r"([^\s()]++)\s*+(?:\(\s*+([^\s()]++)\s++([^\s()]++)\s*+\)(.*))?")


def _capacities(installed: str, modules: list[str]) -> Attributes:
    """What a link has, and the first module that may be added to it. Neither has a unit."""
    has_any = re.search("[1-9]", installed)
    return attributes_from([("capacity", has_any and installed), *(("module", m) for m in modules)])


def read(text: str) -> Listing:
    listing, section = Listing("SNDlib native"), ""
    for number, whole_line in enumerate(text.split("\n"), 1):
        line, place = whole_line.partition("#")[0].strip(), f"line {number}"
        if section not in ("NODES", "LINKS"):
            section = heading[1].upper() if (heading := _SECTION.fullmatch(line)) else ""
        elif line == ")":
            section = ""
        elif line:
            entry = _ENTRY.fullmatch(line)
            if not entry or (section == "LINKS" and not entry[2]):
                form = "NAME ( X Y )" if section == "NODES" else "ID ( SOURCE TARGET ) …"
                raise InputError(f"{place}: expected {form}, not {quoted(line)}")
            if section == "LINKS":
                own, _, modules = entry[4].partition("(")
                about = _capacities("".join(own.split()[:1]), modules.strip(" )").split()[::2])
                listing.add_link(entry.group(2, 3), about, place, one_way=False)
            else:
                point = {"x": entry[2], "y": entry[3]} if entry[2] else {}
                listing.add_node(entry[1], point, place)
    if section in ("NODES", "LINKS"):
        raise InputError(f"the file ends inside its {section} section")
    listing.place_on_globe()
    return listing


def read_xml(root: Element) -> Listing:
    listing = Listing("SNDlib XML")
    for nodes in root.iterfind("networkstructure/nodes"):
        is_geographic = nodes.get("coordinatesType", "").lower() == "geographical"
        names = ("longitude", "latitude") if is_geographic else ("x", "y")
        for place, node in numbered("node", nodes.iterfind("node")):
            point = node.findtext("coordinates/x"), node.findtext("coordinates/y")
            listing.add_node(node.get("id"), attributes_from(zip(names, point, strict=True)), place)
    for place, link in numbered("link", root.iterfind("networkstructure/links/link")):
        modules = [size.text or "" for size in link.iterfind("additionalmodules/*/capacity")]
        about = _capacities(link.findtext("preinstalledmodule/capacity", ""), modules)
        listing.add_link(map(link.findtext, ENDS), about, place, one_way=False)
    return listing
