"""What a spreadsheet's number format adds to a value: a unit, and perhaps a scale to match."""

import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile

from testbed.topology.measures import UNITS

_TOKEN = re.compile(
    r'"(?P<quoted>[^"]*+)"|\\(?P<escaped>.)|\[\$(?P<currency>[^\]-]*+)[^\]]*+\]'
    r"|(?P<condition>\[[<>=][^\]]*+\])|(?P<digits>general|[0#?][0#?.,]*+(?:e[+-][0#]++)?|,++)"
    r"|(?P<unseen>\[[^\]]*+\]|[_*].|@)|(?P<bare>.)",
    re.IGNORECASE,
)
_TEXTS = ("quoted", "escaped", "currency", "bare")
# Each comma that no digit follows divides by a thousand.
_SCALING_COMMA = re.compile(r",(?!,*+[0#?])")


@dataclass(frozen=True)
class _Format:
    unit: str
    scale: float
    has_conditions: bool


@lru_cache(maxsize=256)
def _parse(code: str) -> _Format:
    """Only its first section, which is that for positive numbers."""
    tokens = list(takewhile(lambda token: token[0] != ";", _TOKEN.finditer(code[:255])))
    start = next((token.start() for token in tokens if token["digits"]), 0)
    texts = [(t.start(), t[t.lastgroup]) for t in tokens if t.lastgroup in _TEXTS]
    before = "".join(text for place, text in texts if place < start).strip()
    after = "".join(text for place, text in texts if place >= start).strip()
    unit = before if before.casefold() in (*UNITS, "%") else after
    digits = "".join(token["digits"] or "" for token in tokens)
    percents = sum(token["bare"] == "%" for token in tokens)
    return _Format(
        unit if re.search(r"[^\W\d]|%", unit) else "",
        100**percents / 1000 ** len(_SCALING_COMMA.findall(digits)),
        any(token["condition"] for token in tokens),
    )


def as_shown(value: float, code: str) -> str:
    """In full precision. If the format leaves it in doubt, a text that no reader takes for one."""
    form = _parse(code)
    number = f"{value:.15g}" if isinstance(value, float) else str(value)
    names_units = form.unit or '"' in code
    if (form.has_conditions and names_units) or (form.scale != 1 and not form.unit):
        return f"{number}, which its cell's format may scale"
    if form.scale != 1:
        number = f"{value * form.scale:.15g}"
    return f"{number} {form.unit}".strip()
