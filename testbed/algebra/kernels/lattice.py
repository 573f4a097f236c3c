"""Any `LocalisedRing`. Rows hold the digits' numbers, and sums hold coordinates on a first axis.

In the ring's basis, a product is a matrix of integers. A digit is the first coordinates mod p, and
the carry is a fixed matrix times their quotients by p and the other coordinates.

Each product runs in the fastest type that a bound proves exact. That is most often floating point,
for which numpy has its fastest matrix products.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from testbed.algebra.kernels.base import Array, Kernel
from testbed.algebra.localised import LocalisedRing

# Each type with the integers that it holds exactly, less room for a few additions.
_EXACT_BELOW = ((np.float32, 2**22), (np.float64, 2**51), (np.int64, 2**60))
# Division by z shrinks a carry by √2 or more, so nothing is left of it after this many ticks.
_CARRY_TICKS = 128
# Up to this many weights, the calls into numpy cost more than the arithmetic.
_FEW_WEIGHTS = 4096


def _as_integers(values: Array) -> Array:
    return values.astype(np.int64) if values.dtype.kind == "f" else values


class LatticeKernel(Kernel):
    has_carries = True

    def __init__(self, ring: LocalisedRing) -> None:
        super().__init__(ring)
        self.row_type = np.dtype(np.int64)
        self._ring, self._length, self._rank = ring, ring.digit_length, len(ring.basis)
        digit_basis, others = ring.basis[: self._length], ring.basis[self._length :]
        products = [[ring.coordinates(t * d) for d in digit_basis] for t in ring.tap_basis]
        # _products[k, t, d] is coordinate k of tap_basis[t] · basis[d].
        self._products = np.array(products).transpose(2, 0, 1)
        carried = [*(member * ring.prime for member in digit_basis), *others]
        self._carries = np.array([ring.coordinates(ring.shift(x, -1)) for x in carried]).T
        self._places = ring.prime ** np.arange(self._length)
        self._gains = self._largest_coordinates()

    def _largest_coordinates(self) -> Array:
        """For each coordinate of a tap, how large one unit of it can ever make a sum or a carry."""
        division = self._carries.astype(float)
        division[:, : self._length] /= self.ring.prime
        power = over_all_ticks = np.eye(self._rank)
        for _ in range(_CARRY_TICKS):
            power = power @ division
            over_all_ticks = over_all_ticks + np.abs(power)
        sums = over_all_ticks @ np.abs(self._products).sum(axis=2) * self.ring.prime
        gains: Array = (sums + np.abs(division) @ sums).max(axis=0)
        return gains

    def _exact_type(self, tap_coordinates: Array, terms: int) -> Any:
        largest = np.abs(tap_coordinates).reshape(len(self._gains), -1).max(axis=1, initial=1)
        bound = largest @ self._gains * (terms + 1)
        return next((kind for kind, limit in _EXACT_BELOW if bound < limit), object)

    def to_sums(self, rows: Array) -> Array:
        sums = np.zeros((self._rank, *rows.shape), np.int64)
        sums[: self._length] = self._ring.digit_coordinates(rows)
        return sums

    def describe(self, sums: Array) -> list[int | str]:
        ring, described = self._ring, list[int | str]()
        for coordinates in sums[:, :, 0].T.tolist():
            parts = (member * c for member, c in zip(ring.basis, coordinates, strict=True))
            text = ring.spell(sum(parts, ring.zero))
            described.append(int(text) if text.lstrip("-").isdigit() else text)
        return described

    def _multiplier(self, taps: Array, is_reused: bool) -> tuple[Callable[[Array], Array], Any]:
        """The function from rows to sums with all their outputs in one row, and the sums' type."""
        coordinates, rank = self._ring.tap_coordinates(taps), self._rank
        parts, outputs, inputs = coordinates.shape
        kind, of_digits = self._exact_type(coordinates, inputs), self._ring.digit_coordinates
        coordinates, products = coordinates.astype(kind), self._products.astype(kind)
        is_cheaper = (rank - parts) * inputs <= rank * parts
        if is_reused and (is_cheaper or rank * self._length * taps.size <= _FEW_WEIGHTS):
            # The ring's products are folded into the taps, which leaves a single matrix.
            folded = np.tensordot(products, coordinates, (1, 0)).transpose(0, 2, 1, 3)
            weights = folded.reshape(rank * outputs, -1)

            def by_weights(rows: Array) -> Array:
                columns = of_digits(rows).astype(kind).reshape(-1, rows.shape[1])
                sums: Array = weights.dot(columns).reshape(rank, -1)
                return sums

            return by_weights, kind
        stacked = coordinates.reshape(parts * outputs, inputs)
        by_pair = products.transpose(0, 2, 1).reshape(rank, -1)

        def by_pairs(rows: Array) -> Array:
            pairs = stacked @ of_digits(rows).astype(kind)
            sums: Array = by_pair.dot(pairs.reshape(by_pair.shape[1], -1))
            return sums

        return by_pairs, kind

    def product(self, taps: Array) -> Callable[[Array], Array]:
        multiply, _ = self._multiplier(taps, is_reused=False)
        return lambda rows: _as_integers(multiply(rows)).reshape(self._rank, len(taps), -1)

    def grouped_sums(self, taps: Array, rows: Array, starts: Array) -> Array:
        coordinates = self._ring.tap_coordinates(taps)
        kind = self._exact_type(coordinates, len(taps))
        digits = self._ring.digit_coordinates(rows).astype(kind)
        pairs = [
            np.add.reduceat(part[:, None] * digits, starts, axis=1)
            for part in coordinates.astype(kind)
        ]
        by_pair = self._products.astype(kind).reshape(self._rank, -1)
        sums = by_pair.dot(np.reshape(pairs, (by_pair.shape[1], -1)))
        return _as_integers(sums).reshape(self._rank, len(starts), -1)

    def add(self, left: Array, right: Array | int) -> Array:
        return left + right

    def subtract(self, left: Array, right: Array | int) -> Array:
        return left - right

    def _splitter(self, kind: Any) -> Callable[[Array], tuple[Array, Array]]:
        """`split` for sums of one type, with a row for each coordinate. It overwrites them."""
        length, carries = self._length, self._carries.astype(kind)
        prime, is_float = np.array(self.ring.prime, kind), np.dtype(kind).kind == "f"
        places = self._places.astype(kind if self.ring.size < 2**22 else np.int64)

        def split(sums: Array) -> tuple[Array, Array]:
            low = sums[:length]
            quotients = np.floor(low / prime) if is_float else low // prime
            digits = low - quotients * prime
            sums[:length] = quotients
            return (digits if length == 1 else places.dot(digits)), carries.dot(sums)

        return split

    def split(self, sums: Array) -> tuple[Array, Array | int]:
        digits, carry = self._splitter(sums.dtype)(sums.reshape(self._rank, -1).copy())
        return digits.astype(self.frame_type).reshape(sums.shape[1:]), carry.reshape(sums.shape)

    def accumulator(self, taps: Array) -> Callable[[Array], Array]:
        multiply, kind = self._multiplier(taps, is_reused=True)
        split, frame_type, outputs = self._splitter(kind), self.frame_type, len(taps)
        carry = np.zeros((), kind)

        def step(rows: Array) -> Array:
            nonlocal carry
            sums = multiply(rows)
            sums += carry
            digits, carry = split(sums)
            return digits.astype(frame_type).reshape(outputs, -1)

        return step
