"""The nodes of a scenario that run in one process, joined by channels."""

from collections.abc import Callable, Collection, Mapping

from testbed.algebra.kernels import Frames
from testbed.emulation.channels import Channel
from testbed.emulation.node import Listener, Node
from testbed.scenario.model import Scenario, code_of, inputs_of


class Subnetwork:
    """The channels of some nodes. An edge that crosses a socket has one at each end."""

    def __init__(
        self,
        scenario: Scenario,
        nodes: Collection[str],
        frame_bytes: int,
        window: int,
        over_socket: Collection[int] = (),
    ) -> None:
        self._scenario, self._frame_bytes = scenario, frame_bytes
        self.at_head: dict[int, Channel] = {}
        self.at_tail: dict[int, Channel] = {}
        self._outputs: dict[str, dict[int, Channel]] = {node: {} for node in nodes}
        for number, edge in enumerate(scenario.edges):
            if edge.head in self._outputs:
                self.at_head[number] = Channel(code_of(scenario).holds[number], window, frame_bytes)
            if edge.tail in self._outputs:
                is_apart = number in over_socket
                channel = Channel(0, window, frame_bytes) if is_apart else self.at_head[number]
                self.at_tail[number] = self._outputs[edge.tail][number] = channel

    def nodes(
        self, feed: Callable[[], Frames] | None, listeners: Mapping[str, Listener]
    ) -> list[Node]:
        scenario = self._scenario
        return [
            Node(
                code_of(scenario),
                {edge: self.at_head[edge] for edge in inputs_of(scenario)[name]},
                outputs,
                self._frame_bytes,
                feed if name == scenario.source else None,
                listeners.get(name),
            )
            for name, outputs in self._outputs.items()
        ]
