"""Each link's loss, which is taken from a topology only when `--loss-from` asks.

A reader whose format defines the number says so in an attribute such as `loss_unit`.
"""

import re
from functools import lru_cache

from testbed.loss.netem import parse_loss
from testbed.support.errors import InputError, folded, listed, located, note, quoted
from testbed.support.units import counted, split_quantity
from testbed.topology.listing import NONE, STATED, Listing

PERCENT, SHARE = "%", "share"
_UNITS = {
    **dict.fromkeys((PERCENT, "percent", "pct"), PERCENT),
    **dict.fromkeys((SHARE, "fraction", "probability", "prob"), SHARE),
}
_UNIT_IN_NAME = re.compile("|".join(_UNITS))
_LOSS = re.compile(r"(?<!g)loss(?!less|y)|(?<![a-z])plr|(?:drop|erasure|error).?(?:rat|prob)")
_ANOTHER_THING = re.compile(r"units?$|corr|burst|bit.?err|(?<![a-z])db|(?:path|insertion).?loss")


@lru_cache(maxsize=1024)
def names_a_loss(name: str) -> bool:
    return bool(_LOSS.search(name)) and not _ANOTHER_THING.search(name)


def warn_of_unused_losses(title: str, listing: Listing) -> None:
    lossy = {
        name: None
        for link in listing.links
        for name, text in link.attributes.items()
        if names_a_loss(name) and re.search("[1-9]", text)
    }
    if lossy:
        note(
            f"{title}: the losses in {listed(lossy)} are not used; pass --loss-from {STATED} to "
            f"lose frames as it says, or --loss-from {NONE}"
        )


def read_losses(listing: Listing, source: str | None) -> list[float | str | None]:
    """One for each link. `source` is what `--loss-from` says."""
    with located("--loss-from"):
        name, asked = _attribute(listing, source or NONE)
    if name == NONE:
        return [None] * len(listing.links)
    in_name = _UNIT_IN_NAME.search(name)
    losses: list[float | str | None] = []
    for link, text in zip(listing.links, listing.take_values(name), strict=True):
        unit = asked or (in_name[0] if in_name else listing.unit_of([name], link.attributes))
        with located(f"{link.place}: {name}"):
            losses.append(None if text is None else _loss(text, folded(unit), name))
    missing = losses.count(None)
    listing.notes.append(
        f"loss of {counted(len(losses) - missing, 'link')}: from `{name}`, in each direction"
        + f"; none is stated for {missing:,}" * bool(missing)
    )
    return losses


def _attribute(listing: Listing, source: str) -> tuple[str, str]:
    if folded(source) == NONE:
        return NONE, ""
    name, unit = listing.find_attribute(source, _UNITS, (STATED, NONE))
    return listing.only_attribute(names_a_loss, "a loss") if name == STATED else name, unit


def _loss(text: str, unit: str, name: str) -> float | str:
    if text.startswith("ns3::"):
        raise InputError(
            "of ns-3's models, only a RateErrorModel with ErrorUnit=ERROR_UNIT_PACKET gives a "
            "share of packets"
        )
    if text[0].isalpha():
        return parse_loss(text)
    number, written = split_quantity(text)
    unit = _UNITS.get(written or unit, written)
    if not unit and number:
        raise InputError(
            f"{quoted(text)} may be a share or a percentage; pass --loss-from "
            f"{quoted(f'{name}:{SHARE}')} or {quoted(f'{name}:{PERCENT}')}"
        )
    return parse_loss(f"{float(number)}{unit.removeprefix(SHARE)}")
