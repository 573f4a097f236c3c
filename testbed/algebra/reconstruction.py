"""Recovering fractions from their first digits.

The extended Euclidean algorithm is Berlekamp-Massey for polynomials and rational reconstruction
for integers, so one loop serves both. FLINT's Python interface offers neither for GF(p^m).
"""

from testbed.algebra.matrices import Matrix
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
    for row in series:
        for entry in row:
            # Once the common denominator is complete, the loop inside ends in a step or two.
            common *= _fraction(ring, entry * common, precision, limit)[1]
            if ring.order(common) > limit or not ring.residue(common):
                raise NotRationalError
    fractions = [[_fraction(ring, x * common, precision, limit) for x in row] for row in series]
    if any(ring.order(sign) > 0 for row in fractions for _, sign in row):
        raise NotRationalError
    return [[numerator // sign for numerator, sign in row] for row in fractions], common


def _fraction(
    ring: Ring, series: Integral, precision: int, limit: float
) -> tuple[Integral, Integral]:
    previous, remainder = ring.shift(ring.one, precision), ring.truncate(series, precision)
    previous_factor, factor = ring.zero, ring.one
    while ring.order(remainder) > limit:
        quotient, rest = divmod(previous, remainder)
        previous, remainder = remainder, rest
        previous_factor, factor = factor, previous_factor - quotient * factor
    return remainder, factor
