"""From the texts of the workings to SymPy, in which they then mean what they mean in the ring."""

from typing import Any

from testbed.algebra.formulas import plain_formula
from testbed.algebra.ring_names import parse_ring
from testbed.support.documents import as_list
from testbed.support.errors import InputError


def sympy_matrix(ring_name: str, texts: object) -> Any:
    try:
        import sympy
    except ImportError:
        raise InputError("to_sympy needs SymPy; install it with: pip install sympy") from None

    ring = parse_ring(ring_name)

    def convert(text: object) -> Any:
        # SymPy evaluates its input as Python, so it is given only a checked formula.
        return sympy.parse_expr(plain_formula(ring, text).replace("^", "**"))

    rows = as_list(texts, "the matrix")
    if not any(isinstance(row, list | tuple) for row in rows):
        rows = [rows]
    return sympy.Matrix([[convert(text) for text in as_list(row, "a row")] for row in rows])
