"""Invariant valuations (Theorem 3), streams' delays, and the witness that no decoder is faster."""

from collections.abc import Sequence

from testbed.algebra.matrices import Matrix, transpose
from testbed.algebra.rings import Integral, Ring
from testbed.algebra.smith import invariant_valuations, smith_form, without_common_delay
from testbed.theory.generic import PairGraph
from testbed.theory.vectors import CodingVectors

_FIRST_PRECISION = 8
# Below this many digits, lifting further is cheaper than looking for a proof that it is futile.
_PROOFS_FROM = 32


def settled_valuations(
    vectors: CodingVectors, inputs: Sequence[int], without_row: int | None = None
) -> list[int]:
    """All the invariant valuations at a sink with these inputs; their number is the rank.

    A rank below the rate is proved, in one of two ways: it equals the max-flow through the nonzero
    coefficients, or a larger minor would need a valuation beyond the bound on its order.
    """
    code = vectors.code
    rows = [row for row in range(code.rate) if row != without_row]
    highest_rank = min(len(rows), len(inputs))
    precision, order_bound = _FIRST_PRECISION, None
    while True:
        head = vectors.series(inputs, precision)
        found = invariant_valuations(code.ring, [head[row] for row in rows], precision)
        if len(found) < highest_rank and precision >= _PROOFS_FROM and order_bound is None:
            unsent = [] if without_row is None else [code.messages[without_row]]
            highest_rank = len(PairGraph.of(code, [inputs]).valuations(0, unsent))
            order_bound = code.order_bound(inputs)
        if len(found) == highest_rank:
            return found
        if order_bound is not None and sum(found) + precision > order_bound:
            return found
        precision *= 2


def stream_delays(
    vectors: CodingVectors, inputs: Sequence[int], valuations: Sequence[int]
) -> list[int | None]:
    """For each message stream i, the least d with z^d·e_i in the column span of F, if any."""
    ring, rate = vectors.code.ring, vectors.code.rate
    if len(valuations) < rate:
        return [_delay_of_row(vectors, inputs, valuations, row) for row in range(rate)]
    first, last = valuations[0], valuations[-1]
    if first == last:
        return [last] * rate
    # With F = U·S·V, the span holds z^d·e_i once S divides z^d times column i of U⁻¹.
    matrix, _ = without_common_delay(ring, vectors.series(inputs, last + 1))
    columns = transpose(smith_form(ring, matrix, last - first + 1).u_inverse)
    return [
        max(v - ring.valuation(x) for v, x in zip(valuations, column, strict=True) if x)
        for column in columns
    ]


def _delay_of_row(
    vectors: CodingVectors, inputs: Sequence[int], valuations: Sequence[int], row: int
) -> int | None:
    """Below full rank, a stream can be had only if every largest nonzero minor needs its row."""
    others = settled_valuations(vectors, inputs, without_row=row)
    return sum(valuations) - sum(others) if len(others) < len(valuations) else None


def witness(ring: Ring, matrix: Matrix, delay: int) -> list[Integral]:
    """A message x with x₀ ≠ 0 and x·F ≡ 0 mod z^delay: the last row of U⁻¹."""
    matrix, common = without_common_delay(ring, matrix)
    return smith_form(ring, matrix, delay - common + 1).u_inverse[-1]
