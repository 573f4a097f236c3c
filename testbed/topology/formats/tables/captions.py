"""What titles and comments say of the table below them: its direction, and its numbers' unit."""

import re
from collections.abc import Container, Sequence

from testbed.support.errors import quoted
from testbed.support.units import KM_IN, SECONDS_IN
from testbed.topology.formats.tables.rows import Row
from testbed.topology.listing import VALUES, Listing
from testbed.topology.measures import LENGTH, ROUND_TRIP, TIME, UNITS, units_in

_DECLARES_DIRECTED = re.compile(
    r"\W*+(?:(?:this|the|is|an?|graph|network|type|weighted|unweighted|simple)\W++){0,5}"
    r"(?:directed|digraph|asym|(?:unidirectional|one.?way)(?= (?:links|edges|arcs|graph)|\W*+$))\b"
)
_NOT_DIRECTED = re.compile(r"\b(?:not|non|un|bi)\W?directed|directed\W*+(?:false|no|0)\b")
_OF_TIME, _OF_LENGTH, _OF_ROUND_TRIP = (
    re.compile(rf"(?<![a-z])(?:{words})(?![a-z])")
    for words in (TIME, f"{LENGTH}|km|miles", ROUND_TRIP)
)
_OF_ONE_WAY = re.compile(r"one.?way|hal[fv]|/ ?2")
_OF_A_SHARE = re.compile(
    r"\bloss(?:es)?\b|packet.?loss|probabilit|\bprob\b|reliability|availability|percent|"
    r"(?:error|drop|erasure|delivery|success|failure).rat|\b(?:plr|pdr|prr|ber)\b"
)
_OF_A_BANDWIDTH = re.compile(r"bandwidth|capacit|throughput|[kmg]bps|[kmg]bit")
# These are as likely to describe the network as its numbers.
_OF_ANOTHER_THING = re.compile(r"traffic|demand|cost|weight|loss|adjacen|hops")
_OF_COLUMNS = re.compile(r"column|field|format|(?:each|per) (?:line|row|link|edge)|values|numbers")
_LONGEST = 300


def _text(row: Row) -> str:
    return row.text[:_LONGEST].casefold()


def is_descriptive(row: Row) -> bool:
    patterns = (
        _OF_TIME,
        _OF_LENGTH,
        _OF_ROUND_TRIP,
        _OF_A_SHARE,
        _OF_A_BANDWIDTH,
        _OF_ANOTHER_THING,
    )
    return "matrix" in _text(row) or any(pattern.search(_text(row)) for pattern in patterns)


def is_prose(row: Row) -> bool:
    """Such as `Latencies in ms`, whose three words are not the labels of three columns."""
    return is_descriptive(row) and bool(re.search(r"matrix|\b(?:in|of|between)\b|\(", _text(row)))


def around(others: Sequence[Row], body: Sequence[Row]) -> list[Row]:
    """The titles and comments above and below the body. Those inside speak only of a part."""
    first, last = min(row.number for row in body), max(row.number for row in body)
    return [row for row in others if not first < row.number < last]


def speaks_of_direction(row: Row) -> bool:
    return bool(re.search(r"\b(?:un)?directed\b|\bdigraph\b", _text(row)))


def _declares_directed(row: Row) -> bool:
    return bool(_DECLARES_DIRECTED.match(_text(row))) and not _NOT_DIRECTED.search(_text(row))


def declares_directed(captions: Sequence[Row], listing: Listing) -> bool:
    declaring = list(filter(_declares_directed, captions))
    listing.note_lines(declaring[:1], "says that links are one-way")
    return bool(declaring)


def hint_of_direction(captions: Sequence[Row], comments: Sequence[Row]) -> Row | None:
    """A passing mention, or a declaration among the links, which may hold for only some."""
    unnegated = (row for row in captions if not _NOT_DIRECTED.search(_text(row)))
    mentions = [row for row in unnegated if re.search(r"\bdirected\b", _text(row))]
    return next(filter(_declares_directed, comments), mentions[-1] if mentions else None)


def declares_undirected(captions: Sequence[Row]) -> bool:
    return any(re.search(r"undirected|\bsymmetric", _text(row)) for row in captions)


def _units(captions: Sequence[Row], of_kind: Container[str] = UNITS) -> list[str]:
    stated = units_in("\n".join(row.text[:_LONGEST] for row in captions))
    return [unit for unit in stated if unit in of_kind]


def apply_units(captions: Sequence[Row], listing: Listing) -> None:
    """A title such as `Latencies in µs` gives the unit of numbers that have none."""
    for key, of_kind in (("unit", KM_IN), ("time_unit", SECONDS_IN)):
        if len(stated := _units(captions, of_kind)) == 1:
            listing.attributes[key] = stated[0]


def _meaning_of_numbers(captions: Sequence[Row], in_matrix: bool) -> str | None:
    """They are latencies, unless the captions say otherwise. None if these leave it unclear."""
    text = "\n".join(map(_text, captions))
    times, lengths = _units(captions, SECONDS_IN), _units(captions, KM_IN)
    is_round_trip = _OF_ROUND_TRIP.search(text)
    if _OF_A_SHARE.search(text) and not (times or lengths):
        return None
    if times or is_round_trip or _OF_TIME.search(text):
        has_clear_unit = len(times) == 1 or not (times or lengths)
        if not has_clear_unit or (is_round_trip and _OF_ONE_WAY.search(text)):
            return None
        return "rtt" if is_round_trip else "latency"
    if lengths or _OF_LENGTH.search(text):
        return "distance" if len(lengths) == 1 else None
    described = [row for row in captions if in_matrix or _OF_COLUMNS.search(_text(row))]
    is_other = any(_OF_ANOTHER_THING.search(_text(row)) for row in described)
    return None if is_other or _OF_A_BANDWIDTH.search(text) else "latency"


def name_of_numbers(captions: Sequence[Row], listing: Listing, in_matrix: bool = False) -> str:
    """The attribute that numbers with no heading stand for."""
    if meaning := _meaning_of_numbers(captions, in_matrix):
        return meaning
    row = next(row for row in captions if is_descriptive(row) or _units([row]))
    listing.doubt_about_delays = (
        f"{row.place}: leaves unclear what the {'matrix' if in_matrix else 'third column'} holds, "
        f"as it says {quoted(row.text)}; pass --delay-from {VALUES}:UNIT, as in {VALUES}:ms or "
        f"{VALUES}:km, or --delay-from none, or for losses --loss-from {VALUES}:share"
    )
    return VALUES
