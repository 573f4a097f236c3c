"""Logarithm tables for extension fields."""

import numpy as np

from testbed.algebra.kernels.base import Array
from testbed.algebra.rings import PowerSeriesRing


def logarithm_tables(ring: PowerSeriesRing) -> tuple[Array, Array]:
    """`log` and `exp` with exp[log[a] + log[b]] = a·b for all a and b, zero included."""
    prime, degree, units = ring.prime, ring.degree, ring.size - 1
    # A Conway polynomial is primitive, so the powers of x run through every unit.
    times_x = np.eye(degree, k=1, dtype=np.int64)
    times_x[-1] = -np.array(ring.modulus[:-1]) % prime
    vectors = np.eye(1, degree, dtype=np.int64)
    while len(vectors) < units:
        vectors = np.concatenate([vectors, vectors @ times_x % prime])
        times_x = times_x @ times_x % prime
    powers = vectors[:units] @ prime ** np.arange(degree)
    log = np.full(ring.size, 2 * units, np.intp)
    log[powers] = np.arange(units)
    exp = np.zeros(4 * units + 1, np.uint8 if ring.size <= 256 else np.uint16)
    exp[: 2 * units] = np.tile(powers, 2)
    return log, exp
