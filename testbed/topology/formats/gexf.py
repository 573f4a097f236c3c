"""GEXF, of any version. networkx reads only some, with a parser that expands entities."""

from xml.etree.ElementTree import Element

from testbed.support import limits
from testbed.support.errors import InputError, quoted
from testbed.topology.formats.graphml import MOST_DEFAULTS
from testbed.topology.listing import ENDS, Attributes, Listing, attributes_from, numbered
from testbed.topology.measures import measure_named


class _Columns:
    """The attributes that a file declares for its nodes, or for its edges."""

    def __init__(self, graph: Element, kind: str) -> None:
        declared = graph.findall(f"attributes[@class='{kind}']/attribute")
        self._titles = {column.get("id"): column.get("title") for column in declared}
        self._defaults = attributes_from(
            (column.get("title", column.get("id")), column.findtext("default"))
            for column in declared
        )
        limits.at_most(len(self._defaults), MOST_DEFAULTS, "keys with a default")

    def of(self, element: Element, place: str) -> Attributes:
        values: dict[str, str | None] = {}
        for item in element.iterfind("attvalues/attvalue"):
            key = item.get("for", item.get("id", ""))
            title, value = self._titles.get(key) or key, item.get("value")
            if values.setdefault(title, value) != value and measure_named(title):
                raise InputError(f"{place}: {quoted(title)} changes with time; export one moment")
        drawn = [(k, point.get(k)) for point in element.iterfind("position") for k in "xy"]
        own = [(k, v) for k, v in element.items() if k not in ("id", *ENDS)]
        return self._defaults | attributes_from([*own, *values.items(), *drawn])


def read(graph: Element) -> Listing:
    listing, groups, columns = Listing("GEXF"), set(), _Columns(graph, "node")
    for place, node in numbered("node", graph.iter("node")):
        added = listing.add_node(node.get("id"), columns.of(node, place), place)
        groups |= {node.get("pid", ""), added.id if node.find("nodes/node") is not None else ""}
    columns = _Columns(graph, "edge")
    for place, edge in numbered("edge", graph.iter("edge")):
        directed = edge.get("type", graph.get("defaultedgetype", "")).lower() == "directed"
        listing.add_link(map(edge.get, ENDS), columns.of(edge, place), place, directed)
    listing.leave_out_groups(groups)
    if graph.get("mode") == "dynamic":
        listing.notes.append("the graph changes with time; every link that it ever has is read")
    return listing
