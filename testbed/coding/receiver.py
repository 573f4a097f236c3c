"""A sink's side of the protocol: find δ from the pilots, build A₀, then decode.

It is told the ring, the rate, the lanes and a bound on the network's order, but neither F nor δ.
"""

from collections.abc import Callable
from typing import Literal, TypeAlias

from testbed.algebra import smith
from testbed.algebra.kernels import Frames, Kernel
from testbed.algebra.matrices import DigitMatrix, RatioMatrix, from_digit_matrices
from testbed.algebra.reconstruction import NotRationalError
from testbed.coding.decoders.base import Decoder, Setting
from testbed.coding.decoders.direct import DirectDecoder
from testbed.coding.decoders.invariant import InvariantDecoder
from testbed.coding.decoders.literal import LiteralDecoder
from testbed.coding.decoders.online import OnlineDecoder
from testbed.coding.pilots import split_frames
from testbed.coding.rank import RankTracker

PILOT_DECODERS: dict[str, Callable[[Setting], Decoder]] = {
    "online": OnlineDecoder,
    "literal": LiteralDecoder,
    "direct": DirectDecoder,
}
DECODERS = (*PILOT_DECODERS, "invariant")

State: TypeAlias = Literal["listening", "decoding", "undecodable", "inconsistent"]


class Receiver:
    def __init__(
        self,
        kernel: Kernel,
        *,
        rate: int,
        inputs: int,
        lanes: int,
        order_bound: int,
        decoder: str = "online",
        prescribed_delay: int | None = None,
        handed_matrix: RatioMatrix | None = None,
    ) -> None:
        assert (decoder == "invariant") == (handed_matrix is not None)
        self._kernel, self._rate, self._inputs, self._lanes = kernel, rate, inputs, lanes
        self._order_bound = order_bound
        self._decoder_name, self._handed_matrix = decoder, handed_matrix
        self._prescribed_delay = prescribed_delay
        self._tracker = RankTracker(kernel.ring, rate, inputs)
        self._held: list[tuple[Frames, DigitMatrix]] = []
        self.decoder: Decoder | None = None
        self.state: State = "listening" if inputs else "undecodable"

    @property
    def valuations(self) -> list[int]:
        return self._tracker.valuations

    def push(self, frames: Frames) -> Frames | None:
        """Take one tick's frames, and give the next message's data lanes if it can be decoded."""
        if self.decoder is None:
            return self._listen(frames) if self.state == "listening" else None
        try:
            return self.decoder.push(frames)
        except NotRationalError:
            # The pilots fit no network of this order, so a frame was damaged on its way.
            self.decoder, self.state = None, "inconsistent"
            return None

    def _listen(self, frames: Frames) -> Frames | None:
        term = split_frames(self._kernel, self._rate, frames)[0].T.tolist()
        tick, found = self._tracker.ticks, self._tracker.valuations
        self._tracker.push(term)
        # Until the first pilot arrives F is zero. Decoders start there, with a shorter window.
        if found:
            self._held.append((list(frames), term))
        if len(found) == self._rate:
            return self._start(tick) if tick >= (self._prescribed_delay or 0) else None
        # The valuations add up to that of a minor, which is within the bound unless it is zero.
        if len(found) == self._inputs or sum(found) + tick >= self._order_bound:
            self.state, self._held = "undecodable", []
        return None

    def _start(self, tick: int) -> Frames | None:
        ring, first = self._kernel.ring, self.valuations[0]
        held, self._held = self._held, []
        delay = tick - first
        if self._handed_matrix is not None:
            head = smith.series_of(ring, self._handed_matrix, tick + 1)
            if smith.invariant_valuations(ring, head, tick + 1) != self.valuations:
                self.state = "inconsistent"
                return None
            matrix = [[entry.shift(-first) for entry in row] for row in self._handed_matrix]
            self.decoder = InvariantDecoder(self._kernel, self._lanes, matrix, delay)
        else:
            head = from_digit_matrices(ring, [term for _, term in held])
            a0 = smith.variant_decoding_matrix(ring, head, delay)
            setting = Setting(self._kernel, self._rate, self._lanes, self._order_bound, delay, a0)
            self.decoder = PILOT_DECODERS[self._decoder_name](setting)
        self.state = "decoding"
        return [self.decoder.push(frames) for frames, _ in held][-1]
