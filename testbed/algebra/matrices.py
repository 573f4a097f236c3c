"""Small dense matrices, as lists of rows."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add, mul
from typing import Any, TypeAlias, TypeVar

from testbed.algebra.ratio import Ratio
from testbed.algebra.rings import Integral, Ring
from testbed.support.progress import advance

Entry = TypeVar("Entry")
Matrix: TypeAlias = list[list[Integral]]
RatioMatrix: TypeAlias = list[list[Ratio]]
DigitMatrix: TypeAlias = list[list[int]]

_DIGITS_WORTH_A_REPORT = 4096


def report_row(unit: str, row: int, matrix: Sequence[Sequence[Entry]], digits: int) -> None:
    """Tell of progress only in a large matrix, since a search works on thousands of small ones."""
    if len(matrix) * len(matrix[0]) * digits >= _DIGITS_WORTH_A_REPORT:
        advance(unit, row, len(matrix))


def each_entry(unit: str, change: Callable[[Any], Entry], matrix: Matrix) -> list[list[Entry]]:
    """For a change that is slow."""
    changed: list[list[Entry]] = [[] for _ in matrix]
    for i, row in enumerate(matrix):
        for j, entry in enumerate(row):
            advance(unit, i * len(row) + j, len(matrix) * len(row))
            changed[i].append(change(entry))
    return changed


def identity(ring: Ring, size: int) -> Matrix:
    return [[ring.one if i == j else ring.zero for j in range(size)] for i in range(size)]


def transpose(matrix: Sequence[Sequence[Entry]]) -> list[list[Entry]]:
    return [list(column) for column in zip(*matrix, strict=True)]


def multiply(left: list[list[Entry]], right: list[list[Entry]]) -> list[list[Entry]]:
    columns = transpose(right)
    return [[reduce(add, map(mul, row, column)) for column in columns] for row in left]


def truncated(ring: Ring, matrix: Matrix, precision: int) -> Matrix:
    return [[ring.truncate(entry, precision) for entry in row] for row in matrix]


def from_digit_matrices(ring: Ring, terms: Sequence[DigitMatrix]) -> Matrix:
    """Σ z^t · terms[t]."""
    return [
        [ring.from_digits(digits) for digits in zip(*rows, strict=True)]
        for rows in zip(*terms, strict=True)
    ]


def to_digit_matrices(ring: Ring, matrix: Matrix, count: int) -> list[DigitMatrix]:
    expanded = [[ring.digits(entry, count) for entry in row] for row in matrix]
    return [[[digits[t] for digits in row] for row in expanded] for t in range(count)]


def as_ratios(ring: Ring, matrix: Matrix) -> RatioMatrix:
    return [[Ratio(ring, entry) for entry in row] for row in matrix]


def invert(ring: Ring, matrix: RatioMatrix) -> RatioMatrix:
    """The exact inverse of a nonsingular matrix, by Gauss-Jordan elimination."""
    size = len(matrix)
    rows = [a + b for a, b in zip(matrix, as_ratios(ring, identity(ring, size)), strict=True)]
    for k in range(size):
        found = next(i for i in range(k, size) if rows[i][k])
        rows[k], rows[found] = rows[found], rows[k]
        rows[k] = [entry / rows[k][k] for entry in rows[k]]
        for i in range(size):
            advance("columns of an inverse", k, size)
            if i != k and rows[i][k]:
                rows[i] = [a - rows[i][k] * b for a, b in zip(rows[i], rows[k], strict=True)]
    return [row[size:] for row in rows]
