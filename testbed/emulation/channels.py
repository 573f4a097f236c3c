"""The bounded, ordered channel that a node sees, whatever lies behind it."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, repeat


class Channel:
    """A deque with two one-shot callbacks.

    trio's memory channels pass through the scheduler on every frame. Here a task waits only when
    it must, which is several times as fast. Whoever adds a frame calls and clears `on_frame`, and
    whoever has taken some does the same with `on_room`.
    """

    __slots__ = ("_blank", "capacity", "frames", "lateness", "on_frame", "on_room", "take")

    def __init__(self, hold: int, window: int, blank: bytes) -> None:
        self._blank = blank
        self.frames = deque([self._blank] * hold)
        self.take: Callable[[], bytes] = self.frames.popleft
        self.capacity = hold + window
        self.on_frame: Callable[[], None] | None = None
        self.on_room: Callable[[], None] | None = None
        self.lateness: dict[int, float] = {}
        """By tick, the seconds by which resending, here or upstream, has held a frame back."""

    def put(self, frame: bytes) -> None:
        self.frames.append(frame)
        if callback := self.on_frame:
            self.on_frame = None
            callback()

    def lose_by(self, fates: Iterator[bool], record: Callable[[int], None]) -> None:
        """Give a blank for each frame whose fate is to be lost, and `record` its tick."""
        held, take, blank = len(self.frames), self.take, self._blank

        def frames() -> Iterator[bytes]:
            for tick, is_lost in enumerate(chain(repeat(False, held), fates)):
                frame = take()
                if is_lost:
                    record(tick)
                yield blank if is_lost else frame

        self.take = partial(next, frames())

    def announce_room(self) -> None:
        if callback := self.on_room:
            self.on_room = None
            callback()
