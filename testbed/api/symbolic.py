"""From the texts of the workings to SymPy, in which they then mean what they mean in the ring."""

import re
from typing import Any

from testbed.algebra.ring_names import parse_ring
from testbed.support.documents import as_list
from testbed.support.errors import InputError, quoted
from testbed.theory.inverses import is_over_a_field

# SymPy evaluates its input as Python, so it is given nothing but arithmetic.
_ARITHMETIC = re.compile(r"(?:[0-9]++|alpha\b|[ziwx]\b|[-+*/^() ])++")
_INTEGER_NOT_EXPONENT = re.compile(r"(?<![\^0-9])[0-9]+")


def sympy_matrix(ring_name: str, texts: object) -> Any:
    try:
        import sympy
    except ImportError:
        raise InputError("to_sympy needs SymPy; install it with: pip install sympy") from None

    ring = parse_ring(ring_name)
    values = {"i": sympy.I, "w": (sympy.sqrt(-3) - 1) / 2}
    generator = "x" if "[x]" in ring.name else "alpha"

    def as_polynomial(integer: re.Match[str]) -> str:
        digits = sympy.ntheory.digits(int(integer[0]), ring.prime)[:0:-1]
        return "(" + "+".join(f"{d}*{generator}^{k}" for k, d in enumerate(digits)) + ")"

    def convert(text: object) -> Any:
        if not isinstance(text, str) or not _ARITHMETIC.fullmatch(text):
            raise InputError(f"{quoted(text)} is not an entry of the workings")
        if ring.name.startswith("GF"):
            text = _INTEGER_NOT_EXPONENT.sub(as_polynomial, text)
        return sympy.parse_expr(text.replace("^", "**"), dict(values))

    if not is_over_a_field(ring):
        # The name of a localised ring ends in its prime, which is what z stands for.
        values["z"] = convert(ring.name[ring.name.rindex("(") :])
    rows = as_list(texts, "the matrix")
    if not any(isinstance(row, list | tuple) for row in rows):
        rows = [rows]
    return sympy.Matrix([[convert(text) for text in as_list(row, "a row")] for row in rows])
