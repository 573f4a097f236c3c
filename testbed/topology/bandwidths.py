"""Bandwidths as people write them, and those that a topology states for its links."""

import re
from fractions import Fraction

from testbed.support.errors import InputError, located, quoted
from testbed.support.units import split_quantity
from testbed.topology.listing import STATED, Listing

_PREFIXES = {
    **{prefix: 1000**k for k, prefix in enumerate(("", "k", "m", "g", "t"))},
    **{prefix: 1024**k for k, prefix in enumerate(("ki", "mi", "gi"), 1)},
}
# Only here does the case of a letter count: B is a byte.
_UNIT = re.compile(
    r"(?i:(?P<prefix>[kmg]i|[kmgt]|))"
    r"(?:(?P<bytes>B(?:ps|/s))|(?i:bps|b/s|bits?(?:/s|/sec)?)|(?<=[kKMGT])b?)"
)
# A name is kept in lower case, in which MB/s and Mb/s are alike; so neither is a unit there.
_NAME = re.compile(
    r"(?:link|data|bit|line)?[ _]?(?:bw|bandwidth|capacity|speed|rate|(?=[kmgt]b))(?:raw)?"
    r"(?:[ _(\[]*+(?:in )?(?P<unit>[kmgt]?(?:bps|bits?(?:/s)?))|[ _]*+[(\[][^)\]]*+)?[)\]]?"
)
_ZOO_BITS = "linkspeedraw"


def _size_of(unit: str) -> int | None:
    match = _UNIT.fullmatch(unit.strip())
    return match and _PREFIXES[match["prefix"].lower()] * (8 if match["bytes"] else 1)


def as_bandwidth(written: object, unit: str = "") -> Fraction:
    """In bits per second. `unit` is that of a number that has none."""
    text = str(written).strip()
    number, own = split_quantity(text)
    size = _size_of(text[-len(own) :] if own else unit)
    if not size or number < 0:
        raise InputError(f"{quoted(f'{text} {unit}'.strip())} is no bandwidth such as 10Gbps")
    return number * size


def format_bandwidth(bits: Fraction) -> str:
    """A text that `as_bandwidth` reads back."""
    prefix = next((prefix for prefix in "TGMk" if bits >= _PREFIXES[prefix.lower()]), "")
    return f"{float(bits / _PREFIXES[prefix.lower()]):.15g}{prefix}bps"


def names_a_bandwidth(name: str) -> bool:
    return bool(_NAME.fullmatch(name.rpartition(".")[2]))


def read_bandwidths(listing: Listing, source: str | None) -> list[Fraction | None]:
    """One for each link. `source` is what `--capacity-from` says."""
    if source is None:
        return [None] * len(listing.links)
    with located("--capacity-from"):
        name, asked = _attribute(listing, source)
    match = _NAME.fullmatch(name.rpartition(".")[2])
    in_name = "bps" if name == _ZOO_BITS else match and match["unit"]
    bandwidths: list[Fraction | None] = []
    for link, text in zip(listing.links, listing.take_values(name), strict=True):
        unit = asked or in_name or listing.unit_of([name], link.attributes)
        with located(f"{link.place}: {name}"):
            if text and not unit and not split_quantity(text)[1]:
                raise InputError(
                    f"{quoted(text)} has no unit; name one, as in --capacity-from "
                    + quoted(f"{name}:Mbps")
                )
            bandwidths.append(None if text is None else as_bandwidth(text, unit))
    stated = [bits for bits in bandwidths if bits is not None]
    if stated:
        least, most = format_bandwidth(min(stated)), format_bandwidth(max(stated))
        listing.notes.append(f"bandwidths: from `{name}`, between {least} and {most}")
    return bandwidths


def _attribute(listing: Listing, source: str) -> tuple[str, str]:
    unit = source.rpartition(":")[2].strip()
    units = [unit.casefold()] if _size_of(unit) else ["kbps", "Mbps", "Gbps"]
    try:
        name, has_unit = listing.find_attribute(source, units, [STATED])
        if name == STATED and _ZOO_BITS in listing.attribute_names():
            name = _ZOO_BITS
        elif name == STATED:
            name = listing.only_attribute(names_a_bandwidth, "a bandwidth")
    except InputError as error:
        raise InputError(f"{error} (--capacity N needs no bandwidths)") from None
    return name, unit if has_unit else ""
