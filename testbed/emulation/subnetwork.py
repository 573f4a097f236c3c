"""The channels of the nodes that run in one process."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial

from testbed.emulation.channels import Channel
from testbed.emulation.wires import Wire


class Subnetwork:
    """A wire that crosses a socket has a channel at each end."""

    def __init__(
        self,
        wires: Mapping[int, Wire],
        nodes: Collection[str],
        blank: bytes,
        window: int,
        over_socket: Collection[int] = (),
    ) -> None:
        """`blank` is the frame that stands for nothing."""
        self.blank, self.window = blank, window
        self.at_head: dict[int, Channel] = {}
        self.at_tail: dict[int, Channel] = {}
        self.outputs: dict[str, dict[int, Channel]] = {node: {} for node in nodes}
        self.lost: list[tuple[int, int]] = []
        """The wire and tick of each frame that a node here was given as a blank."""
        for number, wire in wires.items():
            if wire.head in self.outputs:
                self.at_head[number] = Channel(wire.hold, window, blank)
            if wire.tail in self.outputs:
                is_apart = number in over_socket
                channel = Channel(0, window, blank) if is_apart else self.at_head[number]
                self.at_tail[number] = self.outputs[wire.tail][number] = channel

    def lose_by(self, fates_of: Callable[[int], Iterator[bool] | None]) -> None:
        """For the wires that cross no socket. The nodes must not be built yet."""
        for wire, channel in self.at_head.items():
            if self.at_tail.get(wire) is channel and (fates := fates_of(wire)):
                channel.lose_by(fates, partial(self.note_lost, wire))

    def note_lost(self, wire: int, tick: int) -> None:
        self.lost.append((wire, tick))
