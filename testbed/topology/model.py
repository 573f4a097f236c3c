"""A topology, and finding its nodes by what a user calls them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from testbed.scenario.model import Edge
from testbed.support.errors import InputError, folded, listed, quoted, suggestion

# A soft hyphen, spaces of no width, marks of writing direction, and a terminal's colours.
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]|\x1b\\[[0-9;]*+m")
_HYPHEN = re.compile("[\u2010\u2011]")


def canonical(name: str) -> str:
    """One spelling for names that look the same, whatever their spaces and accents are made of."""
    visible = _HYPHEN.sub("-", _INVISIBLE.sub("", name))
    return unicodedata.normalize("NFC", " ".join(visible.split()))


@dataclass(frozen=True)
class Node:
    name: str
    """Its label; its id if it has none; `label#id` if the label is not its alone."""
    id: str
    label: str


@dataclass(frozen=True)
class Topology:
    name: str
    format: str
    nodes: Sequence[Node]
    link_count: int
    edges: Sequence[Edge]
    notes: Sequence[str] = ()
    """What was assumed in reading it."""
    positions: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    geographic: bool = False
    defaults: Mapping[str, object] = field(default_factory=dict)
    """Any source, sinks, rate, ring or digits that come with it."""
    guessed_delays: int = 0
    """How many links were given one tick because nothing says how long they are."""

    @cached_property
    def _indexes(self) -> list[dict[str, list[str]]]:
        """From the strictest way of naming a node to the loosest."""
        indexes: list[dict[str, list[str]]] = [{}, {}, {}, {}]
        for node in self.nodes:
            keys = ({node.name}, {node.label}, {node.id, f"#{node.id}"})
            loose = {folded(canonical(key)) for key in (node.name, node.label, node.id)}
            for index, group in zip(indexes, (*keys, loose), strict=True):
                for key in group:
                    index.setdefault(key, []).append(node.name)
        return indexes

    def _matches(self, written: str) -> list[str]:
        keys = (written, written.strip(), written.strip(), folded(canonical(written)))
        found = (index.get(key) for index, key in zip(self._indexes, keys, strict=True) if key)
        return next(filter(None, found), [])

    def find(self, written: str) -> str:
        matches = self._matches(written)
        if len(matches) > 1:
            raise InputError(f"{quoted(written)} is ambiguous; choose from {listed(matches, 20)}")
        if not matches:
            hint = suggestion(written, [node.name for node in self.nodes])
            raise InputError(f"there is no node {quoted(written)}; {hint}")
        return matches[0]

    def find_all(self, written: str) -> list[str]:
        """The nodes in a list with commas between, though a name may hold commas itself."""
        parts, names = written.strip(", ").split(","), []
        while parts:
            joined = (
                n for n in range(min(len(parts), 8), 1, -1) if self._matches(",".join(parts[:n]))
            )
            length = next(joined, 1)
            names.append(self.find(",".join(parts[:length])))
            parts = parts[length:]
        return names

    def direction_hint(self, source: str, sink: str | None = None) -> str:
        """The end of a message, if only one-way links keep `sink`, or any node, out of reach."""
        forward = [(edge.tail, edge.head) for edge in self.edges]
        backward = [(head, tail) for tail, head in forward]
        gained = _reached(source, forward + backward) - _reached(source, forward)
        if self.format == "scenario" or not (gained if sink is None else sink in gained):
            return ""
        return "; links are one-way here, and --undirected would give a path"


def _reached(source: str, arcs: Iterable[tuple[str, str]]) -> set[str]:
    heads = defaultdict(list)
    for tail, head in arcs:
        heads[tail].append(head)
    reached, frontier = {source}, {source}
    while frontier:
        frontier = {head for tail in frontier for head in heads[tail]} - reached
        reached |= frontier
    return reached
