"""From a listing to a topology: names, positions, directions and delays, and what was assumed."""

import math
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import networkx

from testbed.scenario.model import Edge
from testbed.support import limits
from testbed.support.errors import InputError, is_control, listed, located, quoted
from testbed.support.units import counted
from testbed.topology.delays import DelayReader, DelaySource, Point
from testbed.topology.directions import one_way_links
from testbed.topology.listing import ListedLink, ListedNode, Listing, abridged
from testbed.topology.model import Node, Topology, canonical

_GEOGRAPHIC_KEYS = (("longitude", "lon", "long", "lng"), ("latitude", "lat"))
_DRAWING_KEYS = (("x",), ("y",))
_LONGEST_LABEL = 90


def interpret(
    name: str,
    listing: Listing,
    tick_length: Fraction | None,
    directed: bool,
    undirected: bool = False,
    delay_from: str | None = None,
) -> Topology:
    if not listing.links:
        raise InputError("there are no links in it")
    with located("--delay-from"):
        source = None if delay_from is None else DelaySource.parse(delay_from)
    delays = DelayReader(listing, tick_length, source)
    notes = list(listing.notes)
    nodes = _name_nodes(listing.nodes, notes)
    all_links = _with_known_ends(listing.links, nodes)
    points, geographic = _locate(listing.nodes, notes)
    links = [link for link in all_links if link.source != link.target]
    if loops := [link.place for link in all_links if link.source == link.target]:
        notes.append(f"{counted(len(loops), 'self-loop')} left out: {abridged(loops)}")
    one_way = one_way_links(listing, links, directed, undirected, notes)

    arcs = []
    for link, is_one_way in zip(links, one_way, strict=True):
        start, end = (points.get(n) if geographic else None for n in (link.source, link.target))
        with located(link.place):
            ticks = delays.ticks(link.attributes, start, end)
        tail, head = nodes[link.source].name, nodes[link.target].name
        arcs += [(tail, head, ticks), (head, tail, ticks)][: 1 if is_one_way else 2]
    limits.at_most(len(arcs), limits.EDGES, "edges")
    notes += delays.notes()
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
        delays.guessed,
    )


def _with_known_ends(links: Sequence[ListedLink], nodes: Mapping[str, Node]) -> list[ListedLink]:
    """A link may spell a node's id with another kind of space or accent."""
    spellings = Counter(map(canonical, nodes))
    lookalikes = {canonical(node): node for node in nodes if spellings[canonical(node)] == 1}

    def known(end: str, link: ListedLink) -> str:
        if end not in nodes and canonical(end) not in lookalikes:
            raise InputError(f"{link.place}: there is no node with the id {quoted(end)}")
        return end if end in nodes else lookalikes[canonical(end)]

    return [
        replace(link, source=known(link.source, link), target=known(link.target, link))
        for link in links
    ]


def _tidy(text: str) -> str:
    visible = "".join(" " if is_control(c) else c for c in text[: 4 * _LONGEST_LABEL])
    return canonical(visible)[:_LONGEST_LABEL].strip()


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
    by_case = _alike(uses, str.casefold)
    if by_case:
        notes.append(f"names that differ only in case are different nodes: {listed(by_case, 6)}")
    noted = set(by_case)
    if others := [label for label in _alike(uses, _bare_letters) if label not in noted]:
        notes.append(f"names that look alike are different nodes: {listed(others, 6)}")
    return nodes


def _alike(labels: Collection[str], key: Callable[[str], str]) -> list[str]:
    uses = Counter(map(key, labels))
    return sorted((label for label in labels if uses[key(label)] > 1), key=key)


def _bare_letters(label: str) -> str:
    """Without case, accents, width or a final stop."""
    letters = unicodedata.normalize("NFKD", label.casefold().rstrip(".,"))
    return "".join(c for c in letters if not unicodedata.combining(c))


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


def _count_parts(nodes: Sequence[str], links: Sequence[ListedLink]) -> int:
    graph = networkx.Graph((link.source, link.target) for link in links)
    graph.add_nodes_from(nodes)
    return int(networkx.number_connected_components(graph))
