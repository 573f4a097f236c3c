"""A link's delay in ticks, from the first thing that its file says about it."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction

from testbed.support import limits
from testbed.support.errors import InputError, located, quoted
from testbed.support.units import SECONDS_IN, split_quantity
from testbed.topology.listing import Attributes

Point = tuple[float, float]

KM_PER_SECOND = 200_000
_EARTH_RADIUS_KM = 6371.0
_KM_IN = {"km": Fraction(1), "m": Fraction(1, 1000), "mi": Fraction(1609344, 10**6)}
_MISSING = ("nan", "na", "n/a", "none", "null", "-")
# A key may carry its unit, as in "latency (ms)" or "delay_us".
_KEY = re.compile(r"(delay|latency|dist(?:ance)?|length)(?:[\s_(\[/-]*+(?:in )?([^\W\d_]+)[)\]]?)?")

FROM_TICKS = "from `delay`, in ticks"
FROM_TIME = "from a time with a unit"
FROM_MILLISECONDS = "from a bare number, taken as milliseconds"
FROM_LENGTH = "from a length, at 200 km per millisecond"
FROM_COORDINATES = "from latitude and longitude, at 200 km per millisecond"
FROM_NOTHING = "one tick, as nothing says how long"


@dataclass(frozen=True)
class Delay:
    ticks: int
    origin: str


def _split_key(key: str) -> tuple[str, str] | None:
    if key == "ms":
        return "latency", "ms"
    match = _KEY.fullmatch(key.casefold())
    if not match:
        return None
    kind, unit = match[1] if match[1] in ("delay", "latency") else "length", match[2] or ""
    if kind == "delay" and unit in ("tick", "ticks"):
        return kind, ""
    return (
        (kind, unit) if not unit or unit in (_KM_IN if kind == "length" else SECONDS_IN) else None
    )


def is_delay_key(key: str) -> bool:
    return _split_key(key) is not None


def _quantities(attributes: Attributes) -> dict[str, tuple[str, str, str]]:
    """For each kind that the link has: its key, its text, and the unit in its key."""
    found: dict[str, tuple[str, str, str]] = {}
    for key, text in attributes.items():
        if (split := _split_key(key)) and text.lower() not in _MISSING:
            found.setdefault(split[0], (key, text, split[1]))
    return found


def _stated_delay(kind: str, text: str, key_unit: str) -> tuple[Fraction, str]:
    """Ticks if the origin is FROM_TICKS, and otherwise seconds."""
    number, unit = split_quantity(text)
    unit = unit or key_unit
    if number < 0:
        raise InputError(f"{quoted(text)} is negative")
    if kind == "length":
        if unit and unit not in _KM_IN:
            raise InputError(f"{quoted(text)} has an unknown unit; use km, m or mi")
        return number * _KM_IN[unit or "km"] / KM_PER_SECOND, FROM_LENGTH
    if unit in SECONDS_IN:
        return number * SECONDS_IN[unit], FROM_TIME
    if unit:
        raise InputError(f"{quoted(text)} has an unknown unit; use ns, us, ms or s")
    if kind == "latency":
        return number / 1000, FROM_MILLISECONDS
    if number.denominator != 1:
        raise InputError(
            f"{quoted(text)} is not a whole number of ticks; give it a unit, as in {text}ms, or "
            "call it latency, which is in milliseconds"
        )
    return number, FROM_TICKS


def great_circle_km(start: Point, end: Point) -> float:
    (lon1, lat1), (lon2, lat2) = map(math.radians, start), map(math.radians, end)
    across = math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    haversine = math.sin((lat2 - lat1) / 2) ** 2 + across
    return 2 * _EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))


def link_delay(
    attributes: Attributes, start: Point | None, end: Point | None, tick_length: Fraction
) -> Delay:
    """`start` and `end` are longitude and latitude, where the ends have them."""
    stated = _quantities(attributes)
    kind = next((kind for kind in ("delay", "latency", "length") if kind in stated), None)
    if kind:
        key, text, key_unit = stated[kind]
        with located(key):
            amount, origin = _stated_delay(kind, text, key_unit)
    elif start and end:
        amount, origin = Fraction(great_circle_km(start, end)) / KM_PER_SECOND, FROM_COORDINATES
    else:
        return Delay(1, FROM_NOTHING)
    # A float such as 0.30000000000000004 must not cost a tick for its last digit.
    ticks = (
        int(amount) if origin == FROM_TICKS else max(1, math.ceil(round(amount / tick_length, 9)))
    )
    if ticks > limits.DELAY:
        remedy = "" if origin == FROM_TICKS else "; choose a longer --tick-length"
        raise InputError(f"its delay is past the limit of {limits.DELAY:,} ticks{remedy}")
    return Delay(ticks, origin)
