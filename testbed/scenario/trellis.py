"""The generator matrix that the arguments of MATLAB's `poly2trellis` describe.

Row i has a constraint length K, and its numbers are octal. Written in K bits, the leftmost is the
tap on the current input. With feedback, each generator is divided by its row's connection.
"""

import re

from testbed.algebra.rings import format_series
from testbed.support import limits
from testbed.support.errors import InputError, located, quoted
from testbed.support.units import counted

_LONGEST_CONSTRAINT = 1000


def generator_matrix(arguments: list[list[list[str]]]) -> list[list[str]]:
    """Each argument is given as the rows of a matrix."""
    if len(arguments) not in (2, 3):
        raise InputError("write it like poly2trellis(7, [171 133]) or poly2trellis(3, [7 5], 7)")
    generators = arguments[1]
    limits.at_most(len(generators), limits.RATE, "rows")
    lengths = _one_for_each_row(arguments[0], len(generators), "constraint length")
    feedback = [""] * len(generators)
    if len(arguments) == 3:
        feedback = _one_for_each_row(arguments[2], len(generators), "feedback connection")
    rows = []
    for i, row in enumerate(zip(lengths, generators, feedback, strict=True), 1):
        with located(f"row {i}"):
            rows.append(_row(*row))
    return rows


def _one_for_each_row(argument: list[list[str]], rows: int, what: str) -> list[str]:
    values = [value for row in argument for value in row]
    if len(values) != rows or not all(values):
        raise InputError(f"the generators have {counted(rows, 'row')}; give one {what} for each")
    return values


def _row(written_length: str, generators: list[str], feedback: str) -> list[str]:
    given = int(written_length) if re.fullmatch("[0-9]{1,9}", written_length) else written_length
    length = limits.whole_number(given, "the constraint length", 1, _LONGEST_CONSTRAINT)
    limits.at_most(len(generators), limits.EDGES, "columns")
    numerators = [_taps(generator, length) for generator in generators]
    if not feedback:
        if not any(taps[0] for taps in numerators):
            raise InputError(f"no generator has {length} bits, which is the constraint length")
        return list(map(format_series, numerators))
    denominator = _taps(feedback, length)
    if not denominator[0]:
        raise InputError(f"the feedback {feedback} must have {length} bits, the constraint length")
    return [f"({format_series(taps)})/({format_series(denominator)})" for taps in numerators]


def _taps(octal: str, length: int) -> list[int]:
    if not re.fullmatch("[0-7]+", octal):
        raise InputError(
            f"{quoted(octal)} is not an octal number; write polynomials as a plain matrix in z"
        )
    bits = f"{int(octal, 8):0{length}b}"
    if len(bits) > length:
        raise InputError(f"{quoted(octal)} has more bits than the constraint length of {length}")
    return list(map(int, bits))
