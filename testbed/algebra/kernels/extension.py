"""GF(p^m) for odd p: products by logarithms, sums coefficient by coefficient."""

from collections.abc import Callable

import numpy as np

from testbed.algebra.kernels.base import Array, Kernel
from testbed.algebra.kernels.tables import logarithm_tables
from testbed.algebra.rings import PowerSeriesRing

_PRODUCTS_AT_ONCE = 2**18


class OddExtensionKernel(Kernel):
    def __init__(self, ring: PowerSeriesRing) -> None:
        super().__init__(ring)
        self._log, exp = logarithm_tables(ring)
        self._places = ring.prime ** np.arange(ring.degree)
        self._vectors = (np.arange(ring.size)[:, None] // self._places % ring.prime).astype(
            np.int16
        )
        self._exp_vectors = self._vectors[exp]

    def _elements(self, vectors: Array) -> Array:
        elements: Array = (vectors % self.ring.prime @ self._places).astype(self.row_type)
        return elements

    def add(self, left: Array, right: Array | int) -> Array:
        return self._elements(self._vectors[left] + self._vectors[right])

    def subtract(self, left: Array, right: Array | int) -> Array:
        return self._elements(self._vectors[left] - self._vectors[right])

    def grouped_sums(self, taps: Array, rows: Array, starts: Array) -> Array:
        products = self._exp_vectors[self._log[taps][:, None] + self._log[rows]]
        return self._elements(np.add.reduceat(products, starts, dtype=np.int64))

    def product(self, taps: Array) -> Callable[[Array], Array]:
        tap_logs = self._log.take(taps).T[:, :, None]

        def apply(rows: Array) -> Array:
            step = max(1, _PRODUCTS_AT_ONCE // (len(taps) * rows.shape[1]))
            sums = np.zeros((len(taps), rows.shape[1], len(self._places)), np.int64)
            for k in range(0, len(rows), step):
                logs = tap_logs[k : k + step] + self._log.take(rows[k : k + step, None])
                sums += self._exp_vectors.take(logs, axis=0).sum(axis=0, dtype=np.int32)
            return self._elements(sums)

        return apply
