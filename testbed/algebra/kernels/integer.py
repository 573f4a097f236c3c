"""GF(p) and Z(p), where sums are integers.

Sums are int64 only where a bound proves that they fit with room for a few additions. Otherwise
they are Python integers, so nothing overflows.
"""

from collections.abc import Callable

import numpy as np

from testbed.algebra.kernels.base import Array, Frames, Kernel
from testbed.algebra.rings import Ring

_SAFE_SUM = 2**60
_LIMB_BITS = 16
# Beyond this many products einsum overtakes matmul, which is not tuned for integers.
_EINSUM_FROM = 4096


def _dot(taps: Array, rows: Array) -> Array:
    if rows.size < _EINSUM_FROM or rows.shape[1] < 8 or rows.dtype.hasobject:
        return taps @ rows
    sums: Array = np.einsum("ok,kl->ol", taps, rows)
    return sums


class _IntegerKernel(Kernel):
    def __init__(self, ring: Ring) -> None:
        super().__init__(ring)
        self._largest = max(ring.prime, *map(abs, ring.representatives or [0]))
        self.row_type = np.dtype(np.int64 if self._largest < 2**31 else object)

    def load(self, frames: Frames) -> Array:
        return self._view(frames).astype(self.row_type)

    def add(self, left: Array, right: Array | int) -> Array:
        return left + right

    def subtract(self, left: Array, right: Array | int) -> Array:
        return left - right

    def _exact(
        self, sum_products: Callable[[Array, Array], Array], taps: Array, terms: int
    ) -> Callable[[Array], Array]:
        """`sum_products` of these taps and any rows, in a type wide enough for `terms` products."""
        if terms * self._largest**2 < _SAFE_SUM:
            return lambda rows: sum_products(taps, rows)
        if self.row_type.hasobject or (terms * self._largest) << _LIMB_BITS >= 2**63:
            return lambda rows: sum_products(taps.astype(object), rows.astype(object))
        high, low = np.divmod(taps, 1 << _LIMB_BITS)
        return lambda rows: self._join_limbs(sum_products(high, rows), sum_products(low, rows))

    def _join_limbs(self, high: Array, low: Array) -> Array:
        sums: Array = (high.astype(object) << _LIMB_BITS) + low
        return sums

    def product(self, taps: Array) -> Callable[[Array], Array]:
        return self._exact(_dot, taps, taps.shape[1])

    def grouped_sums(self, taps: Array, rows: Array, starts: Array) -> Array:
        def sum_products(taps: Array, rows: Array) -> Array:
            return np.add.reduceat(taps[:, None] * rows, starts)

        return self._exact(sum_products, taps, len(taps))(rows)


class PrimeFieldKernel(_IntegerKernel):
    def _join_limbs(self, high: Array, low: Array) -> Array:
        sums: Array = (high % self.ring.prime << _LIMB_BITS) + low % self.ring.prime
        return sums

    def split(self, sums: Array) -> tuple[Array, Array | int]:
        return (sums % self.ring.prime).astype(np.int64, copy=False), 0


class CarryKernel(_IntegerKernel):
    """Z(p). Rows hold the coset representatives themselves, and frames their residues."""

    has_carries = True

    def __init__(self, ring: Ring) -> None:
        super().__init__(ring)
        chosen = ring.representatives
        self._representatives = None if chosen is None else np.array(chosen, self.row_type)

    def load(self, frames: Frames) -> Array:
        if self._representatives is None:
            return super().load(frames)
        return self._representatives.take(self._view(frames))

    def dump(self, rows: Array) -> Frames:
        return self._cut(rows if self._representatives is None else rows % self.ring.prime)

    def split(self, sums: Array) -> tuple[Array, Array | int]:
        prime = self.ring.prime
        # Floor division by a constant is vectorised in numpy; the remainder is not.
        carry = sums // prime
        residues = (sums - carry * prime).astype(np.int64, copy=False)
        if self._representatives is None:
            return residues, carry
        digits = self._representatives.take(residues)
        return digits, (sums - digits) // prime
