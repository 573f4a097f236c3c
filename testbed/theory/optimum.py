"""Invariant valuations (Theorem 3), and the witness that no decoder can be faster."""

from collections.abc import Sequence

from testbed.algebra.matrices import Matrix
from testbed.algebra.rings import Integral, Ring
from testbed.algebra.smith import invariant_valuations, smith_form, without_common_delay
from testbed.scenario.code import Code
from testbed.theory.generic import PairGraph
from testbed.theory.vectors import CodingVectors

_FIRST_PRECISION = 8
# Below this many digits, lifting further is cheaper than looking for a proof that it is futile.
_PROOFS_FROM = 32


def settled_valuations(vectors: CodingVectors, inputs: Sequence[int]) -> list[int]:
    """All the invariant valuations at a sink with these inputs; their number is the rank.

    A rank below the rate is proved, in one of two ways: it equals the max-flow through the nonzero
    coefficients, or a larger minor would need a valuation beyond the bound on its order.
    """
    code = vectors.code
    highest_rank = min(code.rate, len(inputs))
    precision, order_bound = _FIRST_PRECISION, None
    while True:
        found = invariant_valuations(code.ring, vectors.series(inputs, precision), precision)
        if len(found) < highest_rank and precision >= _PROOFS_FROM and order_bound is None:
            highest_rank, order_bound = generic_rank(code, inputs), code.order_bound(inputs)
        if len(found) == highest_rank:
            return found
        if order_bound is not None and sum(found) + precision > order_bound:
            return found
        precision *= 2


def generic_rank(code: Code, inputs: Sequence[int]) -> int:
    """The max-flow through the nonzero coefficients, which no choice of their values exceeds."""
    lags = {(d, e): lag for e in code.upstream(inputs) for d, lag in code.lags[e].items()}
    return len(PairGraph(lags, code.messages, [inputs]).valuations(0))


def witness(ring: Ring, matrix: Matrix, delay: int) -> list[Integral]:
    """A message x with x₀ ≠ 0 and x·F ≡ 0 mod z^delay: the last row of U⁻¹."""
    matrix, common = without_common_delay(ring, matrix)
    return smith_form(ring, matrix, delay - common + 1).u_inverse[-1]
