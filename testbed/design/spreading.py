"""`--spread`: filters that make each frame depend on several earlier ones.

A frame sent during a rest is then one more equation in the messages before it, and stands in for
a lost one. Each filter begins with 1, so each path's earliest term stays as it was.
"""

from testbed.algebra.kernels import kernel_for
from testbed.algebra.rings import Integral, Ring
from testbed.support.errors import InputError
from testbed.support.seeds import random_stream


class Spreading:
    def __init__(self, ring: Ring, frames: int, seed: int) -> None:
        self.frames = frames
        if kernel_for(ring).has_carries:
            raise InputError(
                f"--spread repairs lost frames, which a code over {ring.name} cannot do, as its "
                "digits carry; choose a ring GF(q)"
            )
        self._ring, self._seed = ring, seed
        self._filters: dict[tuple[int, int], Integral] = {}

    def filter_of(self, pair: tuple[int, int]) -> Integral:
        """It depends on the seed and the pair alone, and none of its digits is zero."""
        if pair not in self._filters:
            stream = random_stream(self._seed, "spread", pair)
            later = [stream.randrange(1, self._ring.size) for _ in range(self.frames)]
            self._filters[pair] = self._ring.from_digits([1, *later])
        return self._filters[pair]
