"""Carries frames between a host's channels and its UDP socket."""

from collections.abc import Mapping
from functools import partial

import trio

from testbed.emulation.pacing import Pacer
from testbed.emulation.plan import Plan
from testbed.emulation.wiring import Wiring
from testbed.transport.endpoint import Endpoint, Link
from testbed.transport.faults import NO_FAULTS
from testbed.transport.udp import Address, UdpSocket


def socket_links(plan: Plan, placement: Mapping[str, int]) -> dict[int, Link]:
    """The edges that cross a socket.

    With one host that is all of them. With several, an edge inside a host stays in memory unless
    it has faults to suffer.
    """
    settings, links = plan.settings, {}
    is_alone = len(set(placement.values())) == 1
    for number, edge in enumerate(plan.scenario.edges):
        tail, head = placement[edge.tail], placement[edge.head]
        faults = settings.edge_faults.get(edge.name, settings.faults)
        if is_alone or tail != head or faults != NO_FAULTS:
            stream = edge.name if edge.name in settings.edge_faults else ""
            links[number] = Link(tail, head, faults, stream)
    return links


class UdpLinks:
    def __init__(
        self,
        plan: Plan,
        endpoint: Endpoint,
        wiring: Wiring,
        udp: UdpSocket,
        addresses: Mapping[int, Address],
        pacer: Pacer | None,
    ) -> None:
        self._plan, self._endpoint, self._wiring = plan, endpoint, wiring
        self._udp, self._addresses, self._pacer = udp, addresses, pacer
        self._arrived = dict.fromkeys(endpoint.receivers, 0)
        self._with_frames = dict.fromkeys(endpoint.senders)
        self._with_room: dict[int, None] = {}
        self._on_frame = {e: partial(self._note, self._with_frames, e) for e in endpoint.senders}
        self._on_room = {e: partial(self._note, self._with_room, e) for e in endpoint.receivers}
        self._idle = trio.CancelScope()

    @property
    def is_flushed(self) -> bool:
        """Whether every frame given to this host's links has been acknowledged."""
        senders = self._endpoint.senders.items()
        return all(s.is_idle and not self._wiring.at_tail[edge].frames for edge, s in senders)

    def _note(self, edges: dict[int, None], edge: int) -> None:
        edges[edge] = None
        self._idle.cancel()

    async def run(self) -> None:
        """Serve the socket until cancelled; peers may need answers after this host is done."""
        while True:
            self._idle = trio.CancelScope()
            # Reading comes first, so that nothing is retransmitted whose answer is waiting.
            self._receive()
            self._send()
            self._idle.deadline = self._endpoint.deadline()
            with self._idle:
                await self._udp.wait_readable()

    def _is_late(self, edge: int, sent: int) -> bool:
        """A frame is due when its tick begins, or, if its edge has no delay, when that ends."""
        hold = self._plan.code.holds[edge]
        is_needed = sent + hold < self._plan.total_ticks
        return self._pacer is not None and is_needed and self._pacer.is_past(sent + max(hold, 1))

    def _receive(self) -> None:
        endpoint, channels = self._endpoint, self._wiring.at_head
        datagrams, now = self._udp.read_waiting(), trio.current_time()
        for datagram in datagrams:
            for edge, frame in endpoint.receive(datagram, now):
                if self._pacer:
                    late = self._is_late(edge, self._arrived[edge])
                    endpoint.traffic.links[edge].late_frames += late
                    self._arrived[edge] += 1
                channels[edge].put(frame)
                self._with_room[edge] = None
        for edge in self._with_room:
            channel = channels[edge]
            room = channel.capacity - len(channel.frames)
            endpoint.offer_room(edge, room)
            if 2 * room <= self._plan.window:
                channel.on_room = self._on_room[edge]
        self._with_room.clear()

    def _send(self) -> None:
        endpoint, channels = self._endpoint, self._wiring.at_tail
        while True:
            for edge in [e for e in self._with_frames if endpoint.senders[e].has_room]:
                channel, counts = channels[edge], endpoint.traffic.links[edge]
                while channel.frames:
                    if self._pacer:
                        counts.sent_late += self._is_late(edge, counts.frames)
                    endpoint.send_frame(edge, channel.take())
                channel.on_frame = self._on_frame[edge]
                del self._with_frames[edge]
            for peer, datagram in endpoint.poll(trio.current_time()):
                if not self._udp.send(datagram, self._addresses[peer]):
                    endpoint.traffic.peers[peer].send_errors += 1
            if not any(endpoint.senders[edge].has_room for edge in self._with_frames):
                return
