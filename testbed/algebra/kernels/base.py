"""What mixers, decoders and the theory need from a ring's digits.

A *frame* is the bytes of one digit per lane: residues, little-endian, in 1, 2 or 4 bytes each,
or packed bits for GF(2). *Rows* are frames in a kernel's working form, one per row of an array.
*Taps* are the constants that rows are multiplied by. *Sums* are products not yet reduced to digits.
Carries are sums too. Their form is the kernel's own, and need not be that of rows.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from testbed.algebra.rings import Ring

Array: TypeAlias = np.ndarray[Any, Any]
Frames: TypeAlias = Sequence[bytes]
Mixer: TypeAlias = Callable[[Frames], Frames]


class Kernel(ABC):
    has_carries = False
    library = "numpy"
    """What does the arithmetic."""
    ticks_at_once = 1
    """More where products outrun the memory, so that a long past is best read for several ticks."""

    def __init__(self, ring: Ring) -> None:
        self.ring = ring
        self.frame_type = np.min_scalar_type(ring.size - 1).newbyteorder("<")
        self.row_type: np.dtype[Any] = self.frame_type

    def frame_bytes(self, lanes: int) -> int:
        return lanes * self.frame_type.itemsize

    def _view(self, frames: Frames) -> Array:
        return np.frombuffer(b"".join(frames), self.frame_type).reshape(len(frames), -1)

    def _cut(self, table: Array) -> Frames:
        block = table.astype(self.frame_type, copy=False).tobytes()
        size = len(block) // len(table)
        return [block[start : start + size] for start in range(0, len(block), size)]

    def load(self, frames: Frames) -> Array:
        """Rows from frames."""
        return self._view(frames)

    def dump(self, rows: Array) -> Frames:
        return self._cut(rows)

    def pack(self, residues: Array) -> Frames:
        """Frames from a table with one residue for each lane."""
        return self._cut(residues)

    def unpack(self, frames: Frames, lanes: int) -> Array:
        return self.to_digits(self._view(frames), lanes)

    def to_rows(self, digits: Any) -> Array:
        """Rows from a table with one digit for each lane."""
        return np.asarray(digits, self.row_type)

    def to_digits(self, rows: Array, lanes: int) -> Array:
        """The digits in the first `lanes` lanes."""
        return rows[..., :lanes]

    def to_taps(self, terms: Any) -> Array:
        return np.asarray(terms, self.row_type)

    def to_sums(self, rows: Array) -> Array:
        return rows

    def describe(self, sums: Array) -> list[int | str]:
        """The first lane of each sum: an integer where it is one, and otherwise an expression."""
        return [int(value) for value in np.ravel(self.to_digits(sums, 1))]

    @abstractmethod
    def product(self, taps: Array) -> Callable[[Array], Array]:
        """The function from rows to the sums taps · rows."""

    @abstractmethod
    def grouped_sums(self, taps: Array, rows: Array, starts: Array) -> Array:
        """Σ taps[k] · rows[k] over each run of rows that begins at one of `starts`."""

    @abstractmethod
    def add(self, left: Array, right: Array | int) -> Array: ...

    @abstractmethod
    def subtract(self, left: Array, right: Array | int) -> Array: ...

    def split(self, sums: Array) -> tuple[Array, Array | int]:
        """The step of Algorithm 1: the digits σ(sums), and the carry (sums − σ(sums)) / z."""
        return sums, 0

    def accumulator(self, taps: Array) -> Callable[[Array], Array]:
        """Like `product`, but it gives digits and keeps the carry for the next call."""
        product, split = self.product(taps), self.split
        if not self.has_carries:
            return lambda rows: split(product(rows))[0]
        carry: Array | int = 0

        def step(rows: Array) -> Array:
            nonlocal carry
            digits, carry = split(product(rows) + carry)
            return digits

        return step

    def combine(self, factors: Sequence[int], frames: Frames) -> bytes:
        """Σ factors[k] · frames[k], in a field."""
        sums = self.product(self.to_taps([factors]))(self.load(frames))
        return self.dump(self.split(sums)[0])[0]

    def quick_filter(self, taps: Array, frame_bytes: int) -> Mixer | None:
        """The filter with taps[output, lag, input], if this kernel has a shortcut for it."""
        return None

    def mixer(self, taps: Array, frame_bytes: int) -> Mixer:
        """An `accumulator` from frames to frames."""
        step, load, dump = self.accumulator(taps), self.load, self.dump
        return lambda frames: dump(step(load(frames)))
