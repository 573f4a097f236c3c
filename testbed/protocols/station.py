"""One node under a protocol, as the emulation drives it: bytes in, and bytes out."""

import itertools
from collections.abc import Iterator, Sequence

from testbed.algebra.kernels import Frames
from testbed.protocols.frames import decode_note
from testbed.protocols.loading import ChosenProtocol
from testbed.protocols.mistakes import ProtocolError, describe_mistake
from testbed.protocols.node import Node, Protocol
from testbed.protocols.packet import Packet
from testbed.scenario.model import Scenario
from testbed.support.errors import quoted


class Station:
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
        self.spent = node._spent
        self._class, self._parameters = protocol.load(), protocol.parameters
        self._protocol: Protocol | None = None
        # The protocol could change the node's own attributes.
        self._inputs, self._outputs = list(node._input_places), list(node._output_places)
        self._name, self._is_sink = node_name, node.is_sink
        self._no_frames, self._no_replies = [b""] * len(self._outputs), [b""] * len(self._inputs)
        self._numbers = itertools.count()
        if node.is_sink:
            node._memory.wake()

    def step(
        self, tick: int, message: Frames | None, frames: Sequence[bytes], replies: Sequence[bytes]
    ) -> tuple[list[bytes], list[bytes]]:
        """From each input's frame and each output's reply, to each output's and each input's.

        Empty bytes stand for none. Call it at every tick from 0. It raises only ProtocolError.
        """
        node = self._node
        try:
            node.arrived = arrived = [*self._symbols_of(message)] if message else []
            for place, frame in enumerate(frames):
                if frame:
                    terms, note, data = node._format.read(frame)
                    arrived.append(Packet(node._memory, terms, data, self._inputs[place], note))
            node._memory.take(tick, arrived)
            if self._is_sink:
                self.completed = node._memory.take_messages() if arrived else ()
            node.replies = heard = []
            for place, reply in enumerate(replies):
                if reply:
                    heard.append((self._outputs[place], decode_note(reply)))
            frames = node._frames_out = self._no_frames.copy()
            replies = node._replies_out = self._no_replies.copy()
            if self._protocol is None:
                self._protocol = self._class(node, **self._parameters)
            self._protocol.step(tick)
        except (Exception, SystemExit) as error:
            where = f"node {quoted(self._name)}, tick {tick}"
            raise ProtocolError(f"{where}: {describe_mistake(error)}") from error
        return frames, replies

    def _symbols_of(self, message: Frames) -> Iterator[Packet]:
        for data in message:
            yield Packet(self._node._memory, {next(self._numbers): 1}, data)
