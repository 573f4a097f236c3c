"""Decoding when frames are lost: every frame bears its own coding vector.

The pilots are W blocks of ω lanes, and the message of tick t carries the identity in block t mod W.
The sink is told W, the rate and the deadline, but neither the code nor the losses.

Symbol i of the message of tick t has the number t·ω + i.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from testbed.algebra.field import field_for
from testbed.algebra.kernels import Frames, Kernel
from testbed.coding.elimination import Eliminator


def block_pilots(kernel: Kernel, rate: int, blocks: int, tick: int) -> Frames:
    """The pilot lanes of each message stream at this tick."""
    return kernel.pack(np.eye(rate, blocks * rate, tick % blocks * rate, kernel.frame_type))


class SlidingDecoder:
    def __init__(self, kernel: Kernel, *, rate: int, blocks: int, deadline: int) -> None:
        self._kernel, self._rate = kernel, rate
        self._pilot_lanes = range(blocks * rate)
        self._pilot_bytes = kernel.frame_bytes(blocks * rate)
        self._silence = bytes(self._pilot_bytes)
        self._has_byte_lanes = kernel.frame_bytes(8) == 8
        self._deadline, self._memory = deadline, max(blocks - 1, deadline)
        self._eliminator = Eliminator(field_for(kernel.ring))
        self._tick = -1

    def push(self, frames: Frames) -> list[tuple[int, Frames]]:
        """Take one tick's frames. Give the messages that they determine, each with its tick."""
        self._tick += 1
        eliminator = self._eliminator
        for frame in frames:
            if not frame.startswith(self._silence):
                eliminator.add(self._terms(frame[: self._pilot_bytes]), frame[self._pilot_bytes :])
        decoded = eliminator.take_messages(self._rate, self._tick - self._deadline)
        first = (self._tick - self._memory) * self._rate
        eliminator.forget(range(first, first + self._rate))
        return decoded

    def _terms(self, pilots: bytes) -> list[tuple[int, int]]:
        factors: Sequence[int] = pilots
        if not self._has_byte_lanes:
            factors = self._kernel.unpack([pilots], len(self._pilot_lanes))[0].tolist()
        newest, width = (self._tick + 1) * self._rate - 1, len(factors)
        lanes = compress(self._pilot_lanes, factors)
        return [(newest - (newest - lane) % width, factors[lane]) for lane in lanes]
