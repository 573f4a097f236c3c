"""Whether an attribute's name speaks of a delay or a length, and in which unit.

A name is understood only if every word of it is known. One that merely looks like a delay is
"unclear", so that it can be named in a refusal and is never passed over in silence.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from enum import IntEnum, auto
from functools import lru_cache

from testbed.support.units import KM_IN, SECONDS_IN

TICKS = ("ticks", "tick")
TIME_UNITS = (*SECONDS_IN, *TICKS)
UNITS = (*TIME_UNITS, *KM_IN)


class Rank(IntEnum):
    """A link takes its delay from the attribute that comes first here."""

    DELAY = auto()
    LATENCY = auto()
    OTHER_TIME = auto()
    ROUND_TRIP = auto()
    UNCLEAR_TIME = auto()
    LENGTH = auto()
    OTHER_LENGTH = auto()
    LABEL = auto()
    UNCLEAR = auto()


@dataclass(frozen=True)
class Measure:
    rank: Rank
    unit: str = ""
    """The unit in its name, if any."""
    counts_ticks: bool = False
    """Whether a number with no unit is in ticks."""

    @property
    def is_clear(self) -> bool:
        return self.rank not in (Rank.UNCLEAR_TIME, Rank.UNCLEAR)

    @property
    def is_plain(self) -> bool:
        return self.rank in (Rank.DELAY, Rank.LATENCY, Rank.LENGTH)

    @property
    def is_length(self) -> bool:
        return self.rank in (Rank.LENGTH, Rank.OTHER_LENGTH)

    @property
    def units(self) -> Collection[str]:
        return KM_IN if self.is_length else TIME_UNITS


def any_of(words: Iterable[str]) -> str:
    return "|".join(sorted(words, key=len, reverse=True))


ROUND_TRIP = r"rtts?|rtd|round[ -]?trips?|pings?|two[ -]?way"
TIME = r"delays?|latency|latencies|owd"
LENGTH = r"distances?|dist|lengths?"
# Words that leave a delay the link's own, and a length its length.
_HARMLESS = (
    "link|edge|arc|line|path|route|span|segment|channel|circuit|network|net|fiber|fibre|cable|"
    "propagation|prop|one ?way|ow|e2e|average|avg|mean|median|p50|minimum|min|typical|nominal|"
    "base|measured|estimated|est|observed|expected|total|physical|geographic|geodesic|geo|"
    "great ?circle|haversine|value|time|weight|cost|in|of|the"
)
_UNIT = any_of(unit for unit in UNITS if unit != "min")
_FILL = rf"(?:(?:{_HARMLESS}) ?){{0,4}}"
_NAME = re.compile(
    rf"{_FILL}(?P<trip>(?:{ROUND_TRIP}) ?)?{_FILL}"
    rf"(?:(?P<time>{TIME})|(?P<length>{LENGTH})|lat|len)? ?"
    rf"{_FILL}(?P<late_trip>(?:{ROUND_TRIP}) ?)?{_FILL}(?P<unit>{_UNIT})? ?{_FILL}"
)
_PLAIN = re.compile(rf"(?:(delay)|(latency)|dist|distance|length) ?(?:in )?(?:{_UNIT})?")
_LIKE_A_TIME = re.compile(
    r"delay|lat[eê]n[cz]|round ?trip|rtt\b|\brtt|\b(?:owd|ping|dly)\b|"
    r"verz(?:ö|oe)ger|laufzeit|r[ei]tard|d[ée]lai|[ae]traso|задерж|延迟|时延|遅延"
)
_LIKE_A_MEASURE = re.compile(
    r"length|distan|dist\b|propagation|\b(?:len|lag|[mnμ]s|[mu]sec|km|miles|mileage)\b|"
    r"(?:milli|micro)sec|kilomet|.\bus$|^(?:(?:link|edge|avg) ?lat|lat|time|duration)$|"
    r"(?:travel|transit) ?time|^[td]? ?prop$|\bleng$|"
    r"l(?:ä|ae)nge\b|entfernung|longueur|lunghezza|距离"
)
_ANOTHER_TIME = re.compile(r"jitter|var|std|dev|queu|process|budget|timeout")
_ANOTHER_THING = re.compile(
    r"(?:queue|wave|prefix|packet|pkt|frame|buffer|mask|key|q) ?len|units?$|jitter|timeout"
)
_LABELS = ("label", "xlabel", "weight", "cost", "value", "text", "name", "description")
_AMOUNT = r"(?<![\w.])\d[\d.,]{0,40}+\s?"
_SPELLED = any_of(u for u in (*SECONDS_IN, *KM_IN) if len(u) > 1 and not u.startswith("min"))
_WITH_UNIT = re.compile(rf"{_AMOUNT}(?:{_SPELLED}|µs)\b")
_IN_SECONDS = re.compile(rf"{_AMOUNT}s")
_BANDWIDTH = re.compile(rf"{_AMOUNT}[kmgt]?(?:bps|b(?:it)?/s|bit)", re.IGNORECASE)
_HOLDS_A_DELAY = re.compile(
    r"(?:delay|latency|rtt)\w{0,9}(?:['\"]?\s?[:=]\s?['\"]?\d|['\"], ['\"]value|\s\d)",
    re.IGNORECASE,
)
_SIZES = {**SECONDS_IN, **KM_IN}
_NO_OTHER_WORD = any_of(
    u for u in _SIZES if u.startswith(("micros", "nanos", "μ", "usec", "millis"))
)
_UNIT_IN_PROSE = re.compile(
    rf"(?:(?:\bin|\bunits?\W*+(?:are|is)?) ?|[(\[_])({any_of(_SIZES.keys() - {'min'})})\b(?!/| per)"
    rf"|\b({_NO_OTHER_WORD}|ms)\b"
)
_LONGEST_NAME = 80


def _words(name: str) -> str:
    # Elsewhere in a name, "min" is the minimum.
    name = re.sub(r"[(\[]min[)\]]", " minutes", name.casefold())
    return " ".join(re.findall(r"[^\W_]+", name))


def _understood(words: str) -> Measure | None:
    match = _NAME.fullmatch(words)
    if not match:
        return None
    unit, is_round_trip = match["unit"] or "", match["trip"] or match["late_trip"]
    is_named = match["time"] or match["length"] or is_round_trip
    # Alone, these are as likely to be a letter, a country or a plural.
    if not is_named and (unit in ("", "s", "m", "mi") or words == "us"):
        return None
    is_length = bool(match["length"]) or (not is_named and unit in KM_IN)
    if (unit and (unit in KM_IN) != is_length) or (is_length and is_round_trip):
        return None
    if is_round_trip:
        return None if re.search(r"one ?way|\bow", words) else Measure(Rank.ROUND_TRIP, unit)
    plain = _PLAIN.fullmatch(words) if words != "delays" else None
    if is_length:
        return Measure(Rank.LENGTH if plain else Rank.OTHER_LENGTH, unit)
    if plain and plain[1]:
        return Measure(Rank.DELAY, unit, counts_ticks=True)
    return Measure(Rank.LATENCY if plain or words == "ms" else Rank.OTHER_TIME, unit)


@lru_cache(maxsize=1024)
def measure_named(name: str) -> Measure | None:
    """None if the name has nothing to do with delay. A nested name is written `outer.inner`."""
    words = _words(name[-_LONGEST_NAME:])
    if _ANOTHER_THING.search(words):
        return None
    if measure := _understood(words):
        return measure
    outer, _, inner = map(_words, name[-_LONGEST_NAME:].removesuffix(".value").rpartition("."))
    is_container = outer and not _unclear(outer) and not _ANOTHER_TIME.search(outer)
    if is_container and (measure := _understood(inner)):
        other = Rank.OTHER_LENGTH if measure.is_length else Rank.OTHER_TIME
        return replace(measure, rank=other) if measure.is_plain else measure
    return _unclear(words)


def _unclear(words: str) -> Measure | None:
    if _LIKE_A_TIME.search(words):
        return Measure(Rank.UNCLEAR if _ANOTHER_TIME.search(words) else Rank.UNCLEAR_TIME)
    return Measure(Rank.UNCLEAR) if _LIKE_A_MEASURE.search(words) else None


def measure_of(name: str, value: str) -> Measure | None:
    """A value may give itself away, as the label `4 ms` of a drawn link does."""
    measure = measure_named(name)
    if measure and (measure.is_clear or re.search(r"\d", value)):
        return measure
    if name.rpartition(".")[2] in _LABELS:
        if any(form.fullmatch(without_bandwidth(value)) for form in (_WITH_UNIT, _IN_SECONDS)):
            return Measure(Rank.LABEL)
    elif _ANOTHER_THING.search(_words(name)):
        return None
    is_suspect = _WITH_UNIT.search(value) or _HOLDS_A_DELAY.search(value)
    return Measure(Rank.UNCLEAR) if is_suspect else None


def without_bandwidth(label: str) -> str:
    """`4ms` for a link that is drawn with the label `1Gbps, 4ms`."""
    rest, count = _BANDWIDTH.subn("", label)
    return rest.strip(" \n,;/|") if count else label


def units_in(prose: str) -> list[str]:
    """The units that a title or a description names, each in one spelling."""
    # "in US" is a country.
    text = re.sub(r"\bUS\b", "", prose).casefold()
    found = (match[1] or match[2] for match in _UNIT_IN_PROSE.finditer(text))
    return list({(unit in KM_IN, _SIZES[unit]): unit for unit in found}.values())
