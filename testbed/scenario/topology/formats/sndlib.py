"""SNDlib's native format. Only its NODES and LINKS sections matter here."""

import re

from testbed.scenario.topology.listing import ListedLink, ListedNode, Listing
from testbed.support.errors import InputError, quoted

_START = re.compile(r"^[ \t]*+(?:\?SNDlib|NODES[ \t]*+\([ \t]*+$)", re.IGNORECASE | re.MULTILINE)
_SECTION = re.compile(r"(\w++)\s*+\(")
_ENTRY = re.compile(r"([^\s()]++)\s*+(?:\(\s*+([^\s()]++)\s++([^\s()]++)\s*+\).*)?")
_WHOLE = re.compile(r"[+-]?\d+(?:[.,]0*)?")


def recognises(text: str) -> bool:
    return bool(_START.search(text))


def read(text: str) -> Listing:
    listing, section = Listing("SNDlib native"), ""
    points: list[tuple[ListedNode, str, str]] = []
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
                listing.add_link(ListedLink(entry[2], entry[3], {}, place))
            else:
                listing.add_node(ListedNode(entry[1], {}, place))
                points += [(listing.nodes[-1], entry[2], entry[3])] if entry[2] else []
    if section in ("NODES", "LINKS"):
        raise InputError(f"the file ends inside its {section} section")
    # This format does not say what its coordinates are. Pixels are whole numbers; cities are not.
    are_pixels = all(_WHOLE.fullmatch(x) and _WHOLE.fullmatch(y) for _, x, y in points)
    for node, x, y in points:
        node.attributes = {"x": x, "y": y} if are_pixels else {"longitude": x, "latitude": y}
    return listing
