"""Short forms of large values, for a prompt."""

import reprlib

import msgspec

_BRIEF = reprlib.Repr()
_BRIEF.maxlevel, _BRIEF.maxlist, _BRIEF.maxtuple, _BRIEF.maxdict = 2, 6, 6, 6
_BRIEF.maxstring = _BRIEF.maxother = 200
brief = _BRIEF.repr


def brief_repr(struct: msgspec.Struct) -> str:
    """The fields that are not None, with long lists cut short."""
    values = msgspec.structs.asdict(struct).items()
    shown = [f"{name}={brief(value)}" for name, value in values if value is not None]
    return f"{type(struct).__name__}({', '.join(shown)})"
