"""A table's column that says of each row whether it was lost. Its name gives the sense."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from testbed.support.errors import InputError, folded, listed, quoted

_LOST = ("lost", "loss", "dropped", "drop", "erased", "erasure", "missing", "missed", "timeout")
_ARRIVED = ("received", "recv", "rcvd", "delivered", "arrived", "acked", "ok", "success")
_WORDS = dict.fromkeys(_LOST, True) | dict.fromkeys(_ARRIVED, False)
# Under these names a 1 could mean either, so only words are read.
_NEUTRAL = ("status", "fate", "outcome", "result", "flag")
_NAME = re.compile(r"(?:(?:is|was|packet|pkt|frame)[ _-]?)?(.*?)\??", re.DOTALL)

TRUTHS = {
    **dict.fromkeys(("1", "1.0", "1,0", "1.00", "1,00", "true", "yes"), True),
    **dict.fromkeys(("0", "0.0", "0,0", "0.00", "0,00", "false", "no"), False),
}


@dataclass(frozen=True)
class FlagColumn:
    place: int
    name: str
    fates: dict[str, bool]

    def is_lost(self, cell: str) -> bool:
        fate = self.fates.get(folded(cell))
        if fate is None:
            raise InputError(
                f"{quoted(cell)} under {quoted(self.name)} does not say whether a frame was lost; "
                'name the column "lost" or "received", and write 0 or 1 in it'
            )
        return fate


def find_flag_column(header: Sequence[str]) -> FlagColumn | None:
    names = [_NAME.sub(r"\1", folded(cell)) for cell in header]
    places = [k for k, name in enumerate(names) if name in _WORDS]
    places = places or [k for k, name in enumerate(names) if name in _NEUTRAL]
    if len(places) > 1:
        rivals = listed(header[k] for k in places)
        raise InputError(f"the columns {rivals} could each say what was lost; keep one")
    if not places:
        return None
    place, sense = places[0], _WORDS.get(names[places[0]])
    fates = _WORDS if sense is None else {cell: truth == sense for cell, truth in TRUTHS.items()}
    return FlagColumn(place, header[place], fates)
