"""GML. networkx refuses most real files: it wants unique labels, ASCII and declared multigraphs."""

import html
import re
from typing import Any, TypeAlias

from testbed.support import limits
from testbed.support.documents import TOO_DEEP
from testbed.support.errors import InputError, quoted
from testbed.topology.listing import ENDS, ListedLink, Listing, attributes_from
from testbed.topology.measures import measure_named, measure_of

Entry: TypeAlias = tuple[str, Any, int]
"""A key, its text or its list of entries, and its line."""

SIGN = re.compile(r"(?:^|[\"\d][ \t])[ \t]*+graph\s*+\[", re.IGNORECASE | re.MULTILINE)
_TOKEN = re.compile(r'"[^"]*+"?|#[^\n]*+|[\[\]\n]|[^\s\[\]"]++')
_KEY = re.compile(r"[^\W\d]\S*")
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|[A-Za-z]{2,10});")
_FROM_YED = re.compile(r'Creator\s++"y(?:Files|Ed)', re.IGNORECASE)
_DRAWING = re.compile(r"(?:label)?graphics\.|edgeanchor\.")
_MOST_ENTRIES = 2_000_000


def _parse_graph(text: str) -> list[Entry]:
    start = SIGN.search(text)
    assert start
    line, key, count = text.count("\n", 0, start.end()) + 1, "", 0
    stack: list[list[Entry]] = [[]]
    for match in _TOKEN.finditer(text, start.end()):
        token = match[0]
        if token == "\n":
            line += 1
        elif token[0] == "#":
            continue
        elif key:
            if token == "]":
                raise InputError(f"line {line}: {quoted(key)} has no value")
            limits.at_most(count := count + 1, _MOST_ENTRIES, "entries")
            stack[-1].append((key, [] if token == "[" else _text(token, line), line))
            if token == "[":
                stack.append(stack[-1][-1][1])
                if len(stack) > limits.NESTING:
                    raise InputError(f"line {line}: {TOO_DEEP}")
            line, key = line + token.count("\n"), ""
        elif token == "]":
            entries = stack.pop()
            if not stack:
                if re.search(r"\b(?:node|edge)\s*+\[", text[match.end() :], re.IGNORECASE):
                    raise InputError(f"line {line}: the graph ends here, but more of one follows")
                return entries
        elif _KEY.fullmatch(token):
            key = token.lower()
        else:
            raise InputError(f"line {line}: expected a key, not {quoted(token)}")
    raise InputError(f'line {line}: the file ends before every "[" is closed')


def _text(token: str, line: int) -> str:
    if token[0] != '"':
        return token
    if len(token) == 1 or token[-1] != '"':
        raise InputError(f"line {line}: a quotation mark is never closed")
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1])


def _pairs(entries: list[Entry]) -> list[tuple[str, object]]:
    return [
        (key, value if isinstance(value, str) else dict(reversed(_pairs(value))))
        for key, value, _ in entries
    ]


def _attributes(entries: list[Entry]) -> dict[str, str]:
    pairs = _pairs(entries)
    # networkx writes a list as a repeated key.
    position = [value for key, value in pairs if key == "pos" and isinstance(value, str)]
    attributes = attributes_from([("pos", position or None), *pairs])
    for key, value in pairs:
        if (
            isinstance(value, str)
            and measure_named(key)
            and value.strip() not in ("", attributes.get(key))
        ):
            attributes[key] = f"{attributes.get(key, '')[:20]} and {value}"
    for drawn, key in (("graphics.x", "x"), ("graphics.y", "y"), ("labelgraphics.text", "text")):
        if drawn in attributes:
            attributes.setdefault(key, attributes[drawn])
    return attributes


def _follow_arrowheads(link: ListedLink, is_from_yed: bool) -> None:
    """yEd calls every graph directed, and leaves out the arrowheads that a link does not have."""
    arrow = link.attributes.get("graphics.arrow", "").lower()
    heads = [link.attributes.get(f"graphics.{end}arrow", "none") for end in ENDS]
    if arrow in ("none", "first", "last", "both"):
        link.follow_arrowheads(arrow in ("first", "both"), arrow in ("last", "both"))
    elif is_from_yed and any(key.startswith("graphics.") for key in link.attributes):
        link.follow_arrowheads(heads[0] != "none", heads[1] != "none")


def _is_drawing(key: str, text: str) -> bool:
    """A bare length there is one on the page, but no drawing has a time."""
    measure = measure_of(key, text) if key.startswith("graphics.") else None
    is_delay = measure and (measure.unit or not measure.is_length or text[-1].isalpha())
    return bool(_DRAWING.match(key)) and not is_delay


def read(text: str) -> Listing:
    entries = _parse_graph(text)
    graph = _attributes([entry for entry in entries if entry[0] not in ("node", "edge")])
    is_from_yed = bool(_FROM_YED.search(text[:200]))
    directed = graph.get("directed", "0").lower() in ("1", "true")
    listing = Listing("GML", declares_parallel_links=graph.get("multigraph") == "1")
    listing.attributes = graph
    for kind, body, line in entries:
        if kind not in ("node", "edge"):
            continue
        attributes, place = _attributes(body) if isinstance(body, list) else {}, f"line {line}"
        if kind == "node":
            listing.add_node(attributes.pop("id", None), attributes, place)
            continue
        ends = [attributes.pop(end, None) for end in ENDS]
        link = listing.add_link(ends, attributes, place, directed)
        if directed:
            _follow_arrowheads(link, is_from_yed)
        link.attributes = {k: v for k, v in attributes.items() if not _is_drawing(k, v)}
    if directed:
        listing.note_two_way_links()
    # Shadow wants a latency with a unit on every link, and its packet_loss is a share.
    if all(link.attributes.get("latency", "").endswith("s") for link in listing.links):
        graph.setdefault("packet_loss_unit", "share")
    listing.leave_out_groups({n.id for n in listing.nodes if n.attributes.get("isgroup") == "1"})
    return listing
