"""Topology formats, told apart by their content."""

from testbed.topology.formats import dot, foreign, gml, node_link, simulators, sndlib, tables, xml
from testbed.topology.formats.workbook import read as read_workbook
from testbed.topology.listing import Listing

__all__ = ["read_listing", "read_workbook"]

# Each has `recognises(text)` and `read(text)`. What none recognises must account for itself as a
# table. DOT comes before JSON and GML, since some of its lines look like theirs.
_FORMATS = (xml, dot, node_link, sndlib, gml, simulators, foreign)


def read_listing(text: str) -> Listing:
    reader = next((module for module in _FORMATS if module.recognises(text)), tables)
    listing: Listing = reader.read(text)
    return listing
