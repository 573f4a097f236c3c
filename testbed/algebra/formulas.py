"""An element as ordinary algebra, for software that does not know its ring."""

import re

from testbed.algebra.rings import Ring
from testbed.support.errors import InputError, quoted

_CHARACTERS = re.compile(r"[a-z0-9+*/^() -]+")
_SYMBOL = re.compile(r"[a-z]+")
_INTEGER_NOT_EXPONENT = re.compile(r"(?<![\^0-9])[0-9]+")


def plain_formula(ring: Ring, text: object) -> str:
    """`text` is an element as the ring prints it. The formula holds nothing but arithmetic."""
    is_arithmetic = isinstance(text, str) and _CHARACTERS.fullmatch(text)
    if not is_arithmetic or set(_SYMBOL.findall(str(text))) - {"z", *ring.symbols}:
        raise InputError(f"{quoted(text)} is not an entry of the workings")
    formula = _INTEGER_NOT_EXPONENT.sub(lambda n: f"({ring.spell_integer(int(n[0]))})", str(text))
    formula = _SYMBOL.sub(lambda s: f"({ring.z_spelling})" if s[0] == "z" else s[0], formula)
    return _SYMBOL.sub(lambda s: f"({ring.closed_forms.get(s[0], s[0])})", formula)
