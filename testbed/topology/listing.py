"""What a reader finds in a file, before any meaning is given to it."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

from testbed.support import limits
from testbed.support.documents import TOO_DEEP
from testbed.support.errors import InputError, folded, listed, quoted, suggestion
from testbed.support.units import counted
from testbed.topology.model import canonical

Attributes: TypeAlias = dict[str, str]
Entry = TypeVar("Entry")

MISSING = ("nan", "na", "n/a", "none", "null", "-")
"""How files write that there is no value."""

VALUES = "value"
STATED, NONE = "stated", "none"
"""What an option may give in place of an attribute's name."""
ENDS = ("source", "target")
NO_LINKS = "there are no links in it"

_ANSWERS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_IS_ONE_WAY = {
    **dict.fromkeys(("directed", "oneway", "unidirectional"), True),
    **dict.fromkeys(("undirected", "twoway", "bidirectional", "both"), False),
}
_LONGEST_KEY = 200
_WHOLE = re.compile(r"[+-]?\d+(?:[.,]0*)?")


@dataclass(frozen=True)
class Line:
    number: int

    @property
    def place(self) -> str:
        return f"line {self.number}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")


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

    def follow_arrowheads(self, at_source: bool, at_target: bool) -> None:
        """A drawn link is one-way only if just one of its ends has an arrowhead."""
        self.directed = at_source != at_target
        if at_source and not at_target:
            self.source, self.target = self.target, self.source


@dataclass
class Listing:
    format: str
    nodes: list[ListedNode] = field(default_factory=list)
    links: list[ListedLink] = field(default_factory=list)
    declares_parallel_links: bool = False
    notes: list[str] = field(default_factory=list)
    defaults: dict[str, object] = field(default_factory=dict)
    attributes: Attributes = field(default_factory=dict)
    """Those of the whole network, such as `delay_unit`."""
    unheaded: str = ""
    """The attribute that holds numbers with no heading, which `--delay-from` knows as `value`."""
    doubt_about_delays: str = ""
    """Why the file is refused, unless `--delay-from` settles it."""
    doubt_about_direction: str = ""
    """Why the file is refused, unless `--directed` or `--undirected` settles it."""

    def add_node(self, identity: str | None, attributes: Attributes, place: str) -> ListedNode:
        if identity is None:
            raise InputError(f"{place}: has no id")
        self.nodes.append(ListedNode(identity, attributes, place))
        limits.at_most(len(self.nodes), limits.NODES, "nodes")
        return self.nodes[-1]

    def add_link(
        self, ends: Iterable[str | None], about: Attributes, place: str, one_way: bool | None = None
    ) -> ListedLink:
        source, target = ends
        if source is None or target is None:
            raise InputError(f"{place}: has no {'source' if source is None else 'target'}")
        self.links.append(ListedLink(source, target, about, place, one_way))
        limits.at_most(len(self.links), limits.EDGES, "links")
        return self.links[-1]

    def add_numbered_nodes(self, count: int, place: str) -> None:
        """Those that a count includes, and no line mentions."""
        first = 0 if any(node.id == "0" for node in self.nodes) else 1
        self._add_missing_nodes((str(first + k), place) for k in range(count))

    def add_nodes_from_links(self) -> None:
        """For formats in which a link may bring its own nodes."""
        places = {}
        for link in self.links:
            link.source, link.target = canonical(link.source), canonical(link.target)
            places.update(dict.fromkeys((link.source, link.target), link.place))
        self._add_missing_nodes(places.items())

    def _add_missing_nodes(self, places: Iterable[tuple[str, str]]) -> None:
        known = {node.id for node in self.nodes}
        for name, place in places:
            if name not in known:
                self.add_node(name, {}, place)

    def attribute_names(self) -> list[str]:
        """Those that any link has."""
        return list({name: None for link in self.links for name in link.attributes})

    def only_attribute(self, fits: Callable[[str], bool], what: str) -> str:
        """What an option means by `stated`."""
        names = self.attribute_names()
        found = list(filter(fits, names))
        if len(found) > 1:
            raise InputError(f"{listed(found)} may each be {what}; name one of them")
        if not found:
            others = f"; if one of {listed(names)} is, name it" if names else ""
            raise InputError(f"no link has an attribute that is known as {what}{others}")
        return found[0]

    def unit_of(self, owners: Iterable[str], attributes: Attributes) -> str:
        """The unit that an attribute such as `delay_unit` gives, of a link or of the network."""
        for owner in owners:
            keys = [f"{owner}{gap}unit{s}" for gap in ("_", ".", " ", "") for s in ("", "s")]
            for key in (*keys, f"units.{owner}"):
                if unit := attributes.get(key) or self.attributes.get(key):
                    return unit
        return ""

    def take_values(self, name: str) -> list[str | None]:
        """Each link's value. Numbers with no heading are no delays once they are taken."""
        texts = [link.attributes.get(name, "-") for link in self.links]
        if name == self.unheaded:
            self.doubt_about_delays = ""
            for link in self.links:
                link.attributes.pop(name, None)
        return [None if text.lower() in MISSING else text for text in texts]

    def find_attribute(
        self, written: str, units: Collection[str], keywords: Collection[str]
    ) -> tuple[str, str]:
        """The attribute or keyword, and the unit if any, that an option gives as NAME[:UNIT]."""
        wanted, _, unit = map(folded, written.rpartition(":"))
        if not wanted or unit not in units:
            wanted, unit = folded(written), ""
        if wanted == VALUES and self.unheaded:
            return self.unheaded, unit
        names = self.attribute_names()
        whole = [name for name in names if folded(name) == wanted]
        inner = [name for name in names if folded(name).endswith(f".{wanted}")]
        if whole or len(inner) == 1:
            return (whole or inner)[0], unit
        if wanted in keywords and (wanted == STATED or not unit):
            return wanted, unit
        name, _, unit = wanted.rpartition(":")
        if name in names:
            raise InputError(f"unknown unit {quoted(unit)}; {suggestion(unit, units)}")
        raise InputError(f"no link has {quoted(wanted)}; {suggestion(wanted, [*names, *keywords])}")

    def leave_out_groups(self, groups: set[str]) -> None:
        """A box drawn around nodes is no node itself, unless a link ends at it."""
        linked = groups & {end for link in self.links for end in (link.source, link.target)}
        unlinked = groups - linked
        if places := [node.place for node in self.nodes if node.id in unlinked]:
            self.notes.append(f"groups are not nodes, and are left out: {abridged(places)}")
        if places := [node.place for node in self.nodes if node.id in linked]:
            self.notes.append(f"groups that have links are kept as nodes: {abridged(places)}")
        self.nodes = [node for node in self.nodes if node.id not in unlinked]

    def note_two_way_links(self) -> None:
        """For a drawing that calls itself directed."""
        if count := sum(link.directed is False for link in self.links):
            links = counted(count, "link")
            self.notes.append(f"{links} with no arrowhead, or two, read as two-way")

    def note_lines(self, lines: Iterable[Line], what: str) -> None:
        """Account for lines that hold no link."""
        runs: list[list[int]] = []
        for line in sorted({line.number for line in lines}):
            if runs and runs[-1][-1] == line - 1:
                runs[-1][1:] = [line]
            else:
                runs.append([line])
        spans = abridged(["-".join(map(str, run)) for run in runs], 20)
        if runs:
            self.notes.append(f"line{'' if spans.isdecimal() else 's'} {spans}: {what}")

    def place_on_globe(self) -> bool:
        """Take x and y for longitude and latitude, unless all are whole numbers, as pixels are."""
        placed = [node.attributes for node in self.nodes if {"x", "y"} <= node.attributes.keys()]
        if all(_WHOLE.fullmatch(point[axis]) for point in placed for axis in "xy"):
            return False
        for point in placed:
            point.update(longitude=point["x"], latitude=point["y"])
        return True


def numbered(kind: str, entries: Iterable[Entry]) -> Iterator[tuple[str, Entry]]:
    """Each entry with its place, for formats in which lines mean nothing."""
    return ((f"{kind} {number}", entry) for number, entry in enumerate(entries, 1))


def abridged(places: Sequence[str], most: int = 5) -> str:
    rest = f" and {len(places) - most:,} more" if len(places) > most else ""
    return ", ".join(places[:most]) + rest


def attributes_from(pairs: Iterable[tuple[object, object]], depth: int = 0) -> Attributes:
    """Keys in lower case and values as text. Blank values are left out; the first of a key wins.

    What is nested is named `outer.inner`.
    """
    if depth > limits.NESTING:
        raise InputError(TOO_DEEP)
    attributes: Attributes = {}
    for key, value in pairs:
        name = str(key)[:_LONGEST_KEY].strip().lower()
        if isinstance(value, list | tuple) and name in ("pos", "position") and len(value) == 2:
            attributes = attributes_from(zip("xy", value, strict=True), depth + 1) | attributes
        elif isinstance(value, Mapping):
            for inner, text in attributes_from(value.items(), depth + 1).items():
                attributes.setdefault(f"{name}.{inner}"[-_LONGEST_KEY:], text)
        elif value is not None and (text := str(value).strip()):
            attributes.setdefault(name, text)
    return attributes


def graph_attributes(table: object) -> Attributes:
    """Only plain values, as a network's other attributes may be as large as its traffic matrix."""
    pairs = table.items() if isinstance(table, Mapping) else ()
    plain = [(k, v) for k, v in pairs if isinstance(v, str | int | float) or k == "units"]
    return attributes_from(plain)


def stated_direction(attributes: Attributes) -> bool | None:
    """Whether a link's own attributes call it one-way, as Gephi's `Type` does."""
    said = {_letters(key): text for key, text in attributes.items() if len(key) < 20}
    for key in ("type", "direction", "arrows"):
        if (kind := _letters(said.get(key, ""))) in _IS_ONE_WAY:
            return _IS_ONE_WAY[kind]
    if _letters(said.get("arrows", "")) == "to":
        return True
    for key, is_one_way in _IS_ONE_WAY.items():
        if (answer := _ANSWERS.get(said.get(key, "").lower())) is not None:
            return answer == is_one_way
    return None


def _letters(text: str) -> str:
    return re.sub(r"[ _-]", "", text.lower())
