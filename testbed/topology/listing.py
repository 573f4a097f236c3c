"""What a reader finds in a file, before any meaning is given to it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeAlias

from testbed.support import limits

Attributes: TypeAlias = dict[str, str]

_WHOLE = re.compile(r"[+-]?\d+(?:[.,]0*)?")


@dataclass
class ListedNode:
    id: str
    attributes: Attributes
    place: str
    """Where in the file, for messages."""


@dataclass
class ListedLink:
    source: str
    target: str
    attributes: Attributes
    place: str
    directed: bool | None = None
    """None if the file does not say."""


@dataclass
class Listing:
    format: str
    nodes: list[ListedNode] = field(default_factory=list)
    links: list[ListedLink] = field(default_factory=list)
    declares_parallel_links: bool = False
    notes: list[str] = field(default_factory=list)
    defaults: dict[str, object] = field(default_factory=dict)

    def add_node(self, node: ListedNode) -> None:
        self.nodes.append(node)
        limits.at_most(len(self.nodes), limits.NODES, "nodes")

    def add_link(self, link: ListedLink) -> None:
        self.links.append(link)
        limits.at_most(len(self.links), limits.EDGES, "links")

    def add_nodes_from_links(self) -> None:
        """For formats that have no list of nodes."""
        places = {end: link.place for link in self.links for end in (link.source, link.target)}
        for name, place in places.items():
            self.add_node(ListedNode(name, {}, place))

    def place_on_globe(self) -> bool:
        """Take x and y for longitude and latitude, unless all are whole numbers, as pixels are."""
        placed = [node.attributes for node in self.nodes if {"x", "y"} <= node.attributes.keys()]
        if all(_WHOLE.fullmatch(point[axis]) for point in placed for axis in "xy"):
            return False
        for point in placed:
            point.update(longitude=point["x"], latitude=point["y"])
        return True


def attributes_from(pairs: Iterable[tuple[object, object]]) -> Attributes:
    """Keys in lower case and values as text. Blank values are left out; the first of a key wins."""
    attributes: Attributes = {}
    for key, value in pairs:
        name = str(key).strip().lower()
        if isinstance(value, list | tuple) and name in ("pos", "position") and len(value) == 2:
            attributes = attributes_from(zip("xy", value, strict=True)) | attributes
        elif value is not None and (text := str(value).strip()):
            attributes.setdefault(name, text)
    return attributes
