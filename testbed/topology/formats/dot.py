"""Graphviz DOT. pydot parses it; what its statements mean is worked out here."""

import re
import warnings
from collections.abc import Mapping
from itertools import product
from typing import Any, TypeAlias

from testbed.support import limits
from testbed.support.errors import InputError, quoted
from testbed.topology.listing import (
    Attributes,
    ListedLink,
    ListedNode,
    Listing,
    abridged,
    attributes_from,
)
from testbed.topology.model import canonical

_Defaults: TypeAlias = Mapping[str, Attributes]
"""Those for a "node", and for an "edge"."""

_COMMENT = r"//[^\n]*+|#[^\n]*+|/\*(?:[^*]|\*(?!/))*+(?:\*/)?"
_STRING = r'"(?:[^"\\]|\\.)*+"?'
SIGN = re.compile(
    rf"\A(?:\s|{_COMMENT})*+(?:strict\s++)?(?:di)?graph\b\s*+(?:{_STRING}|[\w.]++)?"
    rf"(?:\s|{_COMMENT})*+\{{(?!['}}])",
    re.IGNORECASE | re.DOTALL,
)
_TOKEN = re.compile(rf"{_COMMENT}|{_STRING}|--|->|[\w.]++|\S", re.DOTALL)
_NODE = re.compile(rf"{_STRING}|<.*>|[^:]*", re.DOTALL)
_LINE_BREAK = re.compile(r"\\[nlr]")
# These are lengths on the page.
_DRAWING = ("len", "minlen", "labeldistance", "pos", "lp", "penwidth", "fontsize", "arrowsize")
_MOST_WORK = 150_000
_MOST_ATTRIBUTES = 100


def _check_tokens(text: str) -> None:
    """pydot takes either kind of link in either kind of graph, and doubles its work at each {."""
    depth = work = 0
    wrong = "->"
    for token in _TOKEN.finditer(text):
        if not depth and token[0].lower() == "digraph":
            wrong = "--"
        depth = max(0, depth + (token[0] == "{") - (token[0] == "}"))
        work += 2 ** max(0, depth - 1)
        if work > _MOST_WORK:
            raise InputError(
                "past the limit on the size and nesting of DOT, which is about 15,000 links; "
                "convert it to GraphML"
            )
        if token[0] == wrong:
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(f"line {line}: a graph's links are written --, and a digraph's ->")


def _parse(text: str) -> Mapping[str, Any]:
    _check_tokens(text)
    with warnings.catch_warnings(action="ignore"):
        # Imported late, as building its grammar would slow the reading of every other format.
        from pydot.dot_parser import GraphParser
        from pyparsing import ParseBaseException

        try:
            # pydot's own entry point prints its errors, and ignores what follows the graph.
            graphs = GraphParser.parser.parse_string(text, parse_all=True)
        except ParseBaseException as error:
            raise InputError(
                f"line {error.lineno}, column {error.column}: not valid DOT: "
                f"{quoted(error.line.strip())}"
            ) from None
        except (AssertionError, AttributeError, KeyError, TypeError, RecursionError):
            raise InputError("this DOT cannot be parsed; convert it to GraphML") from None
    if len(graphs) != 1:
        raise InputError(f"holds {len(graphs)} graphs, not one")
    graph: Mapping[str, Any] = graphs[0].obj_dict
    return graph


def _unquoted(text: str) -> str:
    return text[1:-1].replace('\\"', '"') if text.startswith('"') else text


def _attributes(statement: Mapping[str, Any]) -> Attributes:
    written = statement["attributes"]
    for key, value in written.items():
        # pydot reads `delay=4ms` as 4 and an attribute `ms`.
        if value is None:
            raise InputError(
                f'the attribute {quoted(key)} has no value; put quotes around one such as "4ms"'
            )
    return attributes_from((_unquoted(k), _unquoted(str(v))) for k, v in written.items())


class _Walk:
    """Goes through the statements in order, as defaults hold only for what follows them."""

    def __init__(self, graph: Mapping[str, Any]) -> None:
        self.listing = Listing("DOT", attributes=_attributes(graph))
        self.nodes: dict[str, ListedNode] = {}
        self.invisible: list[str] = []
        self.has_lengths = False
        self._is_directed, self._is_strict = graph["type"] == "digraph", graph["strict"]
        self._links: dict[tuple[str, ...], ListedLink] = {}
        self._subgraphs: dict[str, list[str]] = {}

    def block(self, block: Mapping[str, Any], defaults: _Defaults) -> list[str]:
        """Returns the nodes that it mentions."""
        kinds = ("nodes", "edges", "subgraphs")
        statements = [s for kind in kinds for group in block[kind].values() for s in group]
        mentioned = self._subgraphs.setdefault(block["name"], []) if block["name"] else []
        for statement in sorted(statements, key=lambda statement: statement["sequence"]):
            name = statement.get("name", "").lower()
            if statement["type"] == "edge":
                tails, heads = (self._end(point, defaults) for point in statement["points"])
                attributes = defaults["edge"] | _attributes(statement)
                for tail, head in product(tails, heads):
                    self._link(tail, head, attributes)
                mentioned += tails + heads
            elif statement["type"] != "node":
                mentioned += self.block(statement, defaults)
            elif name == "graph":
                self.listing.attributes |= _attributes(statement)
            elif name in ("node", "edge"):
                merged = defaults[name] | _attributes(statement)
                limits.at_most(len(merged), _MOST_ATTRIBUTES, "keys with a default")
                defaults = {**defaults, name: merged}
            else:
                (node,) = self._end(statement["name"], defaults)
                self.nodes[node].attributes |= _attributes(statement)
                mentioned.append(node)
        mentioned[:] = dict.fromkeys(mentioned)
        return list(mentioned)

    def _end(self, point: Any, defaults: _Defaults) -> list[str]:
        if not isinstance(point, str):
            return self.block(point, defaults)
        # What follows a colon is a port.
        without_port = _NODE.match(point)
        assert without_port
        name = canonical(_unquoted(without_port[0]))
        if name not in self.nodes:
            place = f"node {quoted(name)}"
            self.nodes[name] = self.listing.add_node(name, dict(defaults["node"]), place)
        return [name]

    def _link(self, tail: str, head: str, attributes: Attributes) -> None:
        place = f"link {quoted(tail)} to {quoted(head)}"
        if "invis" in attributes.get("style", ""):
            self.invisible.append(place)
            limits.at_most(len(self.invisible), limits.EDGES, "links")
            return
        self.has_lengths |= "len" in attributes
        attributes = {
            k: _LINE_BREAK.sub(" ", v) for k, v in attributes.items() if k not in _DRAWING
        }
        ends = (tail, head) if self._is_directed else tuple(sorted((tail, head)))
        if self._is_strict and ends in self._links:
            self._links[ends].attributes |= attributes
            return
        link = self._links[ends] = self.listing.add_link((tail, head), attributes, place)
        way = attributes.get("dir", "forward" if self._is_directed else "none").lower()
        at_head = way in ("forward", "both") and attributes.get("arrowhead") != "none"
        link.follow_arrowheads(way in ("back", "both"), at_head)


def read(text: str) -> Listing:
    graph = _parse(text)
    walk = _Walk(graph)
    walk.block(graph, {"node": {}, "edge": {}})
    listing = walk.listing
    for node in listing.nodes:
        _tidy_drawing(node)
    if graph["type"] == "digraph":
        listing.note_two_way_links()
    if walk.has_lengths:
        listing.notes.append("`len` is a length on the page, and gives no delay")
    if walk.invisible:
        listing.notes.append(f"invisible links are left out: {abridged(walk.invisible)}")
    return listing


def _tidy_drawing(node: ListedNode) -> None:
    label = node.attributes.pop("label", "")
    if not label.startswith("<"):
        node.attributes["label"] = _LINE_BREAK.sub(" ", label.replace("\\N", node.id))
    point = node.attributes.get("pos", "").rstrip("!").split(",")
    if len(point) == 2:
        node.attributes = dict(zip("xy", point, strict=True)) | node.attributes
