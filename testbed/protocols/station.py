"""One node under a protocol, as the emulation drives it: bytes in, and bytes out."""

from collections.abc import Sequence

from testbed.algebra.kernels import Frames
from testbed.protocols.frames import decode_note
from testbed.protocols.loading import ChosenProtocol
from testbed.protocols.mistakes import ProtocolError, describe_mistake
from testbed.protocols.node import Node, Protocol
from testbed.protocols.packet import Packet
from testbed.scenario.model import Scenario
from testbed.support.errors import quoted


class Station:
    """The counts are of what this node has sent so far, whether or not it was lost."""

    def __init__(
        self,
        scenario: Scenario,
        node_name: str,
        protocol: ChosenProtocol,
        *,
        lanes: int,
        seed: int,
        deadline: int,
    ) -> None:
        node = self._node = Node(scenario, node_name, lanes=lanes, seed=seed, deadline=deadline)
        self.completed: Sequence[tuple[int, Frames]] = ()
        """At a sink, the number and data of each message that the last step completed."""
        self.packets = self.replies = 0
        self.header_bytes = 0
        """The terms and notes of packets, and the whole of replies."""
        self._class, self._parameters = protocol.load(), protocol.parameters
        self._protocol: Protocol | None = None
        # The protocol could change the node's own attributes.
        self._inputs, self._outputs = list(node._input_places), list(node._output_places)
        self._name, self._is_sink = node_name, node.is_sink
        self._next_symbol = 0
        if node.is_sink:
            node._memory.wake()

    def step(
        self, tick: int, message: Frames | None, frames: Sequence[bytes], replies: Sequence[bytes]
    ) -> tuple[Sequence[bytes], Sequence[bytes]]:
        """From each input's frame and each output's reply, to each output's and each input's.

        Empty bytes stand for none. Call it at every tick from 0. It raises only ProtocolError.
        """
        node = self._node
        memory, frame_format = node._memory, node._format
        arrived = []
        for data in message or ():
            arrived.append(Packet(memory, {self._next_symbol: 1}, data))
            self._next_symbol += 1
        for place, frame in enumerate(frames):
            if frame:
                terms, note, data = frame_format.read(frame)
                arrived.append(Packet(memory, terms, data, self._inputs[place], note))
        memory.take(tick, arrived)
        if self._is_sink:
            self.completed = memory.take_messages()
        node.arrived, node.replies = arrived, []
        for place, reply in enumerate(replies):
            if reply:
                node.replies.append((self._outputs[place], decode_note(reply)))
        frames = node._frames_out = [b""] * len(self._outputs)
        replies = node._replies_out = [b""] * len(self._inputs)
        try:
            if self._protocol is None:
                self._protocol = self._class(node, **self._parameters)
            self._protocol.step(tick)
        except (Exception, SystemExit) as error:
            where = f"node {quoted(self._name)}, tick {tick}"
            raise ProtocolError(f"{where}: {describe_mistake(error)}") from error
        for frame in frames:
            if frame:
                self.packets += 1
                self.header_bytes += len(frame) - frame_format.data_bytes
        for reply in replies:
            if reply:
                self.replies += 1
                self.header_bytes += len(reply)
        return frames, replies
