"""Definition 1: r·A = z^δ·m for one fixed A. This is the only decoder that is handed F."""

from testbed.algebra.kernels import Frames, Kernel
from testbed.algebra.matrices import RatioMatrix
from testbed.algebra.smith import invariant_decoding_matrix
from testbed.coding.filters import ratio_filter


class InvariantDecoder:
    def __init__(self, kernel: Kernel, lanes: int, matrix: RatioMatrix, delay: int) -> None:
        decoding_matrix = invariant_decoding_matrix(kernel.ring, matrix, delay)
        self._times_a = ratio_filter(kernel, decoding_matrix, kernel.frame_bytes(lanes))
        self._pilot_bytes = kernel.frame_bytes(len(matrix))
        self._ticks_to_wait = delay

    def push(self, frames: Frames) -> Frames | None:
        message = self._times_a([frame[self._pilot_bytes :] for frame in frames])
        if self._ticks_to_wait:
            self._ticks_to_wait -= 1
            return None
        return message
