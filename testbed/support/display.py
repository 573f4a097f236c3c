"""How objects show themselves at a prompt and in a notebook."""

import reprlib
from functools import singledispatch

import msgspec

_BRIEF = reprlib.Repr()
_BRIEF.maxlevel, _BRIEF.maxlist, _BRIEF.maxtuple, _BRIEF.maxdict = 2, 6, 6, 6
_BRIEF.maxstring = _BRIEF.maxother = 200


@singledispatch
def as_html(shown: object) -> str:
    """Pictures need the layers above the classes that they show, so `api/notebook.py` adds them."""
    raise NotImplementedError(f"no view of a {type(shown).__name__} is registered")


def brief(value: object) -> str:
    return _BRIEF.repr(value)


def brief_repr(struct: msgspec.Struct) -> str:
    """The fields that are not None, with long lists cut short."""
    values = msgspec.structs.asdict(struct).items()
    shown = [f"{name}={brief(value)}" for name, value in values if value is not None]
    return f"{type(struct).__name__}({', '.join(shown)})"
