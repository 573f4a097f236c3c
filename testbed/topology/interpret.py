"""From a listing to a topology: names, positions, directions and delays, and what was assumed."""

import math
import unicodedata
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

import networkx

from testbed.scenario.model import Edge
from testbed.support import limits
from testbed.support.errors import InputError, is_control, listed, located, quoted
from testbed.support.units import counted, format_duration
from testbed.topology import delays
from testbed.topology.delays import Point
from testbed.topology.listing import ListedLink, ListedNode, Listing
from testbed.topology.model import Node, Topology

DEFAULT_TICK_LENGTH = Fraction(1, 1000)

_GEOGRAPHIC_KEYS = (("longitude", "lon", "long", "lng"), ("latitude", "lat"))
_DRAWING_KEYS = (("x",), ("y",))
_LONGEST_LABEL = 90


def interpret(
    name: str, listing: Listing, tick_length: Fraction | None, directed: bool
) -> Topology:
    if not listing.links:
        raise InputError("there are no links in it")
    notes = list(listing.notes)
    nodes = _name_nodes(listing.nodes, notes)
    for link in listing.links:
        for node in (link.source, link.target):
            if node not in nodes:
                raise InputError(f"{link.place}: there is no node with the id {quoted(node)}")
    points, geographic = _locate(listing.nodes, notes)
    links = [link for link in listing.links if link.source != link.target]
    if loops := len(listing.links) - len(links):
        notes.append(f"{counted(loops, 'self-loop')} left out")
    one_way = _one_way_links(listing, links, directed, notes)

    arcs, origins = [], Counter[str]()
    for link, is_one_way in zip(links, one_way, strict=True):
        start, end = (points.get(n) if geographic else None for n in (link.source, link.target))
        with located(link.place):
            delay = delays.link_delay(
                link.attributes, start, end, tick_length or DEFAULT_TICK_LENGTH
            )
        origins[delay.origin] += 1
        tail, head = nodes[link.source].name, nodes[link.target].name
        arcs += [(tail, head, delay.ticks), (head, tail, delay.ticks)][: 1 if is_one_way else 2]
    limits.at_most(len(arcs), limits.EDGES, "edges")
    notes += _delay_notes(origins, links, tick_length)
    if (parts := _count_parts(list(nodes), links)) > 1:
        notes.append(f"the network falls into {parts} parts with no link between them")
    positions = {nodes[identity].name: point for identity, point in points.items()}
    edges = _name_edges(arcs)
    return Topology(
        name,
        listing.format,
        list(nodes.values()),
        len(listing.links),
        edges,
        notes,
        positions,
        geographic,
        listing.defaults,
        origins[delays.FROM_NOTHING],
    )


def _tidy(text: str) -> str:
    visible = "".join(" " if is_control(c) else c for c in text[: 4 * _LONGEST_LABEL])
    return unicodedata.normalize("NFC", " ".join(visible.split()))[:_LONGEST_LABEL].strip()


class _Names:
    """Hands out names, numbering any that is asked for again."""

    def __init__(self) -> None:
        self._uses = Counter[str]()

    def claim(self, wanted: str) -> str:
        name = wanted
        while self._uses[name]:
            self._uses[wanted] += 1
            name = f"{wanted}~{self._uses[wanted]}"
        self._uses[name] += 1
        return name


def _name_nodes(entries: Sequence[ListedNode], notes: list[str]) -> dict[str, Node]:
    labels = [
        _tidy(node.attributes.get("label") or node.attributes.get("name", ""))
        or _tidy(node.id)
        or "?"
        for node in entries
    ]
    uses, names = Counter(labels), _Names()
    nodes: dict[str, Node] = {}
    for node, label in zip(entries, labels, strict=True):
        if node.id in nodes:
            raise InputError(f"{node.place}: another node already has the id {quoted(node.id)}")
        name = label if uses[label] == 1 else f"{label}#{_tidy(node.id)}"
        nodes[node.id] = Node(names.claim(name), node.id, label)
    if shared := [label for label, count in uses.items() if count > 1]:
        notes.append(f"nodes that share a label are named label#id: {listed(shared, 4)}")
    return nodes


def _name_edges(arcs: Sequence[tuple[str, str, int]]) -> list[Edge]:
    names = _Names()
    return [Edge(names.claim(f"{u[:40]}-{v[:40]}"), u, v, delay) for u, v, delay in arcs]


def _points(nodes: Sequence[ListedNode], keys: Sequence[Sequence[str]]) -> dict[str, Point]:
    points = {}
    for node in nodes:
        texts = [
            next((node.attributes[k] for k in axis if k in node.attributes), "") for axis in keys
        ]
        try:
            x, y = (float(text.replace(",", ".").replace("−", "-")) for text in texts)
        except ValueError:
            continue
        if math.isfinite(x + y) and max(abs(x), abs(y)) < 1e12:
            points[node.id] = (x, y)
    return points


def _locate(nodes: Sequence[ListedNode], notes: list[str]) -> tuple[dict[str, Point], bool]:
    points = _points(nodes, _GEOGRAPHIC_KEYS)
    # Longitude is sometimes counted from 0 to 360, for maps that span the Pacific.
    if points and all(abs(lon) <= 360 and abs(lat) <= 90 for lon, lat in points.values()):
        if missing := len(nodes) - len(points):
            notes.append(f"{counted(missing, 'node')} without latitude and longitude")
        return points, True
    points = points or _points(nodes, _DRAWING_KEYS)
    if points:
        notes.append("its coordinates are drawing positions, and give no delays")
    return points, False


def _one_way_links(
    listing: Listing, links: Sequence[ListedLink], directed: bool, notes: list[str]
) -> list[bool]:
    """Which links are one edge: those declared so, and those whose way back is listed too."""
    if directed:
        return [True] * len(links)
    two_way = [link for link in links if not link.directed]
    ways = Counter((link.source, link.target) for link in two_way)
    paired = Counter({(u, v): min(count, ways[v, u]) for (u, v), count in ways.items()})
    # Where a file calls its links undirected, a few reversed ones are parallel links.
    is_declared = any(link.directed is False for link in two_way)
    if listing.declares_parallel_links or (is_declared and (paired != ways or len(ways) <= 2)):
        paired.clear()
    if paired.total():
        notes.append(
            f"{counted(paired.total() // 2, 'link')} listed in both directions, and not doubled"
        )
    if paired != ways:
        notes.append("an undirected link is two edges, one each way")
    one_way = []
    for link in links:
        is_paired = not link.directed and paired[link.source, link.target] > 0
        paired[link.source, link.target] -= is_paired
        one_way.append(bool(link.directed) or is_paired)
    return one_way


def _delay_notes(
    origins: Counter[str], links: Sequence[ListedLink], tick_length: Fraction | None
) -> list[str]:
    notes = [f"delay of {counted(count, 'link')}: {origin}" for origin, count in origins.items()]
    if origins.keys() - {delays.FROM_TICKS, delays.FROM_NOTHING}:
        length = format_duration(float(tick_length or DEFAULT_TICK_LENGTH))
        notes.append(f"times are rounded up to whole ticks of {length}, and to at least one")
    elif tick_length:
        notes.append("--tick-length changes nothing, as no link has a time or a length")
    if origins[delays.FROM_NOTHING] and any("weight" in link.attributes for link in links):
        notes.append("`weight` is not a delay; call it delay (ticks), latency (ms) or dist (km)")
    return notes


def _count_parts(nodes: Sequence[str], links: Sequence[ListedLink]) -> int:
    graph = networkx.Graph((link.source, link.target) for link in links)
    graph.add_nodes_from(nodes)
    return int(networkx.number_connected_components(graph))
