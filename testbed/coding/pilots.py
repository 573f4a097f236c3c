"""The ω pilot lanes. They carry the identity matrix as their message, so a sink receives F.

A frame is the pilot lanes followed by the data lanes.
"""

from collections.abc import Iterator

from testbed.algebra.kernels import Array, Frames, Kernel
from testbed.algebra.rings import Ring


def digits_of_one(ring: Ring) -> Iterator[int]:
    """1, 0, 0, …, unless 1 is not among the coset representatives. Then it may never end."""
    rest = 1
    while True:
        digit = ring.digit_for(rest % ring.size)
        yield digit
        rest = (rest - digit) // ring.size


def pilot_frames(kernel: Kernel, rate: int) -> Iterator[Frames]:
    """The pilot lanes of each message stream, tick by tick."""
    known: dict[int, Frames] = {}
    for digit in digits_of_one(kernel.ring):
        if digit not in known:
            diagonal = [[digit * (i == j) for j in range(rate)] for i in range(rate)]
            known[digit] = kernel.dump(kernel.to_rows(diagonal))
        yield known[digit]


def split_frames(kernel: Kernel, rate: int, frames: Frames) -> tuple[Array, Array]:
    """The digits in the pilot lanes, with a row for each frame, and the data lanes as rows."""
    rows = kernel.load(frames)
    width = kernel.frame_bytes(rate) // kernel.frame_type.itemsize
    return kernel.to_digits(rows[:, :width], rate), rows[:, width:]
