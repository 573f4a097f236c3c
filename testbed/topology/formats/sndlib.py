"""SNDlib's native format. Only its NODES and LINKS sections matter here."""

import re

from testbed.support.errors import InputError, quoted
from testbed.topology.listing import ListedLink, ListedNode, Listing

_START = re.compile(r"^[ \t]*+(?:\?SNDlib|NODES[ \t]*+\([ \t]*+$)", re.IGNORECASE | re.MULTILINE)
_SECTION = re.compile(r"(\w++)\s*+\(")
_ENTRY = re.compile(r"([^\s()]++)\s*+(?:\(\s*+([^\s()]++)\s++([^\s()]++)\s*+\).*)?")


def recognises(text: str) -> bool:
    return bool(_START.search(text))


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
                listing.add_link(ListedLink(entry[2], entry[3], {}, place, directed=False))
            else:
                point = {"x": entry[2], "y": entry[3]} if entry[2] else {}
                listing.add_node(ListedNode(entry[1], point, place))
    if section in ("NODES", "LINKS"):
        raise InputError(f"the file ends inside its {section} section")
    listing.place_on_globe()
    return listing
