"""What titles and comments say of the table below them: its direction, and its numbers' unit."""

import re
from collections.abc import Sequence

from testbed.support.units import KM_IN, SECONDS_IN
from testbed.topology.formats.tables.rows import Row
from testbed.topology.listing import VALUES, Listing
from testbed.topology.measures import LENGTH, ROUND_TRIP, TIME, units_in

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
_OF_ANOTHER_THING = re.compile(
    r"bandwidth|capacit|traffic|demand|cost|weight|loss|throughput|[kmg]bps|[kmg]bit|adjacen|hops"
)
_OF_COLUMNS = re.compile(r"column|field|format|(?:each|per) (?:line|row)|values|numbers|\bin .bps")
_LONGEST = 300


def _text(row: Row) -> str:
    return row.text[:_LONGEST].casefold()


def is_descriptive(row: Row) -> bool:
    patterns = (_OF_TIME, _OF_LENGTH, _OF_ROUND_TRIP, _OF_ANOTHER_THING)
    return "matrix" in _text(row) or any(pattern.search(_text(row)) for pattern in patterns)


def is_prose(row: Row) -> bool:
    """Such as `Latencies in ms`, whose three words are not the labels of three columns."""
    return is_descriptive(row) and bool(re.search(r"matrix|\b(?:in|of|between)\b|\(", _text(row)))


def around(others: Sequence[Row], body: Sequence[Row]) -> list[Row]:
    """The titles and comments above and below the body. Those inside speak only of a part."""
    first, last = min(row.line for row in body), max(row.line for row in body)
    return [row for row in others if not first < row.line < last]


def speaks_of_direction(row: Row) -> bool:
    return bool(re.search(r"\b(?:un)?directed\b|\bdigraph\b", _text(row)))


def doubt_direction(comments: Sequence[Row], listing: Listing) -> None:
    """For comments among the links, which may hold for only some of them."""
    if declares_directed(comments, Listing("")):
        line = next(row.line for row in comments if _DECLARES_DIRECTED.match(_text(row)))
        listing.doubt_about_direction = f"line {line}: may mean that links are one-way"


def declares_directed(captions: Sequence[Row], listing: Listing) -> bool:
    for row in captions:
        if _NOT_DIRECTED.search(text := _text(row)):
            continue
        if _DECLARES_DIRECTED.match(text):
            listing.doubt_about_direction = ""
            listing.note_lines([row.line], "says that links are one-way")
            return True
        if re.search(r"\bdirected\b", text):
            listing.doubt_about_direction = f"line {row.line}: may mean that links are one-way"
    return False


def declares_undirected(captions: Sequence[Row]) -> bool:
    return any(re.search(r"undirected|\bsymmetric", _text(row)) for row in captions)


def _units(captions: Sequence[Row]) -> list[str]:
    return units_in("\n".join(row.text[:_LONGEST] for row in captions))


def apply_units(captions: Sequence[Row], listing: Listing) -> None:
    """A title such as `Latencies in µs` gives the unit of numbers that have none."""
    units = _units(captions)
    for key, of_kind in (("unit", KM_IN), ("time_unit", SECONDS_IN)):
        stated = [unit for unit in units if unit in of_kind]
        if len(stated) == 1:
            listing.attributes[key] = stated[0]


def name_of_numbers(captions: Sequence[Row], listing: Listing, in_matrix: bool = False) -> str:
    """The attribute that numbers with no heading stand for. They are latencies, unless told."""
    text = "\n".join(map(_text, captions))
    times = [unit for unit in _units(captions) if unit in SECONDS_IN]
    lengths = [unit for unit in _units(captions) if unit in KM_IN]
    is_round_trip = _OF_ROUND_TRIP.search(text)
    is_time = times or is_round_trip or _OF_TIME.search(text)
    is_length = lengths or _OF_LENGTH.search(text)
    described = [row for row in captions if in_matrix or _OF_COLUMNS.search(_text(row))]
    is_other = any(_OF_ANOTHER_THING.search(_text(row)) for row in described)
    if len(lengths) == 1 and not is_time:
        return "distance"
    is_mixed = len(times) > 1 or (is_round_trip and _OF_ONE_WAY.search(text))
    if not is_mixed and (times or not (lengths or (not is_time and (is_length or is_other)))):
        return "rtt" if is_round_trip else "latency"
    line = next(row.line for row in captions if is_descriptive(row) or _units([row]))
    listing.doubt_about_delays = (
        f"line {line}: leaves unclear what the {'matrix' if in_matrix else 'third column'} holds; "
        f"pass --delay-from {VALUES}:UNIT, as in {VALUES}:ms or {VALUES}:km, or --delay-from none"
    )
    return VALUES
