"""Topology formats, told apart by their content."""

from testbed.topology.formats import edge_list, gml, node_link, sndlib, xml
from testbed.topology.listing import Listing

# Each has `recognises(text)` and `read(text)`. Anything that none recognises is a list of links.
_FORMATS = (xml, node_link, sndlib, gml)


def read_listing(text: str) -> Listing:
    reader = next((module for module in _FORMATS if module.recognises(text)), edge_list)
    listing: Listing = reader.read(text)
    return listing
