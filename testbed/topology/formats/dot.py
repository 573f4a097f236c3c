"""Graphviz DOT. pydot parses it; what its statements mean is worked out here."""

import re
import warnings
from collections import ChainMap
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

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


def _without_semicolons_in_lists(text: str) -> str:
    """They may separate attributes, which pydot does not know."""
    characters, is_in_list = list(text), False
    for token in _TOKEN.finditer(text):
        if token[0] in ("[", "]"):
            is_in_list = token[0] == "["
        elif token[0] == ";" and is_in_list:
            characters[token.start()] = " "
    return "".join(characters)


def _parse(text: str) -> Mapping[str, Any]:
    _check_tokens(text)
    text = _without_semicolons_in_lists(text)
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
    """Blank values are kept, as they cancel a default."""
    written = statement["attributes"]
    for key, value in written.items():
        # pydot reads `delay=4ms` as 4 and an attribute `ms`.
        if value is None:
            raise InputError(
                f'the attribute {quoted(key)} has no value; put quotes around one such as "4ms"'
            )
    return {_unquoted(k).lower(): _unquoted(str(v)) for k, v in written.items()}


@dataclass
class _Scope:
    """A graph or a subgraph. One with a name may be opened again, and is then as it was left."""

    defaults: dict[str, ChainMap[str, str]]
    """For a "node" and for an "edge": its own, and behind them those that its parent has now."""
    nodes: dict[str, None] = field(default_factory=dict)
    subgraphs: dict[str, "_Scope"] = field(default_factory=dict)

    def open(self, name: str) -> "_Scope":
        fresh = _Scope({kind: chain.new_child() for kind, chain in self.defaults.items()})
        return self.subgraphs.setdefault(_unquoted(name), fresh) if name else fresh


class _Walk:
    """Goes through the statements in order, as a node or link takes defaults when it is made."""

    def __init__(self, graph: Mapping[str, Any]) -> None:
        self.listing = Listing("DOT", attributes=attributes_from(_attributes(graph).items()))
        self._is_directed, self._is_strict = graph["type"] == "digraph", graph["strict"]
        self._nodes: dict[str, ListedNode] = {}
        self._links: dict[tuple[str, ...], ListedLink] = {}
        self._walked: dict[int, _Scope] = {}
        self._block(graph, _Scope({"node": ChainMap(), "edge": ChainMap()}))

    def _block(self, block: Mapping[str, Any], scope: _Scope) -> None:
        kinds = ("nodes", "edges", "subgraphs")
        statements = [s for kind in kinds for group in block[kind].values() for s in group]
        for statement in sorted(statements, key=lambda statement: statement["sequence"]):
            name = statement.get("name", "").lower()
            if statement["type"] == "edge":
                tails, heads = (self._nodes_at(point, scope) for point in statement["points"])
                for ends in product(tails, heads):
                    self._link(ends, _attributes(statement), scope)
            elif statement["type"] != "node":
                self._nodes_at(statement, scope)
            elif name == "graph":
                self.listing.attributes |= attributes_from(_attributes(statement).items())
            elif name in scope.defaults:
                scope.defaults[name].update(_attributes(statement))
                limits.at_most(len(scope.defaults[name]), _MOST_ATTRIBUTES, "keys with a default")
            else:
                (node,) = self._nodes_at(statement["name"], scope)
                self._nodes[node].attributes |= _attributes(statement)

    def _nodes_at(self, point: Any, scope: _Scope) -> Collection[str]:
        """A node, or those of a subgraph."""
        if not isinstance(point, str):
            # pydot gives a subgraph in the middle of a chain to the links on both its sides.
            if id(point) not in self._walked:
                self._walked[id(point)] = scope.open(point["name"])
                self._block(point, self._walked[id(point)])
            scope.nodes |= self._walked[id(point)].nodes
            return self._walked[id(point)].nodes
        # What follows a colon is a port.
        without_port = _NODE.match(point)
        assert without_port
        name = canonical(_unquoted(without_port[0]))
        if name not in self._nodes:
            place = f"node {quoted(name)}"
            self._nodes[name] = self.listing.add_node(name, dict(scope.defaults["node"]), place)
        scope.nodes[name] = None
        return [name]

    def _link(self, ends: tuple[str, str], own: Attributes, scope: _Scope) -> None:
        """A link is one that came before if the graph is strict, or if it has the same key."""
        key = "" if self._is_strict else own.get("key")
        identity = (key or "", *(ends if self._is_directed else sorted(ends)))
        if key is not None and identity in self._links:
            self._links[identity].attributes |= own
        else:
            place = f"link {quoted(ends[0])} to {quoted(ends[1])}"
            attributes = {**scope.defaults["edge"], **own}
            self._links[identity] = self.listing.add_link(ends, attributes, place)


def read(text: str) -> Listing:
    graph = _parse(text)
    listing, is_directed = _Walk(graph).listing, graph["type"] == "digraph"
    invisible = [link.place for link in listing.links if _is_invisible(link)]
    listing.links = [link for link in listing.links if not _is_invisible(link)]
    has_lengths = any("len" in link.attributes for link in listing.links)
    for node in listing.nodes:
        _tidy_node(node)
    for link in listing.links:
        _tidy_link(link, is_directed)
    if is_directed:
        listing.note_two_way_links()
    if has_lengths:
        listing.notes.append("`len` is a length on the page, and gives no delay")
    if invisible:
        listing.notes.append(f"invisible links are left out: {abridged(invisible)}")
    return listing


def _is_invisible(link: ListedLink) -> bool:
    return "invis" in link.attributes.get("style", "")


def _tidy_link(link: ListedLink, is_directed: bool) -> None:
    link.attributes = attributes_from(
        (k, _LINE_BREAK.sub(" ", v)) for k, v in link.attributes.items() if k not in _DRAWING
    )
    way = link.attributes.get("dir", "forward" if is_directed else "none").lower()
    at_head = way in ("forward", "both") and link.attributes.get("arrowhead") != "none"
    link.follow_arrowheads(way in ("back", "both"), at_head)


def _tidy_node(node: ListedNode) -> None:
    node.attributes = attributes_from(node.attributes.items())
    label = node.attributes.pop("label", "")
    if not label.startswith("<"):
        node.attributes["label"] = _LINE_BREAK.sub(" ", label.replace("\\N", node.id))
    point = node.attributes.get("pos", "").rstrip("!").split(",")
    if len(point) == 2:
        node.attributes = dict(zip("xy", point, strict=True)) | node.attributes
