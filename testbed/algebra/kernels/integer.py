"""GF(p) and Z(p), where sums are integers.

Sums are int64 only where a bound proves that they fit with room for a few additions. Otherwise
they are Python integers, so nothing overflows.
"""

from collections.abc import Callable
from operator import mul

import numpy as np

from testbed.algebra.kernels.base import Array, Frames, Kernel, Mixer
from testbed.algebra.rings import Ring

_SAFE_SUM = 2**60
_LIMB_BITS = 16
# Beyond this many products einsum overtakes matmul, which is not tuned for integers.
_EINSUM_FROM = 4096
_BYTEWISE_WORK = 2048


def _dot(taps: Array, rows: Array) -> Array:
    if rows.size < _EINSUM_FROM or rows.shape[1] < 8 or rows.dtype.hasobject:
        return taps @ rows
    sums: Array = np.einsum("ok,kl->ol", taps, rows)
    return sums


def _bytewise_mixer(taps: list[list[int]], prime: int, carries: bool, size: int) -> Mixer:
    """Short frames are mixed as whole Python integers, which spares the calls into numpy.

    Each lane's sum must stay within its byte. So a carry is kept raised by the weight of the
    negative taps, which puts every sum between 0 and p times the weight of all taps.
    """
    to_digits = bytes(value % prime for value in range(256))
    to_carries = bytes(value // prime * carries for value in range(256))
    from_bytes, ones = int.from_bytes, int.from_bytes(b"\1" * size)
    raised = [-sum(tap for tap in row if tap < 0) * ones for row in taps]
    offsets = [(prime - 1) * carry for carry in raised]

    def mix(frames: Frames) -> Frames:
        numbers, outputs = list(map(from_bytes, frames)), []
        for k, row in enumerate(taps):
            sums = sum(map(mul, row, numbers), raised[k] + offsets[k]).to_bytes(size)
            raised[k] = from_bytes(sums.translate(to_carries))
            outputs.append(sums.translate(to_digits))
        return outputs

    return mix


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

    def mixer(self, taps: Array, frame_bytes: int) -> Mixer:
        weights = np.abs(taps).sum(axis=1)
        fits_a_byte = self.ring.prime * int(weights.max()) < 256 and not self.ring.representatives
        if fits_a_byte and (frame_bytes + 8) * np.count_nonzero(taps) <= _BYTEWISE_WORK:
            return _bytewise_mixer(taps.tolist(), self.ring.prime, self.has_carries, frame_bytes)
        return super().mixer(taps, frame_bytes)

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
