"""`--spread`: filters that make each frame depend on several earlier ones.

A frame sent during a rest is then one more equation in the messages before it, and stands in for
a lost one. Each filter begins with 1, so each path's earliest term stays as it was.
"""

from functools import cache

from testbed.algebra.rings import Integral, Ring
from testbed.support.errors import InputError
from testbed.support.seeds import random_stream


class Spreading:
    def __init__(self, ring: Ring, frames: int, seed: int) -> None:
        self.frames = frames
        if ring.has_carries:
            raise InputError(
                f"--spread repairs lost frames, which a code over {ring.name} cannot do, as its "
                "digits carry; choose a ring GF(q)"
            )
        self._ring, self._seed = ring, seed
        self.filter_of = cache(self._draw)

    def _draw(self, pair: tuple[int, int]) -> Integral:
        """A filter depends on the seed and the pair alone, and none of its digits is zero."""
        stream = random_stream(self._seed, "spread", pair)
        later = [stream.randrange(1, self._ring.size) for _ in range(self.frames)]
        return self._ring.from_digits([1, *later])
