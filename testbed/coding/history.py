"""The recent past of a stream, newest first, without moving it on every tick."""

import numpy as np

from testbed.algebra.kernels import Array


class History:
    """The last `length` rows, as one contiguous array. Room is taken only as rows arrive."""

    def __init__(self, first: Array, length: float) -> None:
        self._length = length
        self._buffer = first.copy()
        self._start = 0
        self.rows = self._buffer

    def push(self, rows: Array) -> None:
        """Put `rows` in front, in their own order."""
        count = len(rows)
        kept = int(min(len(self.rows), self._length - count))
        if self._start < count:
            size = 2 * kept + 16 * count
            if len(self._buffer) < size:
                self._buffer = np.empty((size, rows.shape[1]), self._buffer.dtype)
            self._start = len(self._buffer) - kept
            self._buffer[self._start :] = self.rows[:kept]
        self._start -= count
        self._buffer[self._start : self._start + count] = rows
        self.rows = self._buffer[self._start : self._start + count + kept]
