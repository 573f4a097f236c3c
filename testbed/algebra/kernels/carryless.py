"""A localised ring of characteristic 2 whose digits fit a byte, such as GF(2)[x](x^8+x^4+x^3+x+1).

In coordinates, a product of two such digits costs the square of their length. Here it is one
look-up, which gives the digit and the carry side by side, and a sum is an exclusive or.
"""

import itertools
from collections.abc import Callable
from functools import cache

import numpy as np

from testbed.algebra.kernels.base import Array
from testbed.algebra.kernels.lattice import LatticeKernel
from testbed.algebra.localised import LocalisedRing

_BITS = 8
# numpy is fastest with the long axis last, and below this many lanes that is the inputs.
_NARROW_ROW = 32
# From this many inputs, it pays to add wide rows up before multiplying them.
_PLANES_FROM_ROWS = 24

_xor_over = np.bitwise_xor.reduce


def is_carryless(ring: LocalisedRing) -> bool:
    return not ring.one + ring.one and ring.digit_length <= _BITS


class CarrylessKernel(LatticeKernel):
    def __init__(self, ring: LocalisedRing) -> None:
        super().__init__(ring)
        self.row_type = self.frame_type
        bits = ring.digit_coordinates(np.arange(ring.size)).astype(np.uint16)
        self._table = np.zeros((ring.size, ring.size), np.uint16)
        for a, b in itertools.product(range(ring.digit_length), repeat=2):
            carry, digit = divmod(ring.integer(1 << a) * ring.integer(1 << b), ring.z)
            packed = ring.residue(carry) << _BITS | ring.residue(digit)
            self._table ^= np.outer(bits[a], bits[b]) * packed

    def _packed_product(self, taps: Array) -> Callable[[Array], Array]:
        """The function from rows to sums, each with its digit below its carry."""
        look_up, size = self._table.ravel().take, self.ring.size
        starts, powers = taps.astype(np.intp) * size, 1 << np.arange(self._length)

        @cache
        def rows_with_each_bit() -> list[Array]:
            return [np.flatnonzero(row & power) for row in taps for power in powers]

        def apply(rows: Array) -> Array:
            if rows.shape[1] < _NARROW_ROW:
                sums: Array = _xor_over(look_up(starts[:, None] + rows.T), axis=2)
            elif len(rows) < _PLANES_FROM_ROWS:
                sums = _xor_over(look_up(starts[:, :, None] + rows), axis=1)
            else:
                planes = [_xor_over(rows.take(chosen, axis=0)) for chosen in rows_with_each_bit()]
                by_output = np.reshape(planes, (len(taps), len(powers), -1))
                sums = _xor_over(look_up(powers[:, None] * size + by_output), axis=1)
            return sums

        return apply

    def product(self, taps: Array) -> Callable[[Array], Array]:
        multiply = self._packed_product(taps)
        places = np.array([*range(self._length), *range(_BITS, _BITS + self._length - 1)])

        def coordinates(rows: Array) -> Array:
            bits: Array = multiply(rows) >> places[:, None, None] & 1
            return bits

        return coordinates

    def accumulator(self, taps: Array) -> Callable[[Array], Array]:
        multiply = self._packed_product(taps)
        carry: Array | int = 0

        def step(rows: Array) -> Array:
            nonlocal carry
            sums: Array = multiply(rows) ^ carry
            carry = sums >> _BITS
            return sums.astype(np.uint8)

        return step
