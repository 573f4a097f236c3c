"""Smith form over a discrete valuation ring, and the decoding matrices that follow from it.

An entry of least valuation divides all the others, so it serves as a pivot and no gcd is needed.
Work is done mod z^precision: that finds exactly the invariant valuations below the precision.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from testbed.algebra import matrices
from testbed.algebra.matrices import Matrix, RatioMatrix
from testbed.algebra.rings import Integral, Ring
from testbed.support.progress import advance


@dataclass(frozen=True)
class SmithForm:
    """F ≡ U·S·V, where S has z^valuations[k] at (k, k) and zero elsewhere."""

    valuations: list[int]
    u_inverse: Matrix
    v_inverse: Matrix


def _pivot(ring: Ring, matrix: Matrix, start: int) -> tuple[int, int, int] | None:
    """The valuation, row and column of the best pivot beyond the first `start` of each."""
    return min(
        (
            (ring.valuation(entry), i, j)
            for i, row in enumerate(matrix[start:], start)
            for j, entry in enumerate(row[start:], start)
            if entry
        ),
        default=None,
    )


def invariant_valuations(ring: Ring, matrix: Matrix, precision: int) -> list[int]:
    """The valuations of `smith_form`, at a fraction of its cost."""
    valuations: list[int] = []
    removed = 0
    rest = matrices.truncated(ring, matrix, precision)
    while found := _pivot(ring, rest, 0):
        least, i, j = found
        removed += least
        valuations.append(removed)
        rest = [[ring.shift(entry, -least) for entry in row] for row in rest]
        top = rest.pop(i)
        unit = top.pop(j)
        for row in rest:
            matrices.report_row("invariant factors", len(valuations), matrix, precision)
            factor = row.pop(j)
            row[:] = [unit * a - factor * b for a, b in zip(row, top, strict=True)]
        rest = matrices.truncated(ring, rest, precision - removed)
    return valuations


class _Transform:
    """A product of row operations, each of which is also done to the matrix that is given."""

    def __init__(self, ring: Ring, size: int, precision: int) -> None:
        self._ring, self._precision = ring, precision
        self.product = matrices.identity(ring, size)

    def _reduced(self, row: Iterable[Integral]) -> list[Integral]:
        return [self._ring.truncate(entry, self._precision) for entry in row]

    def swap(self, matrix: Matrix, i: int, k: int) -> None:
        for rows in (matrix, self.product):
            rows[i], rows[k] = rows[k], rows[i]

    def divide(self, matrix: Matrix, k: int, unit: Integral) -> None:
        inverse = self._ring.inverse(unit, self._precision)
        for rows in (matrix, self.product):
            rows[k] = self._reduced(entry * inverse for entry in rows[k])

    def clear_below(self, matrix: Matrix, k: int, valuation: int) -> None:
        for i in range(k + 1, len(matrix)):
            matrices.report_row("rows of a Smith form", k, matrix, self._precision)
            if factor := self._ring.shift(matrix[i][k], -valuation):
                for rows in (matrix, self.product):
                    pairs = zip(rows[i], rows[k], strict=True)
                    rows[i] = self._reduced(a - factor * b if b else a for a, b in pairs)


def smith_form(ring: Ring, matrix: Matrix, precision: int) -> SmithForm:
    work = matrices.truncated(ring, matrix, precision)
    left = _Transform(ring, len(work), precision)
    right = _Transform(ring, len(work[0]), precision)
    valuations: list[int] = []
    while found := _pivot(ring, work, k := len(valuations)):
        valuation, i, j = found
        valuations.append(valuation)
        columns = matrices.transpose(work)
        right.swap(columns, j, k)
        work = matrices.transpose(columns)
        left.swap(work, i, k)
        left.divide(work, k, ring.shift(work[k][k], -valuation))
        left.clear_below(work, k, valuation)
        columns = matrices.transpose(work)
        right.clear_below(columns, k, valuation)
        work = matrices.transpose(columns)
    return SmithForm(valuations, left.product, matrices.transpose(right.product))


def without_common_delay(ring: Ring, matrix: Matrix) -> tuple[Matrix, int]:
    """F / z^i₁ and i₁, for a nonzero F. On long paths i₁ is most of the delay, and of the work."""
    least = min(ring.valuation(entry) for row in matrix for entry in row if entry)
    return [[ring.shift(entry, -least) for entry in row] for row in matrix], least


def variant_decoding_matrix(ring: Ring, matrix: Matrix, delay: int) -> Matrix:
    """A₀ of Algorithm 2: F·A₀ ≡ z^delay·I mod z^(delay+1), for an F that decodes so soon."""
    matrix, common = without_common_delay(ring, matrix)
    delay -= common
    # With twice the digits, those kept are the exact V⁻¹·z^delay·S⁻¹·U⁻¹ that the paper prints.
    form = smith_form(ring, matrix, 2 * delay + 1)
    scaled = [
        [ring.shift(entry, delay - valuation) for entry in row]
        for valuation, row in zip(form.valuations, form.u_inverse, strict=True)
    ]
    pivot_columns = [row[: len(scaled)] for row in form.v_inverse]
    return matrices.truncated(ring, matrices.multiply(pivot_columns, scaled), delay + 1)


def series_of(ring: Ring, matrix: RatioMatrix, precision: int) -> Matrix:
    return [
        [
            ring.truncate(x.numerator * ring.inverse(x.denominator, precision), precision)
            for x in row
        ]
        for row in matrix
    ]


def invariant_decoding_matrix(ring: Ring, matrix: RatioMatrix, delay: int) -> RatioMatrix:
    """A of Definition 1: F·A = z^delay·I exactly. Built as in the proof of Theorem 7."""
    first = variant_decoding_matrix(ring, series_of(ring, matrix, delay + 1), delay)
    variant = matrices.as_ratios(ring, first)
    near_identity = [[x.shift(-delay) for x in row] for row in _product(matrix, variant)]
    return _product(variant, matrices.invert(ring, near_identity))


def _product(left: RatioMatrix, right: RatioMatrix) -> RatioMatrix:
    """Each sum of fractions takes a gcd, which is slow enough to report on."""
    product: RatioMatrix = []
    for row in left:
        advance("rows of a decoding matrix", len(product), len(left))
        product += matrices.multiply([row], right)
    return product
