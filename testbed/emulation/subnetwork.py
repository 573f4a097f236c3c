"""The nodes of a scenario that run in one process, joined by channels.

An edge that no message reaches can carry only zeros. It gets no channel, so it sends nothing and
stalls nobody, and a relay with no other edges does not run.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial

from testbed.algebra.kernels import Frames
from testbed.emulation.channels import Channel
from testbed.emulation.node import Listener, NodeTask
from testbed.emulation.plan import busy_edges
from testbed.scenario.model import Scenario, code_of, inputs_of


class Subnetwork:
    """An edge that crosses a socket has a channel at each end."""

    def __init__(
        self,
        scenario: Scenario,
        nodes: Collection[str],
        frame_bytes: int,
        window: int,
        over_socket: Collection[int] = (),
    ) -> None:
        self._scenario, self._frame_bytes, self._window = scenario, frame_bytes, window
        self.at_head: dict[int, Channel] = {}
        self.at_tail: dict[int, Channel] = {}
        self.lost: list[tuple[int, int]] = []
        """The edge and tick of each frame that a node here was given as zeros."""
        self._outputs: dict[str, dict[int, Channel]] = {node: {} for node in nodes}
        for number in busy_edges(scenario):
            edge = scenario.edges[number]
            if edge.head in self._outputs:
                self.at_head[number] = Channel(code_of(scenario).holds[number], window, frame_bytes)
            if edge.tail in self._outputs:
                is_apart = number in over_socket
                channel = Channel(0, window, frame_bytes) if is_apart else self.at_head[number]
                self.at_tail[number] = self._outputs[edge.tail][number] = channel

    def lose_by(self, fates_of: Callable[[int], Iterator[bool] | None]) -> None:
        """For the edges that cross no socket. The nodes must not be built yet."""
        for edge, channel in self.at_head.items():
            if self.at_tail.get(edge) is channel and (fates := fates_of(edge)):
                channel.lose_by(fates, partial(self.note_lost, edge))

    def note_lost(self, edge: int, tick: int) -> None:
        self.lost.append((edge, tick))

    def nodes(
        self, feed: Callable[[], Frames] | None, listeners: Mapping[str, Listener]
    ) -> list[NodeTask]:
        scenario, code, nodes = self._scenario, code_of(self._scenario), []
        for name, outputs in self._outputs.items():
            inputs = {edge: self.at_head.get(edge) for edge in inputs_of(scenario)[name]}
            own_feed, listener = feed if name == scenario.source else None, listeners.get(name)
            if any(inputs.values()) or outputs or own_feed or listener:
                sizes = self._frame_bytes, self._window
                nodes.append(NodeTask(code, inputs, outputs, *sizes, own_feed, listener))
        return nodes
