"""The bounded, ordered channel that a node sees, whatever lies behind it."""

from collections import deque
from collections.abc import Callable


class Channel:
    """A deque with two one-shot callbacks.

    trio's memory channels pass through the scheduler on every frame. Here a task waits only when
    it must, which is several times as fast. Whoever adds a frame calls and clears `on_frame`, and
    whoever has taken some does the same with `on_room`.
    """

    __slots__ = ("capacity", "frames", "lateness", "on_frame", "on_room")

    def __init__(self, hold: int, window: int, frame_bytes: int) -> None:
        self.frames = deque([bytes(frame_bytes)] * hold)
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

    def announce_room(self) -> None:
        if callback := self.on_room:
            self.on_room = None
            callback()
