"""The line-by-line formats of network simulators, generators and surveys."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from testbed.support.errors import InputError, located, quoted
from testbed.topology.listing import Line, Listing, attributes_from

# Mininet hands a bare delay to tc, which reads microseconds.
MININET_UNITS = {"delay_unit": "us", "loss_unit": "%", "bw_unit": "Mbps"}
# ns-3 reads a bare time as seconds, and a bare rate as bits in a second.
_NS3_UNITS = {"delay_unit": "s", "bandwidth_unit": "bps"}

_HEAD = 20_000
_COMMENT_MARKS = ("#", "%", ";")


@dataclass(frozen=True)
class _Line(Line):
    text: str

    def words(self, form: str = "") -> list[str]:
        """At least as many as `form` names."""
        words = self.text.split()
        if len(words) < len(form.split()):
            raise self.unlike(form)
        return words

    def unlike(self, form: str) -> InputError:
        return self.error(f"expected {form}, not {quoted(self.text)}")

    def check_count(self, stated: str, found: int, what: str) -> None:
        if stated.lstrip("0") != str(found).lstrip("0"):
            raise self.error(f"counts {quoted(stated)} {what}, but there are {found:,}")


def _sections(
    lines: Sequence[_Line], heading: str, listing: Listing
) -> Iterator[tuple[str, _Line, list[_Line]]]:
    """Each section's name in lower case, its heading, and its lines."""
    pattern = re.compile(heading, re.IGNORECASE)
    starts = [(k, found) for k, line in enumerate(lines) if (found := pattern.match(line.text))]
    bounds = [k for k, _ in starts] + [len(lines)]
    listing.note_lines(lines[: bounds[0]], "taken for a title")
    listing.note_lines((lines[k] for k, _ in starts), "taken for headings")
    for (k, found), end in zip(starts, bounds[1:], strict=True):
        yield found[1].lower(), lines[k], list(lines[k + 1 : end])


def _read_brite(lines: Sequence[_Line], listing: Listing) -> None:
    for name, heading, body in _sections(lines, r"(nodes|edges):", listing):
        for stated in re.findall(r"\d+", heading.text)[:1]:
            heading.check_count(stated, len(body), name)
        for line in body:
            if name == "nodes":
                node, x, y, *_ = line.words("ID X Y")
                listing.add_node(node, {"x": x, "y": y}, line.place)
            else:
                _, u, v, length, delay, *rest = line.words("ID FROM TO LENGTH DELAY")
                # Between autonomous systems, BRITE writes -1 for a delay that it does not know.
                known = {"length": length} if delay.startswith("-1") else {"delay_ms": delay}
                known.update(zip(["bandwidth"], rest, strict=False))
                listing.add_link((u, v), known, line.place, rest[-1:] == ["D"])


def _read_ndnsim(lines: Sequence[_Line], listing: Listing) -> None:
    listing.attributes |= _NS3_UNITS
    for name, _, body in _sections(lines, r"(router|link)$", listing):
        for line in body:
            if name == "router":
                node, *rest = line.words()
                listing.add_node(node, dict(zip("yx", rest[1:], strict=False)), line.place)
            else:
                u, v, *rest = line.words("FROM TO")
                if rest[1:] and not rest[1].isdecimal():
                    raise line.unlike("FROM TO RATE METRIC DELAY")
                attributes = dict(zip(("bandwidth", "delay"), rest[::2], strict=False))
                if rest[4:] and rest[4][0] != "#" and rest[3][0] != "#":
                    attributes["loss"] = _packet_loss(rest[4])
                listing.add_link((u, v), attributes, line.place)


def _packet_loss(model: str) -> str:
    """ns-3 counts errors by the byte unless told, which is no share of packets; that is left."""
    kind, *settings = model.split(",")
    values = dict(setting.partition("=")[::2] for setting in settings)
    rate, unit = values.pop("ErrorRate", "0"), values.pop("ErrorUnit", "")
    counts_packets = kind == "ns3::RateErrorModel" and unit in ("ERROR_UNIT_PACKET", "EU_PKT")
    return f"{rate} share" if counts_packets and not values else model


def _read_repetita(lines: Sequence[_Line], listing: Listing) -> None:
    listing.attributes |= {"delay_unit": "us", "bw_unit": "kbps"}
    for name, heading, body in _sections(lines, r"(nodes|edges)\s+\d+$", listing):
        if not body or not body[0].text.startswith("label"):
            raise heading.error("the names of the columns must follow")
        listing.note_lines(body[:1], "taken for the header")
        heading.check_count(heading.words()[1], len(body) - 1, name)
        columns = body[0].words()[:20]
        for index, line in enumerate(body[1:]):
            cells = attributes_from(zip(columns, line.words(" ".join(columns)), strict=False))
            if name == "nodes":
                listing.add_node(str(index), cells, line.place)
            else:
                ends = cells.pop("src", ""), cells.pop("dest", "")
                listing.add_link(ends, cells, line.place, one_way=True)


def _read_minindn(lines: Sequence[_Line], listing: Listing) -> None:
    listing.attributes |= MININET_UNITS
    for name, _, body in _sections(lines, r"\[(\w+)\]$", listing):
        if name not in ("nodes", "switches", "stations", "accesspoints", "links"):
            listing.note_lines(body, f"[{name}] holds no links")
            continue
        for line in body:
            first, *rest = line.words()
            if name != "links":
                listing.add_node(first.partition(":")[0], {}, line.place)
            elif len(ends := first.split(":")) == 2 and all("=" in word for word in rest):
                attributes = attributes_from(word.partition("=")[::2] for word in rest)
                listing.add_link(ends, attributes, line.place, one_way=False)
            else:
                raise line.unlike("A:B delay=10ms")


def _read_pajek(lines: Sequence[_Line], listing: Listing) -> None:
    for name, heading, body in _sections(lines, r"\*(\w+)", listing):
        if name == "vertices":
            _read_pajek_vertices(heading, body, listing)
        elif name not in ("edges", "arcs", "edgeslist", "arcslist") and body:
            raise heading.error("this section is not read; use *Edges or *Arcs")
        for line in body if name != "vertices" else ():
            u, *rest = line.words("FROM TO")
            # After the weight come pairs of a key and a value.
            pairs = [("weight", word) for word in rest[1:2]]
            extras = _PAJEK_WORD.findall(" ".join(rest[2:]))
            keys = ("label" if key == "l" else key for key in extras[::2])
            pairs += zip(keys, (word.strip('"') for word in extras[1::2]), strict=False)
            heads, attributes = (rest, {}) if "list" in name else (rest[:1], attributes_from(pairs))
            for v in heads:
                listing.add_link((u, v), attributes, line.place, name.startswith("arcs"))


def _read_pajek_vertices(heading: _Line, body: Sequence[_Line], listing: Listing) -> None:
    stated = heading.words("*Vertices COUNT")[1]
    if not re.fullmatch(r"[0-9]{1,9}", stated):
        raise heading.unlike("*Vertices COUNT")
    for line in body:
        vertex = re.match(r'(\S+)\s*(?:"([^"]*)"|(\S*))', line.text)
        assert vertex
        listing.add_node(vertex[1], {"label": vertex[2] or vertex[3] or ""}, line.place)
    listing.add_numbered_nodes(int(stated), heading.place)


def _read_rocketfuel(lines: Sequence[_Line], listing: Listing) -> None:
    external = []
    for line in lines:
        router, *rest = line.words()
        if router.startswith("-") or "{" in line.text:
            external.append(line)
        if router.startswith("-"):
            continue
        if not router.isdecimal() or "->" not in rest:
            raise line.unlike("ID @PLACE … -> <ID> …")
        listing.add_node(router, {}, line.place)
        for neighbour in re.findall(r"<(\d+)>", line.text):
            listing.add_link((router, neighbour), {}, line.place)
    listing.note_lines(external, "routers of other networks are left out, with their links")
    listing.add_nodes_from_links()


def _read_inet(lines: Sequence[_Line], listing: Listing) -> None:
    counts, *body = lines
    size, links = counts.words()
    listing.note_lines([counts], "taken for counts")
    counts.check_count(links, len(body[int(size) :]), "links")
    for line in body[: int(size)]:
        node, x, y, *_ = line.words("ID X Y")
        listing.add_node(node, {"x": x, "y": y}, line.place)
    for line in body[int(size) :]:
        u, v, *weight = line.words("FROM TO")
        attributes = attributes_from(zip(["weight"], weight, strict=False))
        listing.add_link((u, v), attributes, line.place, one_way=False)


def _read_hpcc(lines: Sequence[_Line], listing: Listing) -> None:
    """As the ns-3 simulators of data centres have it: counts, the switches, and the links."""
    counts, *body = lines
    size, switches, links = map(int, counts.words())
    heading, body = (body[:1], body[1:]) if switches else ([], body)
    listing.note_lines((counts, *heading), "taken for counts and switches")
    # The simulator stops after as many links as are counted, and its own files go on in prose.
    if any(re.match(r"\d+\s+\d+\s", line.text) for line in body[links:]) or len(body) < links:
        counts.check_count(str(links), len(body), "links")
    listing.note_lines(body[links:], "skipped, as the links have ended")
    listing.attributes |= _NS3_UNITS | {"loss_unit": "share"}
    for node in range(size):
        listing.add_node(str(node), {}, counts.place)
    for line in body[:links]:
        u, v, *rest = line.words("FROM TO RATE DELAY")
        attributes = dict(zip(("bandwidth", "delay", "loss"), rest, strict=False))
        listing.add_link((u, v), attributes, line.place, one_way=False)


def _read_relationships(lines: Sequence[_Line], listing: Listing) -> None:
    for line in lines:
        link = _RELATIONSHIP.fullmatch(line.text)
        if not link:
            raise line.unlike("AS|AS|RELATIONSHIP")
        listing.add_link(link.group(1, 2), {}, line.place)
    listing.notes.append("the third column is a business relationship, and no delay")
    listing.add_nodes_from_links()


def _is_inet(text: str) -> bool:
    """Counts, and then a line for each node in order, and more lines than the links need."""
    counts = re.match(r"(?:\s|#[^\n]*+)*+([0-9]{1,9})[ \t]++([0-9]{1,9})[ \t]*+\n", text)
    if not counts:
        return False
    lines = (line.strip() for line in text[counts.end() :].split("\n"))
    rows = [line.split() for line in lines if line and not line.startswith(_COMMENT_MARKS)]
    size, links = int(counts[1]), int(counts[2])
    numbered = enumerate(rows[:size], 1 if rows and rows[0][0] == "1" else 0)
    is_in_order = all(len(row) == 3 and row[0] == str(k) for k, row in numbered)
    return is_in_order and 1 < size < len(rows) and len(rows) not in (links, size - 1)


def _is_relationships(text: str) -> bool:
    lines = [line for line in text[:_HEAD].split("\n")[:500] if line.strip()]
    rows = [_RELATIONSHIP.fullmatch(line.strip()) for line in lines if line[0] != "#"]
    rows = rows[:-1] if len(text) > _HEAD else rows
    is_named = re.search(r"provider-as|as.?rel|caida", text[:_HEAD], re.IGNORECASE)
    if not rows:
        return bool(is_named and len(text) > _HEAD and re.search(r"(?m)^\d++\|\d++\|-1", text))
    kinds = {row[3] if row else "other" for row in rows}
    return "other" not in kinds and ("-1" in kinds or bool(is_named and "0" in kinds))


def _holds(*patterns: str) -> Callable[[str], bool]:
    flags = re.IGNORECASE | re.MULTILINE
    return lambda text: all(re.search(pattern, text, flags) for pattern in patterns)


_PAJEK_WORD = re.compile(r'"[^"]*+"|\S++')
_RELATIONSHIP = re.compile(r"(\d++)[|\t ](\d++)[|\t ](-1|[012])(?:\|[\w,]*+)?")
_FORMATS = {
    "BRITE": (_holds(r"^Topology:[ \t]*+\(", r"^Edges:"), _read_brite),
    "ndnSIM": (_holds(r"^[ \t]*+router[ \t]*+$", r"^[ \t]*+link[ \t]*+$"), _read_ndnsim),
    "Repetita": (_holds(r"^NODES[ \t]++\d++\s++label\b"), _read_repetita),
    "Mini-NDN": (_holds(r"^\[(?:nodes|switches|stations)\]", r"^\[links\]"), _read_minindn),
    "Pajek": (_holds(r"^[ \t]*+\*vertices\b"), _read_pajek),
    "Rocketfuel cch": (_holds(r"^\d++[ \t]++@[^\n>]*+(?<=-)>"), _read_rocketfuel),
    "HPCC": (
        _holds(
            r"\A\s*+(?:[0-9]{1,9}[ \t]++){2}[0-9]{1,9}[ \t]*+\n"
            r"[\d \t\n]*+(?:\.\d++)?(?:[kmg]?b[p/]s|[mun]s[ \t]++\d)"
        ),
        _read_hpcc,
    ),
    "Inet": (_is_inet, _read_inet),
    "CAIDA AS relationships": (_is_relationships, _read_relationships),
}


def format_of(text: str) -> str | None:
    return next((name for name, (fits, _) in _FORMATS.items() if fits(text)), None)


def read(text: str, simulator: str) -> Listing:
    listing = Listing(simulator)
    lines = [_Line(n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    comments = [line for line in lines if line.text.startswith(_COMMENT_MARKS)]
    listing.note_lines(comments, "skipped as comments")
    _, read_lines = _FORMATS[simulator]
    with located(f"read as {simulator}"):
        read_lines([line for line in lines if not line.text.startswith(_COMMENT_MARKS)], listing)
    return listing
