"""Recovering fractions from their first digits."""

from testbed.algebra.matrices import Matrix, RatioMatrix, each_entry
from testbed.algebra.ratio import Ratio
from testbed.algebra.rings import Integral, Ring


class NotRationalError(ArithmeticError):
    """No fractions within the order bound have these digits."""


def digits_to_reconstruct(order_bound: int) -> int:
    return 2 * order_bound + 4


def reconstruct(ring: Ring, series: Matrix, order_bound: int) -> tuple[Matrix, Integral]:
    """N and a unit q with N/q = `series`, given that some such N and q are within the bound.

    `series` must be right in its first `digits_to_reconstruct(order_bound)` digits.
    """
    precision = digits_to_reconstruct(order_bound)
    # The half digit of slack absorbs rounding in the logarithm of an integer.
    limit = order_bound + 0.5
    common = ring.one
    found = []
    for entry in (entry for row in series for entry in row):
        # Once the common denominator is complete, this search ends in a step or two.
        numerator, missing = ring.small_fraction(entry * common, precision, limit)
        common = ring.times(missing, common)
        if max(ring.order(numerator), ring.order(common)) > limit or not ring.residue(common):
            raise NotRationalError
        found.append((numerator, common))
    numerators = (ring.times(common // denominator, numerator) for numerator, denominator in found)
    return [[next(numerators) for _ in row] for row in series], common


def exact_matrix(ring: Ring, series: Matrix, order_bound: int) -> RatioMatrix:
    """The fractions that `reconstruct` finds."""
    numerators, denominator = reconstruct(ring, series, order_bound)
    return each_entry("fractions reduced", lambda n: Ratio(ring, n, denominator), numerators)
