"""Long filters on frames of a few bytes, in a field of characteristic 2 whose digits fit a byte.

The state is one Python integer that holds the partial sums of all future outputs. A tick adds each
input byte's whole response to it, and shifts it. That takes no call into numpy, whose overhead is
many times the work on frames this narrow.
"""

import struct
from collections.abc import Sequence
from functools import reduce
from operator import getitem, xor

import numpy as np

from testbed.algebra.kernels.base import Array, Frames, Mixer

_WIDEST_FRAME = 8
_TABLE_BYTES = 2**22


class _Responses(dict[int, int]):
    """What each value of one input byte adds to the state. Entries are made when first needed."""

    def __init__(self, taps: bytes, products: Sequence[bytes]) -> None:
        self._taps, self._products = taps, products

    def __missing__(self, value: int) -> int:
        self[value] = int.from_bytes(self._taps.translate(self._products[value]), "little")
        return self[value]


def narrow_filter(taps: Array, frame_bytes: int, products: Sequence[bytes]) -> Mixer | None:
    """See `Kernel.quick_filter`. `products[byte][tap]` is their product."""
    outputs, depth, inputs = taps.shape
    if frame_bytes > _WIDEST_FRAME or 256 * taps.size * frame_bytes**2 > _TABLE_BYTES:
        return None
    tables = []
    for stream in range(inputs):
        for lane in range(frame_bytes):
            spread = np.zeros((depth, outputs, frame_bytes), np.uint8)
            spread[:, :, lane] = taps[:, :, stream].T
            tables.append(_Responses(spread.tobytes(), products))
    cut = struct.Struct(f"{frame_bytes}s" * outputs)
    size, split, join, state = cut.size, cut.unpack, b"".join, 0
    bits, mask = 8 * size, 256**size - 1

    def step(frames: Frames) -> Frames:
        nonlocal state
        state = reduce(xor, map(getitem, tables, join(frames)), state >> bits)
        return split((state & mask).to_bytes(size, "little"))

    return step
