"""Digit arithmetic, vectorised over lanes."""

from functools import lru_cache

from testbed.algebra.kernels.base import Array, Frames, Kernel, Mixer
from testbed.algebra.kernels.binary import BinaryFieldKernel, BitKernel
from testbed.algebra.kernels.carryless import CarrylessKernel, is_carryless
from testbed.algebra.kernels.extension import OddExtensionKernel
from testbed.algebra.kernels.integer import CarryKernel, PrimeFieldKernel
from testbed.algebra.kernels.lattice import LatticeKernel
from testbed.algebra.localised import LocalisedRing
from testbed.algebra.rings import PowerSeriesRing, Ring

__all__ = ["Array", "Frames", "Kernel", "Mixer", "arithmetic_of", "kernel_for"]


@lru_cache(maxsize=32)
def kernel_for(ring: Ring) -> Kernel:
    if isinstance(ring, LocalisedRing):
        return CarrylessKernel(ring) if is_carryless(ring) else LatticeKernel(ring)
    if not isinstance(ring, PowerSeriesRing):
        return CarryKernel(ring)
    if ring.prime == 2:
        return BitKernel(ring) if ring.degree == 1 else BinaryFieldKernel(ring)
    return PrimeFieldKernel(ring) if ring.degree == 1 else OddExtensionKernel(ring)


def arithmetic_of(ring: Ring) -> str:
    """The libraries that mix and decode this ring's frames in this process."""
    return kernel_for(ring).library
